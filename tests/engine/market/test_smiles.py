"""From vol quotes to fitted smiles."""

import numpy as np
import polars as pl
import pytest
import QuantLib as ql  # noqa: N813

from support.markets import history_of, periods, rates_model, vol_quotes
from tailbook.engine.market.bootstrap import quoted_legs
from tailbook.engine.market.curves import Curves, SwapCurves
from tailbook.engine.market.nodes import Nodes
from tailbook.engine.market.smile_quotes import VolQuotes
from tailbook.engine.models import options
from tailbook.engine.models.sabr import RHO_BOUND, normal_vol
from tailbook.engine.time.dates import Period


def one_smile(vols, offsets, black_shift=np.nan, rate=0.02):
    nodes, quotes = (
        Nodes.of((periods("1Y 5Y"),)),
        vol_quotes(np.array([[vols]]), offsets, black_shift),
    )
    return history_of(
        rates_model(),
        np.array([19523]),
        np.array([[rate]]),
        quotes,
        tenors=periods("10Y"),
        nodes=nodes,
    )


def test_a_skew_too_steep_for_sabr_is_bounded_flagged_and_smooth():
    offsets = np.array([-0.01, -0.005, 0, 0.005, 0.01])
    history, notices = one_smile(0.008 - 0.4 * offsets - 12 * offsets**2, offsets)
    fitted, forward = history.smiles.smiles[0], history.smiles.forward[0, 0]
    assert fitted.rho == [-RHO_BOUND]
    assert [(n.key, n.check_name) for n in notices] == [("USD 1Yx5Y", "rho_at_bound")]
    vols = normal_vol(
        forward, forward + np.arange(-50, 51) * 1e-9, 1.0, fitted, beta=0.5, shift=0.03
    )
    assert np.abs(np.diff(vols, 2)).max() < 1e-15


@pytest.mark.parametrize(("shift", "rate"), [(0.0, 0.03), (0.02, -0.004)])
def test_black_quotes_keep_their_prices(shift, rate):
    offsets = np.array([-0.005, 0, 0.005])
    history, notices = one_smile([0.33, 0.3, 0.29], offsets, shift, rate)
    forward, expiry = history.smiles.forward[0, 0], history.smiles.expiry[0, 0]
    vols = normal_vol(
        forward, forward + offsets, expiry, history.smiles.smiles[0], beta=0.5, shift=0.03
    )
    quoted = [
        ql.blackFormula(
            ql.Option.Call, forward + offset, forward, vol * np.sqrt(expiry), 1.0, shift
        )
        for offset, vol in zip(offsets, [0.33, 0.3, 0.29], strict=True)
    ]
    assert options.bachelier(forward, forward + offsets, expiry, vols) == pytest.approx(
        quoted, rel=1e-8
    )
    assert notices == []


def test_what_the_expansion_cannot_reach_is_named_by_node():
    _, notices = one_smile([0.01, 0.009, 0.008, 0.009], [-0.06, -0.01, 0, 0.01])
    assert [(n.key, n.check_name) for n in notices] == [("USD 1Yx5Y", "strike_below_shift")]
    history, notices = one_smile([0.008], [0], rate=-0.035)
    assert np.isnan(history.smiles.smiles.alpha).all()
    assert "needs a SABR shift above 3.5" in notices[0].detail


def test_the_eur_smiles_of_2016_with_negative_forwards_fit(shared):
    factors = pl.read_csv(shared / "data/discount_factors_eur_2016-06-17.csv", try_parse_dates=True)
    factors = factors.filter(curve="EURIBOR6M").cast({"date": pl.Int64, "maturity": pl.Int64})
    day, model = factors["date"][0], rates_model("EUR")
    supplied = Curves(
        np.append(day, factors["maturity"]),
        np.log(np.append(1, factors["discount_factor"]))[:, None],
    )
    tenors = tuple(Period(12 * years) for years in range(1, 51))
    rates = SwapCurves(supplied, supplied).swap_rates(quoted_legs(day, tenors, model.convention)).T

    rows = pl.read_csv(shared / "data/swaption_vols_eur_shifted_2016-06-17.csv")
    pairs = [periods(f"{expiry} {tenor}") for expiry, tenor in rows["expiry", "tenor"].rows()]
    nodes = Nodes.of(tuple(sorted(set(pairs))))
    rows = rows.with_columns(cell=pl.Series([nodes.pairs.index(pair) for pair in pairs]))
    rows = rows.sort("cell", "strike_offset_bp").with_columns(pl.col("strike_offset_bp") / 1e4)
    quotes = VolQuotes(
        *(rows[name].to_numpy() for name in ("cell", "strike_offset_bp", "vol", "shift"))
    )
    history, notices = history_of(model, np.array([day]), rates, quotes, tenors=tenors, nodes=nodes)

    smiles = history.smiles
    assert smiles.shape_is_observed.sum() == 18
    assert smiles.forward[smiles.shape_is_observed].min() < 0
    assert np.isfinite(smiles.smiles.alpha).all()
    assert np.nanmax(smiles.fit_error) < 1e-4, np.sort(smiles.fit_error[smiles.shape_is_observed])
    assert {notice.check_name for notice in notices} <= {"default_shape", "rho_at_bound"}
