"""The checks and the curves across a closure, and across a change of index."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from support.workspaces import load, validated
from tailbook import api
from tailbook.engine.market.factors import SPOT, FactorGroup
from tailbook.engine.market.ids import DiscountId, IndexId
from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.dates import to_date, to_day
from tailbook.tasks.market.build import build_market

DAYS = calendar("US_SIFMA").between(to_day(date(2019, 4, 1)), to_day(date(2019, 5, 10)))
DATES = [to_date(day) for day in DAYS]
RATES = 0.02 + np.cumsum(np.random.default_rng(2).normal(0, 3e-4, len(DATES)))
GAP, CHANGE, REOPENING = date(2019, 4, 23), date(2019, 4, 16), date(2019, 5, 7)
IN_TOKYO = [day for day in DATES if calendar("TOKYO").is_open[to_day(day)]]


def curve(currency, index, dates, spread=0.0):
    rows = [
        (day, currency, index, tenor, rate + slope + spread)
        for day, rate in zip(DATES, RATES, strict=True)
        for tenor, slope in (("2Y", 0.0), ("5Y", 0.001), ("10Y", 0.002))
        if day in dates
    ]
    return pl.DataFrame(rows, ["date", "currency", "index", "tenor", "rate"], orient="row")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = api.init(tmp_path_factory.mktemp("days"))
    (folder / "tailbook.toml").write_text("[data]\nmax_fill_days = 1\n")
    before, after = [d for d in DATES if d < CHANGE], [d for d in DATES if d >= CHANGE]
    rates = [
        curve("USD", "USD-LIBOR-BBA", DATES, 0.003),
        curve("USD", "SOFR", set(after) - {GAP}),
        curve("EUR", "EURIBOR6M", DATES),
        curve("EUR", "EUR-EONIA", before, 0.00085),
        curve("EUR", "€STR", after),
        curve("GBP", "SONIA", before, 0.001),  # a mistake: these are on LIBOR
        curve("GBP", "SONIA", after),
    ]
    load(folder, "rates", pl.concat(rates))
    load(folder, "named", curve("GBP", "LIBOR", before, 0.001))
    closes = [(day, "USDJPY", 110 + n / 10) for n, day in enumerate(IN_TOKYO)]
    closes = [(day, pair, 7 * close if day == REOPENING else close) for day, pair, close in closes]
    load(folder, "fx", pl.DataFrame(closes, ["date", "symbol", "close"], orient="row"))
    return folder


@pytest.fixture(scope="module")
def built(folder):
    data, issues = build_market(*validated(folder, DATES[0], DATES[-1]))
    return data.market.between(DAYS[0], DAYS[-1]), issues


def test_each_change_of_index_has_its_step_taken_out(built):
    market, issues = built
    row = DATES.index(CHANGE)
    day_move = RATES[row] - RATES[row - 1]
    for key, step in (
        (IndexId("USD", "SOFR"), -0.003),  # LIBOR is quoted on both days, and gives the move
        (DiscountId.domestic("EUR"), day_move - 0.00085),
        (IndexId("GBP", "SONIA"), day_move - 0.001),
    ):
        jumps = market.curves[key].index_jumps
        assert jumps[row] == pytest.approx([step] * 3, abs=1e-12)
        assert not np.delete(jumps, row, axis=0).any()
    changes = issues.filter(check_name="index_change")["as_of", "key"].rows()
    assert sorted(changes) == [(CHANGE, key) for key in ("EUR ESTR", "GBP SONIA", "USD SOFR")]
    assert issues.filter(kind="swap_rates", check_name="large_move").is_empty()


def test_a_former_index_does_not_return_for_a_short_gap(built):
    rates, row = built[0].curves[IndexId("USD", "SOFR")].par_rates, DATES.index(GAP)
    assert rates[row, 0] == pytest.approx(RATES[row - 1], abs=1e-12)


def test_the_first_quote_after_a_closure_is_checked_against_the_last_before_it(built):
    refused = built[1].filter(action="quarantined")
    assert refused["as_of", "key"].rows() == [(REOPENING, "USDJPY")]


def test_a_history_that_starts_after_a_closure_has_the_quotes_from_before_it(folder):
    market = build_market(*validated(folder, REOPENING, REOPENING))[0].market
    last = 110 + IN_TOKYO.index(date(2019, 4, 26)) / 10
    assert market.series[FactorGroup(SPOT, "USDJPY")].values[-1] == pytest.approx([last])
