"""The settings of regulatory capital."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from tailbook.engine.capital.basel.positions import OptionMethod, RatesMethod
from tailbook.engine.capital.charge import Regime
from tailbook.engine.market.factors import RISK_CLASSES
from tailbook.engine.time.dates import to_day
from tailbook.tasks.settings.risk import Day
from tailbook.tasks.settings.sections import Section, without_repeats

INTERNAL_REGIMES: tuple[Regime, ...] = ("basel_2_5", "frtb_ima")
# Assumptions of the order of long-run yearly default rates. The regulation wants a bank's own.
_PROBABILITIES = {
    "AAA": 0.0003, "AA": 0.0003, "A": 0.0006, "BBB": 0.002, "BB": 0.01, "B": 0.04, "CCC": 0.25,
    "UNRATED": 0.01, "DEFAULTED": 1.0, "ZERO_RW": 0.0003,
}  # fmt: skip


def _factor_key(key: str) -> str:
    if key.partition(" ")[0].lower() not in RISK_CLASSES:
        raise ValueError(f"{key!r} must start with one of {', '.join(RISK_CLASSES)}")
    return key.upper()


def _by_rating(given: dict[str, float]) -> dict[str, float]:
    for rating in given.keys() - _PROBABILITIES.keys():
        raise ValueError(f"{rating!r} is not one of {', '.join(_PROBABILITIES)}")
    return _PROBABILITIES | given


FactorKeys = list[Annotated[str, AfterValidator(_factor_key)]]
Share = Annotated[float, Field(ge=0, le=1)]


class DefaultSettings(Section):
    region_correlation: Share = 0.2
    sector_correlation: Share = 0.1
    probabilities: Annotated[dict[str, Share], AfterValidator(_by_rating)] = _PROBABILITIES
    draws: int = Field(200_000, ge=10_000, le=5_000_000)
    seed: int = Field(1, ge=0, lt=2**63)

    @model_validator(mode="after")
    def _within_one(self) -> Self:
        if self.region_correlation + self.sector_correlation > 1:
            raise ValueError("the two correlations add up to more than 1")
        return self


class CapitalSettings(Section):
    regimes: Annotated[list[Regime], AfterValidator(without_repeats)] = []
    first_date: Day | None = None
    stress_from: Day | None = None
    stress_to: Day | None = None
    search_from: Day | None = None
    currency_relief: bool = True
    rates: RatesMethod = "maturity"
    options: OptionMethod = "delta_plus"
    desk_level: int = Field(1, ge=1, le=20)
    standardised_desks: list[str] = []
    non_modellable: FactorKeys = []
    idiosyncratic: FactorKeys = []
    not_reduced: FactorKeys = []
    default: DefaultSettings = DefaultSettings()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        dates = [day for day in (self.stress_from, self.stress_to) if day]
        if len(dates) == 1 or dates != sorted(dates) or (dates and self.search_from):
            raise ValueError(
                "give `stress_from` and a `stress_to` no earlier, or `search_from`, or none of them"
            )
        for key in self.idiosyncratic:
            if not key.startswith(("EQUITY", "CREDIT")):
                raise ValueError(f"only equity and credit can be `idiosyncratic`, and not {key!r}")
        return self

    @property
    def window(self) -> tuple[int, int] | None:
        first, last = self.stress_from, self.stress_to
        return (to_day(first), to_day(last)) if first and last else None

    def regimes_on(self, day: int) -> list[Regime]:
        return [] if self.first_date and day < to_day(self.first_date) else self.regimes
