"""Calendars, day counts and schedules, against QuantLib's."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813

from support.markets import TENORS
from support.peers import BOND_MARKET, PeerMarket, ql_date
from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.dates import add_months, to_day, year_fraction
from tailbook.engine.time.schedules import roll

TODAY = to_day(date(2023, 6, 15))


@pytest.mark.parametrize(
    ("name", "peer"),
    [
        ("US_SIFMA", BOND_MARKET),
        ("US_SOFR", ql.UnitedStates(ql.UnitedStates.SOFR)),
        ("NYSE", ql.UnitedStates(ql.UnitedStates.NYSE)),
        ("TARGET", ql.TARGET()),
        ("LONDON", ql.UnitedKingdom()),
        ("ZURICH", ql.Switzerland()),
        ("TOKYO", ql.Japan()),
        ("TARGET+LONDON", ql.JointCalendar(ql.TARGET(), ql.UnitedKingdom())),
    ],
)
def test_calendars_are_quantlibs(name, peer):
    first, last = to_day(date(2005, 1, 1)), to_day(date(2033, 12, 31))
    expected = [
        to_day(day.to_date()) for day in peer.businessDayList(ql_date(first), ql_date(last))
    ]
    assert calendar(name).between(first, last).tolist() == expected


@pytest.mark.parametrize(
    ("name", "peer"),
    [
        ("ACT/360", ql.Actual360()),
        ("ACT/365F", ql.Actual365Fixed()),
        ("30/360", ql.Thirty360(ql.Thirty360.BondBasis)),
        ("30E/360", ql.Thirty360(ql.Thirty360.European)),
    ],
)
def test_day_counts_are_quantlibs(name, peer):
    start = np.repeat(np.arange(TODAY, TODAY + 400), 4)
    end = start + np.tile([29, 31, 183, 366], 400)
    expected = [peer.yearFraction(ql_date(a), ql_date(b)) for a, b in zip(start, end, strict=True)]
    assert year_fraction(start, end, name) == pytest.approx(expected, abs=1e-15)


def test_schedules_are_quantlibs_with_stubs_and_month_ends():
    peer = PeerMarket("EUR", TODAY, TENORS, np.full(len(TENORS), 0.02))
    start = np.repeat(np.arange(TODAY, TODAY + 366), 3)
    maturity = add_months(start, np.tile([4, 18, 64], 366))
    legs = roll(start, maturity, 6, "TARGET", "ACT/360")
    for leg, (first, last) in enumerate(zip(start, maturity, strict=True)):
        expected = [to_day(d.to_date()) for d in peer.schedule(ql_date(first), ql_date(last), 6)]
        if expected[1] - expected[0] < 8:  # we merge a stub of days; QuantLib keeps it
            del expected[1]
        ours = [legs.first_start[leg], *legs.end[legs.offsets[leg] : legs.offsets[leg + 1]]]
        assert ours == expected
