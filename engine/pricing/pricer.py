"""A pricing group with its strikes set, valued under any scenario set of its day."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tailbook.engine.market.factors import OPTION_VOL, FactorGroup
from tailbook.engine.models.options import bachelier_exercise_probability, black
from tailbook.engine.models.sabr import Backbone, Smiles, normal_vol
from tailbook.engine.numerics.arrays import NO_INTS, VECTOR, Floats, Ints, aligned
from tailbook.engine.numerics.grid import Blend
from tailbook.engine.numerics.threads import ordered_map
from tailbook.engine.pricing.accrued import accrued_later
from tailbook.engine.pricing.groups import NOT_AN_OPTION, PricingGroup
from tailbook.engine.pricing.kernel import WORK_ROWS, PathExercise, leg_values, value_trades
from tailbook.engine.pricing.observables import Observable, observed
from tailbook.engine.pricing.plan import PricingPlan, pricing_plan
from tailbook.engine.pricing.underlyings import Spot
from tailbook.engine.scenarios.cube_states import CubeStates
from tailbook.engine.scenarios.scenario_set import ScenarioSet

# 2 MB of values: long enough to outweigh a thread's hand-over, short enough to stay in cache.
VALUES_PER_CHUNK = 1 << 18
_QUARTER_DAYS_PER_YEAR = 1461


def _chunks(count: int, values_each: int) -> list[slice]:
    size = max(VALUES_PER_CHUNK // values_each, 1)
    return [slice(first, min(first + size, count)) for first in range(0, count, size)]


@dataclass(frozen=True)
class Pricer:
    """Values are in the group's currency. Methods number instruments as the plan does."""

    group: PricingGroup
    today: ScenarioSet  # in its unshocked state
    strike: Floats  # for each instrument of the group
    plan: PricingPlan
    path_exercise: PathExercise = field(default_factory=PathExercise)
    settled: Floats | None = None  # [trade]: what settles today, in the base currency

    @classmethod
    def of(cls, group: PricingGroup, today: ScenarioSet) -> "Pricer":
        """What settles at today's close is worth its payoff in every state."""
        pricer, running = cls._struck(group, today), group.running
        if len(running) == len(group.live):
            return pricer
        payoffs = np.where(np.isin(group.live, running), 0.0, pricer.instrument_values())
        settled = np.bincount(pricer.plan.trade, payoffs, len(group.members))
        plan = pricing_plan(group, today, running, group.accrued, pricer.strike)
        return replace(pricer, plan=plan, settled=settled * today.price(group.to_base)[0])

    @classmethod
    def _struck(cls, group: PricingGroup, today: ScenarioSet) -> "Pricer":
        """A strike written from ATM counts from that at which its trade's underlyings are worth
        their annuities: a rate by addition, and a price as a share of it."""
        positions, live = group.instruments.positions, group.live
        plan = pricing_plan(group, today, live, group.accrued, positions.strike)
        pricer = cls(group, today, positions.strike, plan)
        if not len(offset := np.flatnonzero(positions.strike_is_offset[live])):
            return pricer
        trade, written = plan.trade[offset], plan.payoffs.strike[offset]
        underlying, annuity = (
            np.bincount(trade, leg[:, 0])[trade] for leg in pricer.legs(offset, today)
        )
        atm = np.divide(underlying, annuity, out=np.zeros(len(trade)), where=annuity > 0)
        strike = positions.strike.copy()
        strike[live[offset]] = atm * (1 + written) if group.spot else written + atm
        payoffs = plan.payoffs._replace(strike=strike[live])
        return cls(group, today, strike, replace(plan, payoffs=payoffs))

    def table(self, market: ScenarioSet) -> Floats:
        return observed(self.plan.observables, self.group, market, self.today)

    def legs(self, instruments: Ints, market: ScenarioSet) -> tuple[Floats, Floats]:
        """[instrument, state]: the underlying and the annuity, for a unit notional."""
        return leg_values(self.plan.payoffs.weights, instruments, self.table(market))

    def cube(self, market: ScenarioSet) -> CubeStates | None:
        indices = self.group.instruments.indices
        return market.cubes[indices[0].id] if indices else None

    def smiles(self, options: Ints, cube: CubeStates) -> Smiles:
        """[option, state]"""
        blend = Blend(self.plan.payoffs.nodes[options], self.plan.payoffs.node_weights[options])
        return Smiles(*map(blend.of, (cube.smiles.alpha, cube.smiles.rho, cube.smiles.nu)))

    def _black_vols(self, options: Ints, spot: Spot, market: ScenarioSet) -> Floats:
        """At each option's moneyness in each state."""
        years, states = self.plan.payoffs.expiry_years[options], len(market.dates)
        moneyness = self.plan.payoffs.strike[options, None] / spot.price(market, self.today)
        at = np.repeat(moneyness[:, 0], states) if market.holds_moneyness else moneyness.ravel()
        blend = market.surfaces[spot.symbol].blend(np.repeat(years, states), at)
        state = np.tile(np.arange(states), len(years))[:, None]
        quoted = market.series[FactorGroup(OPTION_VOL, spot.symbol)]
        vols: Floats = (quoted[blend.points, state] * blend.weights).sum(axis=1)
        return vols.reshape(moneyness.shape)

    def vols(self, instruments: Ints, forward: Floats, market: ScenarioSet) -> Floats:
        """[instrument, state]: Black vols of a price, normal vols of a rate; zero for what is no
        running option."""
        payoffs, vols = self.plan.payoffs, np.zeros(forward.shape)
        is_running = payoffs.expiry_years[instruments] > 0
        options = instruments[is_running]
        if len(options) and self.group.spot:
            vols[is_running] = self._black_vols(options, self.group.spot, market)
        elif len(options) and (cube := self.cube(market)):
            strike, years = payoffs.strike[options, None], payoffs.expiry_years[options, None]
            smiles, at = self.smiles(options, cube), cube.backbone
            vols[is_running] = normal_vol(
                forward[is_running], strike, years, smiles, beta=at.beta, shift=at.shift
            )
        return vols

    def std_devs(self, instruments: Ints, forward: Floats, market: ScenarioSet) -> Floats:
        """[instrument, state]: vol · √T"""
        years = np.maximum(self.plan.payoffs.expiry_years[instruments, None], 0)
        std_devs: Floats = self.vols(instruments, forward, market) * np.sqrt(years)
        return std_devs

    def _by_black(self, market: ScenarioSet) -> Iterator[tuple[slice, Floats]]:
        payoffs, table = self.plan.payoffs, self.table(market)
        for chunk in _chunks(len(payoffs.offsets) - 1, 2 * len(market.dates)):
            offsets = payoffs.offsets[chunk.start : chunk.stop + 1]
            held = np.arange(offsets[0], offsets[-1])
            underlying, annuity = leg_values(payoffs.weights, held, table)
            strike, sign = payoffs.strike[held, None], payoffs.sign[held, None]
            value = sign * (underlying - strike * annuity)
            options = payoffs.expiry_years[held] != NOT_AN_OPTION
            forward = underlying[options] / annuity[options]
            std_dev = self.std_devs(held[options], forward, market)
            premium = black(forward, strike[options], 1.0, std_dev, sign[options])
            value[options] = annuity[options] * premium
            values, has_some = np.zeros((len(offsets) - 1, table.shape[1])), np.diff(offsets) > 0
            starts = offsets[:-1][has_some] - offsets[0]
            values[has_some] = np.add.reduceat(payoffs.notional[held, None] * value, starts)
            yield chunk, values

    def _by_kernel(self, market: ScenarioSet, threads: int) -> Iterator[tuple[slice, Floats]]:
        group, payoffs, states = self.group, self.plan.payoffs, len(market.dates)
        if states > VECTOR and not (group.spot or group.issuer):
            whole_vectors = np.arange(states + -states % VECTOR) % states
            market = market.of_currency(group.currency).take(whole_vectors)
        table, cube, width = self.table(market), self.cube(market), len(market.dates)
        at, nodes = (cube.backbone, len(cube.smiles.alpha)) if cube else (Backbone(0, 0), 0)
        smiles = aligned(3 * nodes, width).reshape(3, nodes, width)
        if cube:
            smiles[:] = cube.smiles.alpha, cube.smiles.rho, cube.smiles.nu
        # Trades that end on the same day of the year share rows while those are in the cache.
        roll_days = np.zeros(len(payoffs.offsets) - 1, dtype=np.int16)
        if len(maturity := group.instruments.maturity[self.plan.instruments]):
            roll_days[:] = 4 * maturity[payoffs.offsets[1:] - 1] % _QUARTER_DAYS_PER_YEAR
        shared = table, smiles, float(at.beta), float(at.shift), self.path_exercise
        paths = NO_INTS if market.paths is None else market.paths

        def value(chunk: slice) -> tuple[slice, Floats]:
            values, work = np.empty((chunk.stop - chunk.start, states)), aligned(WORK_ROWS, width)
            order = np.argsort(roll_days[chunk], kind="stable")
            value_trades(payoffs, chunk.start, order, *shared, paths, work, values)
            return chunk, values

        return ordered_map(value, _chunks(len(roll_days), states), threads)

    def values(self, market: ScenarioSet, threads: int) -> Iterator[tuple[slice, Floats]]:
        """[trade, state], a chunk of trades at a time; NaN where a trade has no price."""
        if self.group.spot and len(self.group.instruments.options.expiry):
            return self._by_black(market)
        return self._by_kernel(market, threads)

    def instrument_values(self) -> Floats:
        """[instrument], today."""
        alone = self.plan.payoffs._replace(offsets=np.arange(len(self.plan.trade) + 1))
        chunks = replace(self, plan=replace(self.plan, payoffs=alone)).values(self.today, 1)
        return np.concatenate([np.empty(0), *(values[:, 0] for _, values in chunks)])

    def present_values(self, market: ScenarioSet) -> tuple[Ints, Ints, Floats]:
        """Of each cash flow in the first state, if none is optional: its instrument, its pay day
        and its value."""
        payoffs, row = self.plan.payoffs, self.plan.payoffs.weights.row
        owner, in_annuity = payoffs.weights.owners()
        size = (payoffs.notional * payoffs.sign)[owner] * np.where(
            in_annuity, -payoffs.strike[owner], 1
        )
        values = size * payoffs.weights.weight * self.table(market)[row, 0]
        return owner, self.plan.observables.pay_day[row], values

    def moneyness(self, instruments: Ints, market: ScenarioSet) -> Floats:
        """[instrument, state]: how far the forward is in the money."""
        (underlying, annuity), payoffs = self.legs(instruments, market), self.plan.payoffs
        distance: Floats = underlying / annuity - payoffs.strike[instruments, None]
        return payoffs.sign[instruments, None] * distance

    def physical_exercises(self) -> tuple[Ints, Floats]:
        """Those instruments, and today's standard deviation of each one's rate at expiry."""
        is_physical = self.group.instruments.is_physical & self.group.awaits_exercise
        physical = np.flatnonzero(is_physical[self.plan.instruments])
        underlying, annuity = self.legs(physical, self.today)
        return physical, self.std_devs(physical, underlying / annuity, self.today)[:, 0]

    @cached_property
    def _exercise_probabilities(self) -> Floats:
        """For each instrument of the group."""
        probability = np.zeros(len(self.strike))
        if self.group.instruments.exercises.is_physical.any():
            physical, std_dev = self.physical_exercises()
            probability[self.plan.instruments[physical]] = bachelier_exercise_probability(
                self.moneyness(physical, self.today)[:, 0], std_dev
            )
        return probability

    def aged(self, market: ScenarioSet, exercised: Floats | None = None) -> "Pricer":
        """Today's pricer on the later day of `market`. Rates fix at today's forwards, and by
        default a swaption becomes its swap in the share of today's probability of exercise."""
        group, day = self.group, market.day
        held = group.running[group.is_held_on(day)[group.running]]
        known = accrued_later(group.instruments, group.accrued, self.today, day, paid_by=day)
        exercised = self._exercise_probabilities if exercised is None else exercised
        plan = pricing_plan(group, market, held, known, self.strike, exercised=exercised)
        return replace(self, plan=plan, settled=None)

    def paid(self, until: int) -> Floats:
        """[trade]: what falls due after today and by `until`, but for exercises and deliveries."""
        group, instruments = self.group, self.group.instruments
        held = group.live[~(group.awaits_exercise | instruments.has_shares)[group.live]]
        known = accrued_later(instruments, group.accrued, self.today, until, paid_by=group.day)
        plan = pricing_plan(group, self.today, held, known, self.strike, until=until)
        payoffs, is_cash = plan.payoffs, plan.observables.kind == Observable.DISCOUNT
        cash, annuity = leg_values(payoffs.weights, np.arange(len(held)), 1.0 * is_cash[:, None])
        net = payoffs.sign * (cash[:, 0] - payoffs.strike * annuity[:, 0])
        net = np.where(instruments.is_caplet[held], np.maximum(net, 0), net)
        return np.bincount(plan.trade, net * payoffs.notional, len(group.members)).astype(float)
