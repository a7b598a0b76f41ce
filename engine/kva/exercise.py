"""Physical exercise on simulated paths: each path holds the swaps that it would have entered."""

from dataclasses import replace

import numpy as np

from tailbook.engine.models.options import bachelier_exercise_probability
from tailbook.engine.pricing.kernel import IN_FULL, PathExercise
from tailbook.engine.pricing.portfolio import PricedPortfolio
from tailbook.engine.pricing.pricer import Pricer
from tailbook.engine.scenarios.scenario_set import ScenarioSet


class _GroupExercise:
    def __init__(self, pricer: Pricer, paths: int) -> None:
        self.pricer, (physical, self.std_dev) = pricer, pricer.physical_exercises()
        self.instruments = pricer.plan.instruments[physical]
        self.expiry = pricer.group.instruments.expiry[self.instruments]
        self.shares = np.zeros((len(physical), paths))

    def aged(
        self, then: ScenarioSet, on_paths: ScenarioSet, until: int, volatility: float
    ) -> Pricer:
        today, day, count = self.pricer.plan.day, then.day, len(self.pricer.strike)
        aged = self.pricer.aged(then, exercised=np.ones(count))
        if len(due := np.flatnonzero((self.expiry >= day) & (self.expiry < until))):
            passed = (day - today) / np.maximum(self.expiry[due] - today, 1)
            left = self.std_dev[due] * np.sqrt(1 - min(volatility, 1) ** 2 * passed)
            places = np.flatnonzero(np.isin(aged.plan.instruments, self.instruments[due]))
            moneyness = aged.moneyness(places, on_paths)
            self.shares[due] = bachelier_exercise_probability(moneyness, left[:, None])
        row, over = np.full(count, IN_FULL), np.flatnonzero(self.expiry < day)
        row[self.instruments[over]] = over
        return replace(aged, path_exercise=PathExercise(row[aged.plan.instruments], self.shares))


class Exercise:
    """A swaption that expires before the next date of the grid is exercised with the probability
    that it has on its path, at the implied variance that the paths have not yet spent."""

    def __init__(self, portfolio: PricedPortfolio, paths: int, volatility: float) -> None:
        self.portfolio, self.volatility = portfolio, volatility
        self.groups = {
            id(pricer): _GroupExercise(pricer, paths)
            for pricer in portfolio.pricers
            if pricer.group.instruments.is_physical.any()
        }

    def aged(self, then: ScenarioSet, on_paths: ScenarioSet, until: int) -> PricedPortfolio:
        """On the day of `then`. `on_paths` has each path's unshocked state of that day."""
        pricers = (
            self.groups[id(pricer)].aged(then, on_paths, until, self.volatility)
            if id(pricer) in self.groups
            else pricer.aged(then)
            for pricer in self.portfolio.running_on(then.day).pricers
        )
        return replace(self.portfolio, pricers=tuple(pricers))
