"""A netting set's trades in the model of their day, with the slopes of its assets by each quote."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tailbook.engine.market.factors import (
    BASIS_POINT,
    OPTION_VOL,
    PERCENT,
    SPOT,
    FactorGroup,
    MarketRequirements,
    spot_groups,
)
from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.pricing.portfolio import ResolvedPortfolio, resolve_portfolio
from tailbook.engine.products.trades import Trades
from tailbook.engine.scenarios.scenario_set import ScenarioSet, side_by_side
from tailbook.engine.sensitivities.greeks import Bucket
from tailbook.engine.time.dates import DAYS_PER_YEAR
from tailbook.engine.xva.allocation import Remainder, trade_deltas
from tailbook.engine.xva.assets import Flows
from tailbook.engine.xva.calibration import Calibration, surface_names
from tailbook.engine.xva.dynamics import Dynamics
from tailbook.engine.xva.matching import matched
from tailbook.engine.xva.pricing import Pricing
from tailbook.engine.xva.terms import UnusableSetError
from tailbook.engine.xva.valuation import Valuation

# Of the states on all paths, or of their covariances: 1 GB.
MOST_NUMBERS = 1 << 27
# Of the step that a sensitivity is quoted for. Log prices are nearly linear, so one side serves.
_BUMP_SHARE = 1e-3


def model_requirements(
    portfolio: ResolvedPortfolio, calibration: Calibration
) -> MarketRequirements:
    """All that the model of these trades reads, if it is there."""
    market, required = calibration.market, portfolio.requirements
    spots = {group.name for group in required if group.type == SPOT}
    codes = {
        market.base_currency,
        *(group.name for group in required if group.type.source == "curve"),
        *(code for name in spots if market.is_pair(name) for code in (name[:3], name[3:])),
    }
    surfaces = spots | {name for code in codes for name in surface_names(market, code)}
    return required.union(
        *map(market.rates_factors, codes),
        *(spot_groups(calibration.exchange_route(code)) for code in codes),
        (FactorGroup(OPTION_VOL, name) for name in surfaces),
    )


@dataclass(frozen=True)
class Slopes:
    """Of logarithms, by each quote: for 1bp of a rate, or 1% of a price."""

    buckets: list[Bucket]
    markets: list[str]  # the factors of the allocation: whole curves, and prices
    market_of_bucket: Ints
    assets: Floats  # [bucket, asset]
    discounts: Floats  # [bucket, time]: of the base currency

    def by_market(self, by_bucket: Floats) -> Floats:
        """[..., market] from [..., bucket]."""
        out = np.zeros((len(self.markets), *by_bucket.shape[:-1]))
        np.add.at(out, self.market_of_bucket, np.moveaxis(by_bucket, -1, 0))
        return np.ascontiguousarray(np.moveaxis(out, 0, -1))


class NettingSet:
    def __init__(self, trades: Trades, calibration: Calibration) -> None:
        """The trades must all have a price."""
        self.calibration, market = calibration, calibration.market
        portfolio = resolve_portfolio(
            replace(trades, notional=np.ones(len(trades))),
            market,
            calibration.row,
            calibration.static,
        )
        self.requirements = model_requirements(portfolio, calibration)
        self.today = calibration.states(self.requirements)
        self.portfolio = portfolio.priced_on(self.today)
        self.flows = Flows.of(
            self.portfolio.pricers, trades.notional, self.today.day, market.base_currency
        )
        self.routes = [calibration.exchange_route(code) for code in self.flows.currencies]
        for code, route in zip(self.flows.currencies, self.routes, strict=True):
            if not self.today.price(route)[0] > 0:
                raise UnusableSetError(f"there is no exchange rate of {code} to the base currency")

    def on_grid(self, days: Floats, paths: int) -> "GriddedSet":
        """With the times at which a vol changes, so that variances are exact between the days."""
        flows, factors = self.flows, self.calibration.factors(self.flows)
        last = max(flows.legs.until.max(), days.max())
        knots = np.concatenate(
            [one.years for one in factors.rates] + [one.years for one in factors.spots]
        )
        knots = flows.day + np.round(DAYS_PER_YEAR * knots)
        grid = np.unique(np.concatenate([days, knots[knots < last], [flows.day, last]]))
        states = 3 * len(flows.currencies) + 2 * len(flows.stocks)
        if len(grid) * states * max(states, paths) > MOST_NUMBERS:
            raise UnusableSetError(
                f"{len(flows.stocks)} stocks and {len(flows.currencies)} currencies on "
                f"{paths:,} paths and {len(grid)} dates need over 1 GB; "
                "lower `paths` or `steps` under [xva]"
            )
        dynamics = Dynamics(factors, flows.day, grid)
        for spot in dynamics.unfitted:
            detail = "its implied variance falls with time, or is less than the rates alone give"
            self.calibration.note(self.calibration.spot_names(flows)[spot], "not_fitted", detail)
        log_prices = flows.log_prices(
            self.today, [self.today.price(route) for route in self.routes]
        )
        pricing = Pricing(flows, dynamics, log_prices[:, 0])
        if self.calibration.choices.matches_values and len(flows.options.kind):
            wanted = [
                pricer.instrument_values()[pricer.plan.payoffs.expiry_years >= 0]
                * self.today.price(pricer.group.to_base)[0]
                for pricer in self.portfolio.pricers
            ]
            pricing = matched(pricing, np.concatenate(wanted))
        return GriddedSet(self, pricing)


@dataclass(frozen=True)
class GriddedSet:
    held: NettingSet
    pricing: Pricing

    def _log_discounts(self, market: ScenarioSet) -> Floats:
        """[time, state]"""
        days, base = self.pricing.dynamics.days, self.pricing.flows.currencies[0]
        if not market.has_curve(base):
            return np.zeros((len(days), len(market.dates)))
        return market.discount_curve(base).log_discounts(np.round(days).astype(np.int64))

    @cached_property
    def log_discounts(self) -> Floats:
        return self._log_discounts(self.held.today)[:, 0]

    @cached_property
    def slopes(self) -> Slopes:
        held, calibration = self.held, self.held.calibration
        quoted = frozenset(
            one for one in held.requirements if one.type.source == "curve" or one.type == SPOT
        )
        base_market = calibration.base_market(quoted)
        bumps, buckets, markets = [], [], []
        for group, layout in base_market.factors.items():
            names = layout.live_names if layout.grid else [group.type.name]
            bumps.append(({group: _BUMP_SHARE * group.type.bump * np.eye(len(names))}, len(names)))
            risk_class = calibration.market.risk_class(group)
            buckets += [Bucket(risk_class, "delta", group.label, name) for name in names]
            markets += [group.name] * len(names)
        convention = calibration.history.shock_convention
        states = base_market.undated(side_by_side(*bumps), convention, len(buckets))
        assets = held.flows.log_prices(states, [states.price(route) for route in held.routes])
        names = list(dict.fromkeys(markets))
        return Slopes(
            buckets,
            names,
            np.array([names.index(name) for name in markets], dtype=np.int64),
            *(
                ((logs[:, 1:] - logs[:, :1]) / _BUMP_SHARE).T.copy()
                for logs in (assets, self._log_discounts(states))
            ),
        )

    @cached_property
    def _asset_slopes(self) -> Floats:
        return self.slopes.by_market(self.slopes.assets.T)

    @cached_property
    def market_vols(self) -> Floats:
        """[market]: over the life of the set, in the steps that its deltas are for."""
        flows, model = self.pricing.flows, self.pricing.dynamics
        vols = np.sqrt(np.diag(model.table[-1]) / model.years[-1])
        known = {code: vols[3 * place] / BASIS_POINT for place, code in enumerate(flows.currencies)}
        for spot, route in enumerate(
            [*self.held.routes, *({one.symbol: 1} for one in flows.stocks)]
        ):
            known |= {
                name: max(known.get(name, 0.0), vols[model.state_of_spot(spot)] / PERCENT)
                for name in route
            }
        return np.array([known.get(name, 0.0) for name in self.slopes.markets])

    def remainder(self, day: int) -> Remainder:
        flows = self.pricing.flows
        legs, values = Valuation(self.pricing, 0, day, None).leg_values()
        trade, count = flows.legs.trade[legs], len(flows.notional)
        return Remainder(
            np.bincount(trade, values, count).astype(np.float64),
            trade_deltas(trade, flows.legs.asset[legs], values, self._asset_slopes, count),
            (np.bincount(trade, minlength=count) > 0).astype(np.float64),
        )
