"""Our own trades' sensitivities and jumps to default, as MAR21.5, 21.15 to 21.25 and 22.11 define
them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from tailbook.engine.capital.exposures import Exposures, Factor, Ledger
from tailbook.engine.capital.frtb.default_risk import maturity_share
from tailbook.engine.capital.frtb.risk_factors import DIRECTIONS, RiskWeights, years_label
from tailbook.engine.capital.issuers import Issuers
from tailbook.engine.capital.underlyings import underlyings_of
from tailbook.engine.market.factors import BASIS_POINT, SPOT, FactorGroup
from tailbook.engine.market.ids import IndexId
from tailbook.engine.measures.valuation_context import ValuationContext
from tailbook.engine.notices import Failure
from tailbook.engine.numerics.arrays import Bools, Floats, Ints
from tailbook.engine.numerics.grid import linear
from tailbook.engine.pricing.portfolio import PricedPortfolio
from tailbook.engine.pricing.pricer import Pricer
from tailbook.engine.scenarios.base_market import BaseMarket, ShockConvention
from tailbook.engine.scenarios.scenario_set import (
    BASE,
    ScenarioSet,
    Shocks,
    scenario_count,
    side_by_side,
)
from tailbook.engine.time.dates import DAYS_PER_YEAR, NO_DAY

PRICE_BUMP = 0.01
# What is left of a share on default: its price must stay positive.
_RUINED = 1e-12
# Of a trade's largest change in value. A smaller sensitivity is rounding.
_ROUNDING = 1e-8


@dataclass(frozen=True)
class _BumpedFactors:
    """Delta factors that one curvature shock moves together. Its scenarios are one for each, then
    that shock up and down."""

    deltas: list[Factor]
    bump: float
    shock: float
    first: int = 0  # of its scenarios, among all

    def amounts(self, changes: Floats) -> tuple[Floats, Floats]:
        """[trade, factor] and [trade, direction], from `changes[trade, scenario]`."""
        stop = self.first + len(self.deltas)
        deltas = changes[:, self.first : stop] / self.bump
        linear_part = self.shock * deltas.sum(axis=1, keepdims=True) * np.array([1, -1])
        return deltas, linear_part - changes[:, stop : stop + 2]

    @property
    def curvatures(self) -> list[Factor]:
        risk_type, qualifier, bucket, *_ = self.deltas[0]
        curvature = risk_type.replace("DELTA", "CURV")
        return [Factor(curvature, qualifier, bucket, direction) for direction in DIRECTIONS]


@dataclass(frozen=True)
class Sensitivities:
    """By trade."""

    standardised: Exposures
    jumps: Exposures  # each issuer's whole loss on default, whatever the maturity
    failures: list[Failure]


def _rates_bumps(
    base_market: BaseMarket, curves: list[FactorGroup], weights: RiskWeights
) -> tuple[_BumpedFactors, Shocks]:
    """Of one currency's curves. A tenor's bump moves the quotes between its neighbours, each by
    its linear share."""
    code, tenors, deltas, parts = curves[0].name, weights.rules.rates.tenors, [], []
    shock, together = weights.rates(code, max(weights.rules.rates.weights)), {}
    for group in curves:
        quoted = base_market.market.curves[group.id].tenors_on(base_market.row)
        years = np.array([tenor.years for tenor in quoted])
        shares = linear(np.array(tenors), years).of(np.eye(len(tenors)))
        name = group.id.name if isinstance(group.id, IndexId) else "OIS"
        deltas += [Factor("GIRR_DELTA", code, "", years_label(t), name) for t in tenors]
        parts.append(({group: BASIS_POINT * shares}, len(tenors)))
        together[group] = np.tile([shock, -shock], (len(years), 1))
    return _BumpedFactors(deltas, BASIS_POINT, shock), side_by_side(*parts, (together, 2))


def _price_moves(shock: float) -> Floats:
    return np.log1p([[PRICE_BUMP, shock, -shock]])


def _on_tenors(tenors: list[float], years: Floats) -> tuple[Ints, Floats]:
    """[row, neighbour]: the tenors on either side, and their shares."""
    blend = linear(np.array(tenors), years)
    return blend.points, blend.weights


class Bumps:
    """One scenario set for all deltas, curvatures and jumps. A trade is on one stock at most, so
    all stocks share their scenarios. Normal ATM vols, and each stock option's own, are held."""

    def __init__(self, context: ValuationContext, weights: RiskWeights, issuers: Issuers) -> None:
        base_market, self.threads = context.base_market, context.threads
        self.weights, self.issuers = weights, issuers
        curves = [group for group in base_market.factors if group.type.frtb_type == "GIRR_DELTA"]
        spots = [group for group in base_market.factors if group.type.frtb_type == "PRICE_DELTA"]
        pairs = [group for group in spots if base_market.market.is_pair(group.name)]
        bumps = [
            _rates_bumps(base_market, list(own), weights)
            for _, own in groupby(curves, lambda group: group.name)
        ]
        codes = {code for pair in pairs for code in (pair.name[:3], pair.name[3:])}
        for code in sorted(codes - {weights.currency}):
            moves = _price_moves(weights.fx(code))
            shocks = {p: moves * ((p.name[:3] == code) - (p.name[3:] == code)) for p in pairs}
            delta = Factor("FX_DELTA", code)
            bumps.append((_BumpedFactors([delta], PRICE_BUMP, weights.fx(code)), shocks))
        parts = [(shocks, scenario_count(shocks)) for _, shocks in bumps]
        starts = np.cumsum([0, *(count for _, count in parts)]).tolist()
        self.bumped_factors = [
            replace(one, first=at) for (one, _), at in zip(bumps, starts, strict=False)
        ]
        self.stocks = {
            group.name: self._stock_factor(group.name, starts[-1])
            for group in spots
            if group not in pairs
        }
        of_stocks = {
            FactorGroup(SPOT, name): np.append(_price_moves(one.shock), np.log(_RUINED))[None]
            for name, one in self.stocks.items()
        }
        normal = replace(context.shock_convention.smile, parameterisation="bachelier")
        convention = ShockConvention(normal, holds_moneyness=True)
        shocks = side_by_side(*parts, (of_stocks, 4))
        self.states = replace(context, shock_convention=convention).shocked(shocks, starts[-1] + 4)

    def _stock_factor(self, name: str, first: int) -> _BumpedFactors:
        bucket = self.issuers.of(name, "equity_bucket").equity_bucket
        spot = Factor("EQ_DELTA", name, bucket, "", "SPOT")
        return _BumpedFactors([spot], PRICE_BUMP, self.weights.place(spot).weight, first)

    def of(self, portfolio: PricedPortfolio, market: ScenarioSet, kept: Bools) -> Sensitivities:
        """`market` is `states`, or those rolled to the day of an aged portfolio."""
        sheet = _Sheet(self, portfolio, market, kept.copy())
        for pricer in portfolio.pricers:
            sheet.add(pricer)
        failures = portfolio.explain(sheet.lacks_curvature | (kept & ~sheet.kept), market)
        return Sensitivities(sheet.ledger.exposures(), sheet.jumps.exposures(), failures)


class _Sheet:
    """Collects the sensitivities of one day's portfolio."""

    def __init__(
        self, bumps: Bumps, portfolio: PricedPortfolio, market: ScenarioSet, kept: Bools
    ) -> None:
        self.bumps, self.portfolio, self.market, self.kept = bumps, portfolio, market, kept
        self.rules, self.ledger, self.jumps = bumps.weights.rules, Ledger(), Ledger()
        self.base = market.take(BASE)
        self.lacks_curvature = np.zeros(len(kept), dtype=np.bool_)

    def _years_left(self, trades: Ints) -> Floats:
        return (self.portfolio.last_day[trades] - self.market.day) / DAYS_PER_YEAR

    def _jump(self, trades: Ints, name: str, seniority: str, loss: Floats, years: Floats) -> None:
        issuer, rules = self.bumps.issuers.of(name, "rating"), self.rules.default
        factor = Factor("DRC_NS", name, issuer.issuer_type, "", seniority, issuer.rating)
        self.ledger.add_one(trades, factor, loss * maturity_share(years, rules))
        self.jumps.add_one(trades, Factor("DEFAULT", name), loss)

    def _changes(self, pricer: Pricer) -> Iterator[tuple[Ints, Floats]]:
        alone = replace(self.portfolio, pricers=(pricer,))
        for trades, values in alone.values(self.market, self.bumps.threads):
            rows = self.kept[trades]
            yield trades[rows], values[rows, 1:] - values[rows, :1]

    def _bumped(self, pricer: Pricer, stock: str | None) -> None:
        """A trade whose smile breaks under a curvature shock keeps its other sensitivities."""
        bumped_factors = [
            *self.bumps.bumped_factors,
            *([self.bumps.stocks[stock]] if stock else []),
        ]
        group, (has_options, matures) = pricer.group, np.zeros((2, len(self.kept)), dtype=np.bool_)
        has_options[group.trades_with(group.is_option & ~group.has_expired)] = True
        matures[group.trades_with(group.instruments.maturity != NO_DAY)] = True
        for trades, changes in self._changes(pricer):
            amounts = [bumped.amounts(changes) for bumped in bumped_factors]
            for deltas, _ in amounts:
                self.kept[trades] &= np.isfinite(deltas).all(axis=1)
            kept = self.kept[trades]
            rounding = _ROUNDING * np.abs(np.nan_to_num(changes)).max(axis=1, keepdims=True)
            for bumped, (deltas, curvatures) in zip(bumped_factors, amounts, strict=True):
                curvatures[~has_options[trades]] = 0.0
                self.lacks_curvature[trades] |= ~np.isfinite(curvatures).all(axis=1)
                for factors, table in ((bumped.deltas, deltas), (bumped.curvatures, curvatures)):
                    is_real = (np.abs(table) > rounding) & kept[:, None]
                    self.ledger.add_table(trades, factors, np.where(is_real, table, 0.0))
            if stock:
                held = trades[kept]
                years = np.where(matures[held], self._years_left(held), 1.0)
                self._jump(held, stock, "EQUITY", -changes[kept, -1], years)

    def _vegas(self, pricer: Pricer, stock: str | None) -> None:
        held, labels = (
            underlyings_of(pricer, self.base, self.kept),
            list(map(years_label, self.rules.vega_tenors)),
        )
        held = held.only(held.expiry > 0)
        points, shares = _on_tenors(self.rules.vega_tenors, held.expiry)
        if spot := pricer.group.spot:
            bucket = self.bumps.issuers.of(stock).equity_bucket if stock else ""
            risk_type = "EQ_VEGA" if stock else "FX_VEGA"
            factors = [Factor(risk_type, spot.symbol, bucket, one) for one in labels]
        else:
            code = pricer.group.currency
            factors = [Factor("GIRR_VEGA", code, "", a, b) for a in labels for b in labels]
            tenors, parts = _on_tenors(self.rules.vega_tenors, held.maturity - held.expiry)
            points = (points[:, :, None] * len(labels) + tenors[:, None, :]).reshape(-1, 4)
            shares = (shares[:, :, None] * parts[:, None, :]).reshape(-1, 4)
        trades, vegas = np.repeat(held.trade, points.shape[1]), shares * held.terms.vega[:, None]
        self.ledger.add(trades, factors, points.ravel(), vegas.ravel())

    def _credit(self, pricer: Pricer, name: str) -> None:
        rate, tenors = self.base.price(pricer.group.to_base)[0], self.rules.classes["CSR_NS"].tenors
        issuer, trades = (
            self.bumps.issuers.of(name, "credit_bucket"),
            pricer.group.members[pricer.plan.trade],
        )
        owner, pay_day, values = pricer.present_values(self.base)
        values = np.where(self.kept[trades[owner]], rate * values, 0)
        years = (pay_day - self.market.day) / DAYS_PER_YEAR
        points, shares = _on_tenors(tenors, years)
        deltas = values[:, None] * np.expm1(-BASIS_POINT * shares * years[:, None]) / BASIS_POINT
        factors = [
            Factor("CSR_NS_DELTA", name, issuer.credit_bucket, years_label(t), "BOND")
            for t in tenors
        ]
        self.ledger.add(np.repeat(trades[owner], 2), factors, points.ravel(), deltas.ravel())
        recovered, notional = (
            1 - self.rules.default.loss_given_default[issuer.seniority],
            pricer.plan.payoffs.notional,
        )
        loss = np.bincount(owner, values, len(trades)) - recovered * rate * notional
        # Debt under its recovery value gains on default, and that is no hedge (MAR22.11).
        counts = (loss * notional > 0) & self.kept[trades]
        held = trades[counts]
        self._jump(held, name, issuer.seniority, loss[counts], self._years_left(held))

    def add(self, pricer: Pricer) -> None:
        spot, issuer = pricer.group.spot, pricer.group.issuer
        stock = spot.symbol if spot and not spot.foreign_currency else None
        self._bumped(pricer, stock)
        if (pricer.plan.payoffs.expiry_years > 0).any():
            self._vegas(pricer, stock)
        if issuer:
            self._credit(pricer, issuer.name)
