"""The types of risk factor. All that depends on a factor's type is declared here."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, TypeAlias, get_args

from tailbook.engine.market.ids import MarketId

BASIS_POINT, PERCENT = 1e-4, 0.01
RiskClass = Literal["rates", "rates_vol", "equity", "equity_vol", "fx", "fx_vol", "credit"]
RISK_CLASSES = get_args(RiskClass)
# Where a market keeps the history: with its curves, its cubes of smiles, or its plain series.
Source = Literal["curve", "cube", "series"]
# A rate, an implied vol and a smile move as the `ShockConvention` chooses.
ShockRule = Literal["absolute", "relative", "rate", "implied_vol", "smile"]
# A price's is that of equity or of FX, by its symbol.
FrtbType = Literal["GIRR_DELTA", "GIRR_VEGA", "PRICE_DELTA", "PRICE_VEGA", "CSR_NS_DELTA", "DRC_NS"]
LiquidityCategory = Literal["rates", "rates_vol", "price", "price_vol", "credit", "other_credit"]
PnlColumn = Literal["rates", "vol_level", "smile_shape", "spot", "credit"]


@dataclass(frozen=True, order=True, kw_only=True)
class FactorType:
    name: str
    source: Source = field(compare=False)
    tables: tuple[str, ...] = field(compare=False)  # the inputs that can give it
    column: str = field(compare=False)  # of the first of them
    title: str = field(compare=False)  # of those inputs, in messages
    shock: ShockRule = field(compare=False)
    sensitivities: tuple[str, ...] = field(compare=False)  # of first order, then of second
    bump: float = field(compare=False)
    risk_class: RiskClass = field(compare=False)  # for a currency pair, `equity` reads `fx`
    frtb_type: FrtbType = field(compare=False)
    liquidity: LiquidityCategory = field(compare=False)
    pnl_column: PnlColumn = field(compare=False)
    is_optional: bool = field(default=False, compare=False)  # no trade fails for want of it

    def __post_init__(self) -> None:
        for name, choices in {
            "source": Source,
            "shock": ShockRule,
            "risk_class": RiskClass,
            "frtb_type": FrtbType,
            "liquidity": LiquidityCategory,
            "pnl_column": PnlColumn,
        }.items():
            if (value := getattr(self, name)) not in get_args(choices):
                raise ValueError(f"the factor type {self.name} has an unknown {name}, {value!r}")


CURVE = FactorType(
    name="curve",
    source="curve",
    tables=("swap_rates", "zero_rates", "discount_factors"),
    column="rate",
    title="swap rates",
    shock="rate",
    sensitivities=("delta", "gamma"),
    bump=BASIS_POINT,
    risk_class="rates",
    frtb_type="GIRR_DELTA",
    liquidity="rates",
    pnl_column="rates",
)
DISCOUNT_CURVE = replace(
    CURVE, name="discount_curve", title="discounting swap rates", is_optional=True
)
SMILE_LEVEL = FactorType(
    name="level",
    source="cube",
    tables=("swaption_vols", "sabr_params", "cap_vols"),
    column="vol",
    title="swaption vols or SABR parameters",
    shock="smile",
    sensitivities=("vega",),
    bump=BASIS_POINT,
    risk_class="rates_vol",
    frtb_type="GIRR_VEGA",
    liquidity="rates_vol",
    pnl_column="vol_level",
)
SMILE_SHAPES = tuple(
    replace(
        SMILE_LEVEL,
        name=name,
        sensitivities=sensitivities,
        bump=PERCENT,
        pnl_column="smile_shape",
        is_optional=True,
    )
    for name, sensitivities in (
        ("slope", ("smile_slope",)),
        ("curvature", ("smile_curvature",)),
        ("curvature_ratio", ()),
    )
)
SMILE_TYPES = (SMILE_LEVEL, *SMILE_SHAPES)
SPOT = FactorType(
    name="spot",
    source="series",
    tables=("prices",),
    column="close",
    title="prices",
    shock="relative",
    sensitivities=("delta", "gamma"),
    bump=PERCENT,
    risk_class="equity",
    frtb_type="PRICE_DELTA",
    liquidity="price",
    pnl_column="spot",
)
OPTION_VOL = FactorType(
    name="option_vol",
    source="series",
    tables=("option_vols",),
    column="vol",
    title="option vols",
    shock="implied_vol",
    sensitivities=("vega",),
    bump=PERCENT,
    risk_class="equity_vol",
    frtb_type="PRICE_VEGA",
    liquidity="price_vol",
    pnl_column="vol_level",
)
CREDIT_SPREAD = FactorType(
    name="spread",
    source="series",
    tables=("credit_spreads",),
    column="spread",
    title="credit spreads or hazard rates",
    shock="absolute",
    sensitivities=("delta",),
    bump=BASIS_POINT,
    risk_class="credit",
    frtb_type="CSR_NS_DELTA",
    liquidity="credit",
    pnl_column="credit",
)
HAZARD_RATE = replace(
    CREDIT_SPREAD, name="hazard_rate", tables=("hazard_rates",), column="hazard_rate"
)
RECOVERY = replace(
    HAZARD_RATE,
    name="recovery",
    column="recovery",
    bump=PERCENT,
    frtb_type="DRC_NS",
    liquidity="other_credit",
)
CREDIT_TYPES = (CREDIT_SPREAD, HAZARD_RATE, RECOVERY)
SERIES_TYPES = (SPOT, OPTION_VOL, *CREDIT_TYPES)


class FactorGroup(NamedTuple):
    """The risk factors of one type on one curve, cube or symbol."""

    type: FactorType
    id: MarketId

    @property
    def name(self) -> str:
        """Its currency or its symbol."""
        return self.id if isinstance(self.id, str) else self.id.currency

    @property
    def label(self) -> str:
        """As the views of sensitivities name it."""
        return self.name + " discounting" * (self.type == DISCOUNT_CURVE)

    @property
    def inputs(self) -> str:
        return f"{self.name} {self.type.title}"

    def __str__(self) -> str:
        return f"{self.name} {self.type.name}"


# What a portfolio is priced from.
MarketRequirements: TypeAlias = frozenset[FactorGroup]


def smile_groups(cube: MarketId) -> list[FactorGroup]:
    """A cube's level, then its shape."""
    return [FactorGroup(one, cube) for one in SMILE_TYPES]


def spot_groups(route: dict[str, int]) -> MarketRequirements:
    return frozenset(FactorGroup(SPOT, symbol) for symbol in route)
