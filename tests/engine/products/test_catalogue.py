from dataclasses import replace

import numpy as np
import pytest

from support.markets import generated_history, market_of, rates_model, trades_of
from tailbook.engine.pricing.portfolio import StaticData, resolve_portfolio
from tailbook.engine.products.catalogue import UnknownProductError

MODEL = rates_model()
MARKET = market_of(generated_history(MODEL, count=3))
STATIC = StaticData({"USD": MODEL.convention}, {}, {}, 365)


def test_an_unknown_product_is_an_error():
    trades = replace(trades_of("forward,,1,1Y,,,100"), product=np.array(["variance_swap"]))
    with pytest.raises(UnknownProductError, match="'variance_swap' is not one of bond, cap"):
        resolve_portfolio(trades, MARKET, 2, STATIC)


@pytest.mark.parametrize(
    ("row", "is_kept"),
    [
        ("swap,payer,1,,2024-01-16,5Y,1%", True),
        ("swaption,payer,1,2024-01-16,,5Y,ATM", True),
        ("swap,payer,1,,1Y,5Y,1%", False),
        ("swap,payer,1,2024-01-16,,5Y,1%", False),
        ("swaption,payer,1,1Y,2025-01-16,5Y,1%", False),
    ],
)
def test_only_dated_trades_keep_yesterdays_instruments(row, is_kept):
    trades = trades_of(row)
    yesterday = resolve_portfolio(trades, MARKET, 1, STATIC)
    today, afresh = (resolve_portfolio(trades, MARKET, 2, STATIC, one) for one in (yesterday, None))
    instruments = today.groups[0].instruments
    assert (instruments is yesterday.groups[0].instruments) == is_kept
    np.testing.assert_equal(
        [instruments.underlying, instruments.expiry],
        [afresh.groups[0].instruments.underlying, afresh.groups[0].instruments.expiry],
    )
