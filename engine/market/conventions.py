"""The standard swap of each currency."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from tailbook.engine.market.ids import IndexId
from tailbook.engine.market.indices import RateIndex
from tailbook.engine.numerics.arrays import Ints
from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.dates import DayCount
from tailbook.engine.time.schedules import Schedules, roll

Interpolation = Literal["log_linear", "linear_par"]


@dataclass(frozen=True)
class SwapConvention:
    index: str
    overnight: bool  # compounded in arrears; otherwise a term rate fixed in advance
    calendar: str
    fixing_calendar: str
    spot_lag: int
    fixed_months: int
    fixed_day_count: DayCount
    float_months: int
    float_day_count: DayCount
    caplet_months: int
    # Overnight indices, by preference. The first whose swaps are quoted on a day discounts.
    discount_indices: tuple[str, ...] = ()
    # By preference. Their swaps make the curve on days that have none on `index`.
    former_indices: tuple[str, ...] = ()

    @property
    def predecessors(self) -> tuple[str, ...]:
        return self.former_indices or ("EONIA",) * (self.index == "ESTR")

    def other_index_named(self, name: str, currency: str) -> str:
        """A former or a discount index as it is listed, if `name` is a spelling of one."""

        def bare(text: str) -> str:
            return re.sub(r"[\W_]|BBA$|ICE$", "", text.replace("€", "E")).removeprefix(currency)

        for index in (*self.predecessors, *self.discount_indices):
            if bare(name) in (bare(index), re.sub(r"\d+M$", "", bare(index))):
                return index
        return name

    @property
    def discounting(self) -> "SwapConvention":
        """That of the discount index's swaps."""
        return _overnight(
            "OIS",
            self.calendar,
            self.fixing_calendar,
            self.spot_lag,
            self.float_day_count,
        )

    def spot(self, days: Ints | int) -> Ints:
        return calendar(self.calendar).advance(days, self.spot_lag)

    def rate_index(self, currency: str) -> RateIndex:
        return RateIndex(
            IndexId(currency, self.index),
            is_overnight=self.overnight,
            fixing_calendar=self.fixing_calendar,
            fixing_lag=self.spot_lag,
            day_count=self.float_day_count,
        )

    def fixed_legs(self, start: Ints, maturity: Ints) -> Schedules:
        return roll(start, maturity, self.fixed_months, self.calendar, self.fixed_day_count)

    def floating_legs(
        self, start: Ints, maturity: Ints, months: Ints | int | None = None
    ) -> Schedules:
        months = self.float_months if months is None else months
        return roll(start, maturity, months, self.calendar, self.float_day_count)

    def both_legs(self, start: Ints, maturity: Ints) -> tuple[Schedules, Schedules]:
        """The fixed and the floating, which are one object where they roll alike."""
        fixed = self.fixed_legs(start, maturity)
        if (self.float_months, self.float_day_count) == (self.fixed_months, self.fixed_day_count):
            return fixed, fixed
        return fixed, self.floating_legs(start, maturity)


def _overnight(
    index: str, swap_calendar: str, fixing_calendar: str, spot_lag: int, day_count: DayCount
) -> SwapConvention:
    return SwapConvention(
        index=index,
        overnight=True,
        calendar=swap_calendar,
        fixing_calendar=fixing_calendar,
        spot_lag=spot_lag,
        fixed_months=12,
        fixed_day_count=day_count,
        float_months=12,
        float_day_count=day_count,
        caplet_months=3,
    )


def _after(convention: SwapConvention, *former_indices: str) -> SwapConvention:
    return replace(convention, former_indices=former_indices)


BUILT_IN: dict[str, SwapConvention] = {
    "USD": _after(_overnight("SOFR", "US_SIFMA", "US_SOFR", 2, "ACT/360"), "USDLIBOR3M", "UST"),
    "EUR": SwapConvention(
        index="EURIBOR6M",
        overnight=False,
        calendar="TARGET",
        fixing_calendar="TARGET",
        spot_lag=2,
        fixed_months=12,
        fixed_day_count="30/360",
        float_months=6,
        float_day_count="ACT/360",
        caplet_months=6,
        discount_indices=("ESTR", "EONIA", "OIS"),
    ),
    "GBP": _after(_overnight("SONIA", "LONDON", "LONDON", 0, "ACT/365F"), "GBPLIBOR6M"),
    "CHF": _after(_overnight("SARON", "ZURICH", "ZURICH", 2, "ACT/360"), "CHFLIBOR6M"),
    "JPY": _after(_overnight("TONA", "TOKYO", "TOKYO", 2, "ACT/365F"), "JPYLIBOR6M"),
}
