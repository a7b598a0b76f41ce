"""How a book's measures are read from its scenario P&L."""

from dataclasses import dataclass, replace

import numpy as np

from tailbook.engine.measures import parametric
from tailbook.engine.measures.estimators import Measure, scenario_weights, weighted_loss
from tailbook.engine.numerics.arrays import Floats
from tailbook.engine.scenarios.methods import Sample, each_series
from tailbook.engine.scenarios.scenario_set import scenario_count, side_by_side
from tailbook.engine.scenarios.simulation import factor_model
from tailbook.engine.time.dates import NO_DAY


def with_factor_points(sample: Sample, factors: int) -> Sample:
    """After the scenarios, one standard deviation up and down along each common factor and each
    series' own. For a linear book, half the sum of those squared P&Ls is its variance under the
    factor model."""

    def points(moves: Floats) -> Floats:
        common, own = factor_model(moves, factors)
        directions = np.hstack([common, np.diag(own)[:, own > 0]])
        return np.hstack([directions, -directions])

    extra = each_series(sample.shocks, points)
    count = scenario_count(extra)
    shocks = side_by_side((sample.shocks, len(sample.dates)), (extra, count))
    return replace(sample, shocks=shocks, dates=np.append(sample.dates, np.full(count, NO_DAY)))


@dataclass(frozen=True)
class Reading:
    """How measures are read from P&L[book, column]. Columns past `scenarios` are factor points."""

    measures: tuple[Measure, ...]
    scenarios: int
    probabilities: Floats | None = None

    def weights(self, pnl: Floats) -> Floats:
        """[book, measure, column]"""
        sampled, at_points = pnl[:, : self.scenarios], pnl[:, self.scenarios :]
        if not at_points.size:
            return scenario_weights(sampled, self.measures, self.probabilities)
        by_std_dev = parametric.std_dev_weights(at_points, np.full(at_points.shape[1], 0.5))
        padded = np.hstack([np.zeros(sampled.shape), by_std_dev])
        return np.stack(
            [parametric.multiplier(sampled, m.name, m.tail, m) * padded for m in self.measures],
            axis=1,
        )

    def figures(self, pnl: Floats) -> Floats:
        """[book, measure]; NaN for a book that the estimator refuses."""
        try:
            return weighted_loss(pnl, self.weights(pnl))
        except parametric.OutsideDomainError:
            if len(pnl) == 1:
                return np.full((1, len(self.measures)), np.nan)
            return np.vstack([self.figures(row[None]) for row in pnl])

    def tail_vars(self, pnl: Floats) -> Floats:
        """[book, measure]: the VaR at the confidence of each, which the tests of an ES need."""
        as_var = tuple(replace(one, name="var", allocation="tail") for one in self.measures)
        return replace(self, measures=as_var).figures(pnl)
