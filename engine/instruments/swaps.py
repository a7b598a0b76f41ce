"""Fixed coupons against floating ones, held outright or as options."""

from dataclasses import replace

import numpy as np

from tailbook.engine.instruments.cash_flows import CashFlows, Coupons
from tailbook.engine.instruments.instruments import Exercises, Instruments, Options, Positions
from tailbook.engine.market.indices import RateIndex
from tailbook.engine.notices import Failure
from tailbook.engine.numerics.arrays import Bools, Ints
from tailbook.engine.time.dates import MEAN_DAYS_PER_MONTH, to_date
from tailbook.engine.time.schedules import Schedules


def _invalid(trade: int, start: int, problem: str) -> Failure:
    return Failure(int(trade), "invalid_trade", f"it starts on {to_date(start)} and {problem}")


def swaps(
    positions: Positions, fixed: Schedules, floating: Schedules, index: RateIndex
) -> Instruments:
    empty = np.searchsorted(fixed.offsets, np.flatnonzero(fixed.accrual <= 0), side="right") - 1
    start, end = fixed.first_start, fixed.last_end
    return Instruments(
        positions,
        underlying=CashFlows(Coupons.of(floating, rate_index=0)),
        annuity=CashFlows(Coupons.of(fixed, rate=1.0)),
        indices=(index,),
        failures=tuple(
            _invalid(positions.trade[one], start[one], f"matures on {to_date(end[one])}, no later")
            for one in empty
        ),
    )


def caplets(positions: Positions, periods: Schedules, index: RateIndex) -> Instruments:
    options = Options(np.arange(len(periods.start)), index.fixing_day(periods.start))
    return replace(swaps(positions, periods, periods, index), options=options)


def swaptions(
    positions: Positions,
    fixed: Schedules,
    floating: Schedules,
    index: RateIndex,
    *,
    expiry: Ints,
    is_physical: Bools,
) -> Instruments:
    underlying, start = swaps(positions, fixed, floating, index), fixed.first_start
    tenor_years = np.round((fixed.last_end - start) / MEAN_DAYS_PER_MONTH) / 12
    early = tuple(
        _invalid(positions.trade[one], start[one], f"expires on {to_date(expiry[one])}, later")
        for one in np.flatnonzero(start < expiry)
    )
    return replace(
        underlying,
        exercises=Exercises(np.arange(len(expiry)), expiry, is_physical, tenor_years),
        failures=underlying.failures + early,
    )
