"""A market's own holidays are no gap."""

from datetime import date

import numpy as np
import pytest

from tailbook.engine.market.closures import Closures
from tailbook.engine.market.series_history import series_history
from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.dates import to_date, to_day

CLOSURES = Closures(
    {"USD": "US_SIFMA", "JPY": "TOKYO", "EUR": "TARGET", "FTSE": "LONDON"},
    frozenset({"USD", "JPY", "EUR", "CNY", "XAU"}),
    {"TOYOTA": frozenset({"JPY"}), "FTSE": frozenset({"JPY"})},
)
DAYS = calendar("US_SIFMA").between(to_day(date(2019, 4, 23)), to_day(date(2019, 5, 17)))
GOLDEN_WEEK = ["04-29", "04-30", "05-01", "05-02", "05-03", "05-06"]


def named(days):
    return [f"{to_date(day):%m-%d}" for day in days]


def toyota(lacking, max_fill_days):
    quotes = np.where(np.isin(named(DAYS), lacking), np.nan, DAYS - 18_000.0)[:, None]
    return series_history(
        "prices", DAYS, ("TOYOTA",), None, quotes, max_fill_days, symbol="TOYOTA", closures=CLOSURES
    )


@pytest.mark.parametrize(
    ("market", "closed"),
    [
        ("JPY", GOLDEN_WEEK),
        ("USDJPY", GOLDEN_WEEK),
        ("TOYOTA", GOLDEN_WEEK),
        ("EURUSD", ["05-01"]),
        ("USDCNY", ["05-01", "05-02", "05-03"]),
        ("FTSE", ["05-06"]),
        ("XAUUSD", []),
        ("UNKNOWN", []),
    ],
)
def test_whose_holidays_a_market_keeps(market, closed):
    assert named(DAYS[CLOSURES.is_closed(market, DAYS)]) == closed


@pytest.mark.parametrize("max_fill_days", [0, 5])
def test_a_closure_is_carried_however_long(max_fill_days):
    history, notices = toyota(GOLDEN_WEEK, max_fill_days)
    assert set(history.values[3:10, 0]) == {to_day(date(2019, 4, 26)) - 18_000}
    assert named(notice.day for notice in notices) == GOLDEN_WEEK
    assert {(n.key, n.check_name, n.severity) for n in notices} == {("TOYOTA", "holiday", "info")}


def test_a_gap_around_a_closure_counts_its_open_days():
    history, notices = toyota(["04-26", *GOLDEN_WEEK, "05-07", "05-08"], max_fill_days=2)
    assert named(DAYS[np.isnan(history.values[:, 0])]) == ["05-08"]
    assert [(*named([n.day]), n.check_name) for n in notices if n.severity == "warning"] == [
        ("04-26", "missing_quote"),
        ("05-07", "missing_quote"),
        ("05-08", "gap_too_long"),
    ]


def test_the_warm_up_reaches_back_over_a_closure():
    days = DAYS[to_day(date(2019, 5, 7)) >= DAYS]
    assert named([CLOSURES.reach(["USD"], days, 3)]) == ["05-03"]
    assert named([CLOSURES.reach(["USD", "TOYOTA"], days, 3)]) == ["04-25"]
