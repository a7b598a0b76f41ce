"""The settings that bear on the figures. Each run stores them."""

from dataclasses import asdict
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    field_validator,
    model_validator,
)

from tailbook.engine.backtests.nulls import Null
from tailbook.engine.backtests.verdicts import Standard
from tailbook.engine.capital.charge import Regime
from tailbook.engine.kva.market_paths import PathModel
from tailbook.engine.market.conventions import BUILT_IN, Interpolation, SwapConvention
from tailbook.engine.market.model import RatesModel
from tailbook.engine.measures.estimators import Measure
from tailbook.engine.models.sabr import RHO_BOUND, Backbone
from tailbook.engine.scenarios.base_market import ShockConvention
from tailbook.engine.scenarios.methods import Method
from tailbook.engine.scenarios.smile_methods import smile_method
from tailbook.engine.scenarios.window import Window
from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.dates import DayCount
from tailbook.tasks.inputs.series_names import CURRENCIES
from tailbook.tasks.settings.capital import CapitalSettings
from tailbook.tasks.settings.proxies import ProxyList
from tailbook.tasks.settings.risk import (
    AnalysisSettings,
    MeasureSettings,
    ScenarioSettings,
    StressTest,
)
from tailbook.tasks.settings.sections import Confidence, Section, Shift
from tailbook.tasks.settings.xva import XvaSettings


def _known_calendar(name: str) -> str:
    calendar(name)
    return name


CalendarName = Annotated[str, AfterValidator(_known_calendar)]
Currency = Annotated[str, Field(pattern="^[A-Z]{3}$")]
Symbol = Annotated[str, AfterValidator(str.upper)]
# Forty overlapping sums of ten days have a tail at 97.5%.
_LEAST_FRTB_WINDOW = 49
# Business days by which a market's holidays may lengthen what looks back over its own days.
_HOLIDAY_ALLOWANCE = 20
LegMonths = Literal[1, 3, 6, 12]


class CurveSettings(Section):
    interpolation: Interpolation = "log_linear"
    sources: dict[Currency, Literal["swap_rates", "zero_rates", "discount_factors"]] = {}


class SabrSettings(Section):
    beta: float = Field(0.5, ge=0, le=1)
    shift: Shift = 0.03
    default_rho: float = Field(0.0, ge=-RHO_BOUND, le=RHO_BOUND)
    default_nu: float = Field(0.3, ge=0, le=10)


class BacktestSettings(Section):
    window: int = Field(250, ge=2, le=10_000)
    min_observations: int = Field(30, ge=2)
    significance: float = Field(0.05, gt=0, lt=1)
    simulations: int = Field(1999, ge=99, le=100_000)
    seed: int = Field(1, ge=0, lt=2**63)

    @property
    def standard(self) -> Standard:
        return Standard(self.significance, self.min_observations, self.simulations, self.seed)


class KvaSettings(Section):
    hurdle_rate: float = Field(0.10, ge=0, le=1)
    capital: Literal["es", Regime] = "es"
    confidence: Confidence = 0.975
    step_ratio: float = Field(0.2, ge=0, le=1)
    run_off_days: int = Field(365, ge=1, le=36_500)
    method: Literal["forward_path", "nested", "regression"] = "forward_path"
    paths: int = Field(256, ge=8, le=10_000, multiple_of=2)
    nested_paths: int = Field(32, ge=8, le=10_000, multiple_of=2)
    outer_volatility: float = Field(1.0, ge=0, le=3)
    rate_reversion: float = Field(0.1, ge=0, le=100)
    vol_reversion: float = Field(1.0, ge=0, le=100)
    max_vol_of_vol: float = Field(0.6, gt=0, le=10)
    drifts: dict[Symbol, Annotated[float, Field(ge=-0.5, le=0.5)]] = {}
    seed: int = Field(1, ge=0, lt=2**63)

    @property
    def simulation(self) -> PathModel | None:
        if self.method == "forward_path":
            return None
        return PathModel(
            self.paths,
            min(self.nested_paths, self.paths) if self.method == "regression" else self.paths,
            self.outer_volatility,
            self.rate_reversion,
            self.vol_reversion,
            self.max_vol_of_vol,
            self.drifts,
            self.seed,
        )


class DataSettings(Section):
    max_fill_days: int = Field(5, ge=0, le=250)
    min_rate: float = -0.05
    max_rate: float = 0.5
    min_normal_vol: float = Field(0.0001, gt=0)
    max_normal_vol: float = 0.1
    min_black_vol: float = Field(0.001, gt=0)
    max_black_vol: float = 5.0
    history_days: int = Field(60, ge=10, le=1000)
    deviations: float = Field(8.0, ge=0)
    rate_spike_bp: float = Field(20.0, gt=0)
    rate_kink_bp: float = Field(5.0, gt=0)
    vol_spike: float = Field(0.15, gt=0)
    wing_spike: float = Field(0.08, gt=0)
    gross_factor: float = Field(3.0, gt=1)
    broken_cube_share: float = Field(0.25, gt=0, le=1)
    large_rate_move_bp: float = Field(25.0, gt=0)
    large_price_move: float = Field(0.1, gt=0)
    stale_days: int = Field(5, ge=1)
    stale_share: float = Field(0.7, gt=0, le=1)
    complete_share: float = Field(0.8, ge=0, le=1)
    max_smile_error_bp: float = Field(5.0, gt=0)
    material_amount: float = Field(1000.0, gt=0)
    material_share: float = Field(0.1, ge=0)


class CurrencySettings(Section):
    index: Symbol
    overnight: bool
    calendar: CalendarName
    fixing_calendar: CalendarName
    spot_lag: int = Field(ge=0, le=5)
    fixed_months: LegMonths
    fixed_day_count: DayCount
    float_months: LegMonths
    float_day_count: DayCount
    caplet_months: LegMonths
    discount_indices: Annotated[tuple[Symbol, ...], Field(strict=False)] = ()
    former_indices: Annotated[tuple[Symbol, ...], Field(strict=False)] = ()


class FigureSettings(Section):
    base_currency: Currency = "USD"
    calendar: CalendarName | None = None
    swaption_exercise: Literal["booked", "automatic"] = "booked"
    market_calendars: dict[Symbol, CalendarName] = {}
    curves: CurveSettings = CurveSettings()
    sabr: SabrSettings = SabrSettings()
    scenarios: ScenarioSettings = ScenarioSettings()
    measures: MeasureSettings = MeasureSettings()
    backtest: BacktestSettings = BacktestSettings()
    kva: KvaSettings = KvaSettings()
    xva: XvaSettings = XvaSettings()
    capital: CapitalSettings = CapitalSettings()
    data: DataSettings = DataSettings()
    currencies: dict[Currency, CurrencySettings] = {}
    dividend_yields: dict[Symbol, Annotated[float, Field(ge=-0.5, le=0.5)]] = {}
    analysis: AnalysisSettings = AnalysisSettings()
    stress: list[StressTest] = []
    proxies: ProxyList = []

    @field_validator("currencies", mode="before")
    @classmethod
    def _complete_conventions(cls, given: Any) -> Any:
        """A built-in currency needs only the keys that differ."""
        if not (isinstance(given, dict) and all(isinstance(v, dict) for v in given.values())):
            return given
        return {
            code: (
                asdict(BUILT_IN[code])
                if code in BUILT_IN
                else {"fixing_calendar": keys.get("calendar"), "caplet_months": 3}
            )
            | keys
            for code, keys in given.items()
        }

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.base_currency not in self.conventions:
            raise ValueError(
                f"{self.base_currency} has no built-in swap conventions: "
                f"add a [currencies.{self.base_currency}] section"
            )
        if len({test.name for test in self.stress}) < len(self.stress):
            raise ValueError("two stress tests have the same name")
        for method in self.methods:
            self._check_method(method)
        self._check_capital()
        return self

    def _check_capital(self) -> None:
        if self.kva.capital != "es" and self.kva.simulation:
            raise ValueError(
                'KVA on a regulatory charge needs `method = "forward_path"` under [kva]'
            )
        for regime, levels in (("basel_2_5", [0.99]), ("frtb_ima", [0.99, 0.975])):
            is_on = regime in (*self.capital.regimes, self.kva.capital)
            if is_on and not set(levels) <= set(self.measures.var_confidence):
                raise ValueError(f"{regime} needs {levels} in `var_confidence` under [measures]")
            if is_on and regime == "frtb_ima" and self.scenarios.window < _LEAST_FRTB_WINDOW:
                raise ValueError(f"{regime} needs a `window` of {_LEAST_FRTB_WINDOW} or more")

    def needed_regimes(self, day: int) -> list[Regime]:
        """Those that are reported, and any that KVA rests on."""
        regimes, base = self.capital.regimes_on(day), self.kva.capital
        return regimes if base == "es" or base in regimes else [*regimes, base]

    def _check_method(self, method: Method) -> None:
        key = "draws" if method.is_simulated else "window"
        for measure in (*self.risk_measures, Measure("es", self.kva.confidence)):
            try:
                if not measure.is_parametric:
                    measure.rank_weights(getattr(self.scenarios, key))
            except ValueError as error:
                raise ValueError(
                    f"{error}: lengthen `{key}` under [scenarios], or lower the confidence"
                ) from None
        covariance = self.measures.covariance
        is_reweighted = method.is_simulated or "age_weighted" in method.words
        if is_reweighted and covariance != "sample":
            raise ValueError(
                f"the {covariance} covariance needs equally weighted past days, "
                f"which {method.name} does not give"
            )

    @property
    def conventions(self) -> dict[str, SwapConvention]:
        chosen = {code: SwapConvention(**dict(keys)) for code, keys in self.currencies.items()}
        return BUILT_IN | chosen

    @property
    def calendar_name(self) -> str:
        return self.calendar or self.conventions[self.base_currency].calendar

    @property
    def backbone(self) -> Backbone:
        return Backbone(self.sabr.beta, self.sabr.shift)

    @property
    def black_shift(self) -> float:
        return self.sabr.shift if self.scenarios.black_shift is None else self.scenarios.black_shift

    @property
    def look_back_days(self) -> int:
        """How far before a day its fills, and the checks of the quotes behind them, can reach."""
        fills = self.rates_model(self.base_currency).warm_up_days
        # The checks of staleness look back on quotes that the checks of moves have passed.
        return fills + 2 * self.data.history_days + 2 + _HOLIDAY_ALLOWANCE

    @property
    def window(self) -> Window:
        return Window(self.scenarios.window, self.scenarios.missing_days == "span")

    @property
    def risk_measures(self) -> tuple[Measure, ...]:
        return self.measures.measures

    @property
    def methods(self) -> list[Method]:
        """The first is official."""
        return [Method.named(name) for name in self.scenarios.methods]

    @property
    def fits_factors_jointly(self) -> bool:
        """Whether one factor's official scenarios depend on which others there are."""
        return self.methods[0].is_skewed or self.measures.covariance == "factor"

    @property
    def longest_window(self) -> Window:
        """Overlapping shocks reach further back, so that there are as many of them."""
        overlaps = any("overlapping" in method.words for method in self.methods)
        return self.window.for_horizon(self.measures.horizon_days[-1] if overlaps else 1)

    @property
    def discounting_curves(self) -> list[str]:
        return [
            f"{code} {index}"
            for code, one in self.conventions.items()
            for index in one.discount_indices
            if index not in one.predecessors
        ]

    @property
    def former_curves(self) -> list[str]:
        return [
            f"{code} {index}"
            for code, one in self.conventions.items()
            for index in one.predecessors
        ]

    @property
    def currency_codes(self) -> frozenset[str]:
        return CURRENCIES | set(self.conventions)

    def shock_convention(self, method: Method) -> ShockConvention:
        return ShockConvention(
            smile_method(method.smiles, self.backbone, self.black_shift),
            self.scenarios.rate_shift if "relative" in method.words else None,
            self.scenarios.option_vol_shocks == "relative",
        )

    def null(self, method: Method, measure: Measure) -> Null:
        chosen = self.scenarios
        return Null.of(
            measure,
            chosen.draws if method.is_simulated else chosen.window,
            is_history=not method.is_simulated,
            age_decay=chosen.age_decay if "age_weighted" in method.words else None,
        )

    def rates_model(self, currency: str) -> RatesModel:
        return RatesModel(
            currency=currency,
            convention=self.conventions[currency],
            interpolation=self.curves.interpolation,
            backbone=self.backbone,
            default_rho=self.sabr.default_rho,
            default_nu=self.sabr.default_nu,
            max_fill_days=self.data.max_fill_days,
            max_smile_error=self.data.max_smile_error_bp * 1e-4,
        )
