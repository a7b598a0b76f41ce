"""The settings of counterparty XVA."""

from typing import Annotated, Any

from pydantic import AfterValidator, Discriminator, Field, Tag

from tailbook.engine.time.dates import Period, to_day
from tailbook.engine.xva.terms import Credit, TermRates, XvaModel
from tailbook.tasks.inputs.spelling import period_named
from tailbook.tasks.settings.risk import Day
from tailbook.tasks.settings.sections import Confidence, Section


def _tenor(text: str) -> str:
    if (period := period_named(text)) is None:
        raise ValueError(f"{text!r} is not a period such as 6M or 5Y")
    return period


def _form(given: Any) -> str:
    return "[table]" if isinstance(given, dict) else "[number]"


Rate = Annotated[float, Field(ge=0, le=1)]
ByTerm = Annotated[dict[Annotated[str, AfterValidator(_tenor)], Rate], Field(min_length=1)]
FlatOrByTerm = Annotated[
    Annotated[Rate, Tag("[number]")] | Annotated[ByTerm, Tag("[table]")], Discriminator(_form)
]


def term_rates(given: float | dict[str, float]) -> TermRates:
    if not isinstance(given, dict):
        return TermRates.flat(given)
    years, rates = zip(
        *sorted((Period.parse(tenor).years, rate) for tenor, rate in given.items()), strict=True
    )
    return TermRates(years, rates)


class XvaSettings(Section):
    own_hazard_rate: FlatOrByTerm = 0.0
    own_recovery: Rate = 0.4
    funding_spread: FlatOrByTerm = 0.0
    first_to_default: bool = False
    paths: int = Field(8192, ge=256, le=1_000_000)
    steps: int = Field(50, ge=4, le=2000)
    seed: int = Field(1, ge=0, lt=2**63)
    pfe_confidence: Confidence = 0.95
    profile_dates: list[Day] = Field([], max_length=1000)
    mean_reversion: float = Field(0.03, ge=0, le=0.5)
    calibration_tenor_years: int = Field(5, ge=1, le=50)
    correlations: dict[
        Annotated[str, AfterValidator(str.upper)], Annotated[float, Field(ge=-1, le=1)]
    ] = {}
    match_values: bool = True
    first_date: Day | None = None

    @property
    def model(self) -> XvaModel:
        return XvaModel(
            Credit(term_rates(self.own_hazard_rate), self.own_recovery),
            term_rates(self.funding_spread),
            self.paths,
            self.steps,
            self.seed,
            self.pfe_confidence,
            self.first_to_default,
            tuple(map(to_day, self.profile_dates)),
        )
