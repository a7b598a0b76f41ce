"""The model of each risk factor, from one day's market. None depends on any netting set."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from tailbook.engine.instruments.instruments import Instruments, Positions
from tailbook.engine.instruments.swaps import swaptions
from tailbook.engine.market.factors import CURVE, OPTION_VOL, SPOT, FactorGroup, MarketRequirements
from tailbook.engine.market.market import Market
from tailbook.engine.market.model import RatesModel
from tailbook.engine.models.hull_white import HullWhite, PayerSwaps
from tailbook.engine.notices import Notice
from tailbook.engine.numerics.arrays import Floats
from tailbook.engine.numerics.regression import products
from tailbook.engine.pricing.groups import PricingGroup
from tailbook.engine.pricing.portfolio import StaticData
from tailbook.engine.pricing.pricer import Pricer
from tailbook.engine.scenarios.base_market import BaseMarket, layout_of
from tailbook.engine.scenarios.historical import History
from tailbook.engine.scenarios.scenario_set import ScenarioSet
from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.dates import (
    BUSINESS_DAYS_PER_YEAR,
    DAYS_PER_YEAR,
    Period,
    add_months,
)
from tailbook.engine.xva.assets import Flows
from tailbook.engine.xva.dynamics import Factors, SpotVols
from tailbook.engine.xva.terms import UnusableSetError

EXPIRY_MONTHS = (3, 6, 12, 24, 36, 60, 84, 120, 180, 240, 360)
_LEAST_MOVES = 20
_EIGENVALUE_ROUNDING = 1e-10
_FIT_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Choices:
    mean_reversion: float
    tenor_years: int  # of the swaptions that the model is fitted to
    correlations: Mapping[str, float]  # by two factors' names, with a space between
    window: int  # the daily moves behind correlations and historical vols
    max_fill_days: int
    matches_values: bool = True


@dataclass(frozen=True)
class RatesFit:
    model: HullWhite
    expiries: tuple[Period, ...] = ()
    market_prices: tuple[float, ...] = ()  # of a unit notional
    model_prices: tuple[float, ...] = ()


def _payer_swaptions(
    model: RatesModel, day: int, months: list[int], tenor_years: int
) -> Instruments:
    """At the money, for a unit notional."""
    count, convention = len(months), model.convention
    expiry = calendar(convention.calendar).modified_following(
        add_months(np.full(count, day), np.array(months))
    )
    start, ones, always = convention.spot(expiry), np.ones(count), np.ones(count, dtype=np.bool_)
    legs = convention.both_legs(start, add_months(start, 12 * tenor_years))
    positions = Positions(np.arange(count), ones, ones, strike=0 * ones, strike_is_offset=always)
    return swaptions(positions, *legs, model.index, expiry=expiry, is_physical=always)


def surface_names(market: Market, currency: str) -> tuple[str, str]:
    """Those of a currency's exchange rate, which have the same vol at the money."""
    return currency + market.base_currency, market.base_currency + currency


class Calibration:
    def __init__(self, history: History, row: int, static: StaticData, choices: Choices) -> None:
        """`history` has absolute moves of rates."""
        self.history, self.market, self.row = history, history.market, row
        self.static, self.choices, self.day = static, choices, int(self.market.days[row])
        self.notices: list[Notice] = []
        self.fits: dict[str, RatesFit] = {}
        self.factor_pairs: set[str] = set()  # the keys that a chosen correlation can have
        self._spot_vols = cache(self._vols)

    def note(self, key: str, check: str, detail: str) -> None:
        self.notices.append(Notice(self.day, "xva", key, check, "warning", "flagged", detail))

    def base_market(self, requirements: MarketRequirements) -> BaseMarket:
        return BaseMarket.of(self.market, self.row, requirements, self.choices.max_fill_days)

    def states(self, requirements: MarketRequirements) -> ScenarioSet:
        return self.base_market(requirements).undated({}, self.history.shock_convention, 0)

    def exchange_route(self, currency: str) -> dict[str, int]:
        return self.market.route_to_base(currency, self.row)

    def _past(self, group: FactorGroup, series: int = 0) -> Floats:
        """NaN where the history has no move."""
        return self.history.of(group).moves[self.row - self.choices.window : self.row, series]

    def _rate_moves(self, currency: str) -> Floats:
        """Of the pillar nearest the calibration's tenor."""
        curve = FactorGroup(CURVE, self.market.standard_index(currency))
        layout = layout_of(self.market, curve, self.row)
        if not (layout and layout.is_live.any()):
            return np.zeros(self.choices.window)
        years = np.array([tenor.years for tenor in self.market.curves[curve.id].tenors])
        distance = np.where(layout.is_live, np.abs(years - self.choices.tenor_years), np.inf)
        return self._past(curve, int(distance.argmin()))

    def _price_moves(self, route: dict[str, int]) -> Floats:
        return sum(
            (power * self._past(FactorGroup(SPOT, name)) for name, power in route.items()),
            np.zeros(self.choices.window),
        )

    def _fit_to_swaptions(self, currency: str) -> RatesFit | None:
        today = self.states(self.market.rates_factors(currency, with_smiles=True))
        if today.missing:
            return None
        index = self.market.standard_index(currency)
        cube, model = self.market.cubes[index], self.market.curves[index].model
        longest = max(expiry.years for expiry, _ in cube.nodes.only(cube.in_cube(self.row)).pairs)
        months = [one for one in EXPIRY_MONTHS if one <= max(12 * longest, EXPIRY_MONTHS[0])]
        options = _payer_swaptions(model, self.day, months, self.choices.tenor_years)
        group = PricingGroup(self.day, currency, options.positions.trade, options, {}, to_base={})
        pricer = Pricer.of(group, today)
        prices = pricer.instrument_values()
        if not (usable := prices > 0).any():
            return None
        flows = Flows.of([pricer], options.positions.notional, self.day, currency)
        legs, still = flows.legs, HullWhite.with_vol(self.choices.mean_reversion, 0.0)
        values = legs.amount * np.exp(flows.log_prices(today, [np.ones(1)]))[legs.asset, 0]
        durations = still.duration((flows.assets.start[legs.asset] - self.day) / DAYS_PER_YEAR)
        ours = usable[legs.option]
        swaps = PayerSwaps(np.cumsum(usable)[legs.option[ours]] - 1, values[ours], durations[ours])
        variance = np.maximum.accumulate(swaps.variances_for(prices[usable]))
        years = (flows.options.expiry[usable] - self.day) / DAYS_PER_YEAR
        expiries, fitted = [Period(one) for one in months], np.zeros(len(months))
        fitted[usable] = swaps.option_prices(variance)
        for place in np.flatnonzero(~(np.abs(fitted - prices) <= _FIT_TOLERANCE * prices)):
            why = "it would need a negative variance" if usable[place] else "it has no price"
            self.note(
                f"{currency} {expiries[place]}",
                "not_fitted",
                f"the model misses this swaption: {why}",
            )
        return RatesFit(
            HullWhite(self.choices.mean_reversion, years, variance),
            tuple(expiries[place] for place in np.flatnonzero(usable)),
            tuple(prices[usable].tolist()),
            tuple(fitted[usable].tolist()),
        )

    def rates(self, currency: str) -> HullWhite:
        if currency not in self.fits:
            fit = self._fit_to_swaptions(currency)
            if fit is None:
                vol = _yearly(self._rate_moves(currency), currency)
                fit = RatesFit(HullWhite.with_vol(self.choices.mean_reversion, vol))
                detail = (
                    f"with no swaption vols, rates have their historical vol of {vol * 1e4:.0f}bp"
                )
                if self.base_market(self.market.rates_factors(currency)).missing:
                    detail = "there is no curve, so rates are zero"
                self.note(currency, "historical_vol", detail)
            self.fits[currency] = fit
        return self.fits[currency].model

    def _vols(self, names: tuple[str, ...], route: tuple[tuple[str, int], ...]) -> SpotVols:
        for name in names:
            if self.market.has(group := FactorGroup(OPTION_VOL, name), self.row):
                today = self.states(frozenset([group]))
                years = np.unique(today.surfaces[name].rows)
                blend = today.surfaces[name].blend(years, np.ones(len(years)))
                return SpotVols(years, blend.of(today.series[group][:, 0]))
        vol = _yearly(self._price_moves(dict(route)), names[0])
        if route:
            self.note(
                names[0],
                "historical_vol",
                f"with no option vols, it has its historical vol of {vol:.1%}",
            )
        return SpotVols(np.empty(0), np.array([vol]))

    def spot_names(self, flows: Flows) -> list[str]:
        pairs = [surface_names(self.market, code)[0] for code in flows.currencies]
        return pairs + [stock.symbol for stock in flows.stocks]

    def _correlation(self, names: list[str], moves: Floats) -> Floats:
        moves = np.nan_to_num(moves)
        centred = moves - moves.mean(axis=1, keepdims=True)
        sizes = np.sqrt((centred**2).sum(axis=1, keepdims=True))
        unit = np.divide(centred, sizes, out=np.zeros(moves.shape), where=sizes > 1e-12)
        matrix = products(unit, unit)
        np.fill_diagonal(matrix, 1.0)
        for one, other, key in _pairs(names) if self.choices.correlations else ():
            self.factor_pairs.add(key)
            if key in self.choices.correlations:
                matrix[one, other] = matrix[other, one] = self.choices.correlations[key]
        if np.linalg.eigvalsh(matrix)[0] < -_EIGENVALUE_ROUNDING:
            raise UnusableSetError(
                "the `correlations` under [xva] cannot hold together with the historical ones of "
                "its other factors"
            )
        return matrix

    def factors(self, flows: Flows) -> Factors:
        routes = [
            *map(self.exchange_route, flows.currencies),
            *({one.symbol: 1} for one in flows.stocks),
        ]
        surfaces = [surface_names(self.market, code) for code in flows.currencies]
        names = [*surfaces, *((one.symbol,) for one in flows.stocks)]
        moves = [*map(self._rate_moves, flows.currencies), *map(self._price_moves, routes)]
        return Factors(
            [self.rates(code) for code in flows.currencies],
            [
                self._spot_vols(one, tuple(route.items()))
                for one, route in zip(names, routes, strict=True)
            ],
            np.array(
                [flows.currencies.index(one.currency) for one in flows.stocks], dtype=np.int64
            ),
            self._correlation([*flows.currencies, *self.spot_names(flows)], np.array(moves)),
        )


def _yearly(daily_moves: Floats, name: str) -> float:
    known = daily_moves[~np.isnan(daily_moves)]
    if len(known) < min(_LEAST_MOVES, len(daily_moves)):
        raise UnusableSetError(
            f"{name} has no option vols, and only {len(known)} past moves to give a vol"
        )
    return float(known.std(ddof=1) * np.sqrt(BUSINESS_DAYS_PER_YEAR))


def _pairs(names: list[str]) -> Iterator[tuple[int, int, str]]:
    for one, other in combinations(range(len(names)), 2):
        yield one, other, f"{names[one]} {names[other]}"
        yield one, other, f"{names[other]} {names[one]}"
