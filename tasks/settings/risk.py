"""The settings of scenarios, measures, their analysis and stress tests."""

import datetime
import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from tailbook.engine.market.factors import RISK_CLASSES
from tailbook.engine.measures.estimators import PARAMETRIC, Allocation, Estimator, Measure
from tailbook.engine.measures.parametric import Covariance
from tailbook.engine.scenarios.methods import Method, MethodParameters
from tailbook.engine.sensitivities.approximations import Approximation
from tailbook.tasks.settings.sections import Confidences, Section, Shift, without_repeats

Decay = Annotated[float, Field(gt=0, lt=1)]
Degrees = Annotated[float, Field(gt=2, le=1000)]
MethodName = Annotated[str, AfterValidator(lambda name: Method.named(name).name)]
Horizons = Annotated[
    list[Annotated[int, Field(ge=1, le=250)]],
    BeforeValidator(lambda given: [given] if isinstance(given, int) else given),
    AfterValidator(lambda days: sorted({1, *days})),
]
LARGEST_RATE_SHOCK = 0.25


class ScenarioSettings(Section):
    methods: Annotated[list[MethodName], Field(min_length=1), AfterValidator(without_repeats)] = [
        "black_smile"
    ]
    window: int = Field(250, ge=2, le=10_000)
    black_shift: Shift | None = None
    missing_days: Literal["span", "fill"] = "span"
    rate_shift: Shift = 0.03
    option_vol_shocks: Literal["absolute", "relative"] = "absolute"
    age_decay: Decay = 0.99
    ewma_decay: Decay = 0.94
    filter_limit: float = Field(2.0, ge=1)
    components: int = Field(3, ge=1, le=100)
    draws: int = Field(10_000, ge=100, le=1_000_000)
    degrees: Degrees = 5.0
    seed: int = Field(1, ge=0)

    @property
    def parameters(self) -> MethodParameters:
        return MethodParameters(
            self.age_decay,
            self.ewma_decay,
            self.components,
            self.draws,
            self.degrees,
            self.seed,
            self.filter_limit,
        )


class MeasureSettings(Section):
    var_confidence: Confidences = [0.99, 0.975]
    es_confidence: Confidences = [0.975]
    horizon_days: Horizons = [1]
    estimator: Estimator = "order_statistic"
    allocation: Allocation = "tail"
    covariance: Covariance = "sample"
    degrees: Degrees = 4.0
    ewma_decay: Decay = 0.94
    factors: int = Field(3, ge=1, le=100)
    interval: float = Field(0.95, gt=0, lt=1)

    @model_validator(mode="after")
    def _choices_apply(self) -> Self:
        if self.covariance != "sample" and self.estimator not in PARAMETRIC:
            raise ValueError(f"`covariance` applies only to the estimators {', '.join(PARAMETRIC)}")
        if self.allocation != "tail" and self.estimator in PARAMETRIC:
            raise ValueError(f"`allocation` does not apply to the {self.estimator} estimator")
        return self

    @property
    def measures(self) -> tuple[Measure, ...]:
        how = self.estimator, self.allocation, self.covariance, self.degrees, self.ewma_decay
        return (
            *(Measure("var", level, *how) for level in self.var_confidence),
            *(Measure("es", level, *how) for level in self.es_confidence),
        )


class AnalysisSettings(Section):
    sensitivities: bool = True
    attribution: bool = True
    trade_risk: bool = False
    pnl_explain: bool = True
    approximations: Annotated[list[Approximation], AfterValidator(without_repeats)] = []
    hybrid_share: float = Field(0.1, gt=0, le=1)


def _with_unit(given: Any) -> Any:
    if isinstance(given, str) and (found := re.fullmatch(r"([-+]?\d*\.?\d+) *(%|bp)", given)):
        return float(found[1]) / (100 if found[2] == "%" else 10_000)
    return given


def _iso_date(given: Any) -> Any:
    return datetime.date.fromisoformat(given) if isinstance(given, str) else given


EARLIEST_DAY = datetime.date(1975, 1, 1)
Day = Annotated[
    datetime.date,
    BeforeValidator(_iso_date),
    Field(ge=EARLIEST_DAY, le=datetime.date(2100, 1, 1)),
]


class StressTest(Section):
    name: str = Field(min_length=1, max_length=100)
    shocks: dict[str, Annotated[float, BeforeValidator(_with_unit), Field(gt=-1, le=10)]] = {}
    first: Day | None = None
    last: Day | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_and_to(cls, given: Any) -> Any:
        names = {"from": "first", "to": "last"}
        return {names.get(k, k): v for k, v in given.items()} if isinstance(given, dict) else given

    @field_validator("shocks")
    @classmethod
    def _known_classes(cls, shocks: dict[str, float]) -> dict[str, float]:
        for key, size in shocks.items():
            risk_class = key.partition(" ")[0].lower()
            if risk_class not in RISK_CLASSES:
                raise ValueError(f"{key!r} must start with one of {', '.join(RISK_CLASSES)}")
            if risk_class == "rates" and abs(size) > LARGEST_RATE_SHOCK:
                raise ValueError(f'{key!r} moves by {size:.0%}; write it as 0.01, "1%" or "100bp"')
        return shocks

    @model_validator(mode="after")
    def _shocks_or_period(self) -> Self:
        dates = [day for day in (self.first, self.last) if day]
        if len(dates) != (0 if self.shocks else 2) or dates != sorted(dates):
            raise ValueError(
                f"{self.name!r} needs either `shocks`, or `from` and a `to` no earlier"
            )
        return self
