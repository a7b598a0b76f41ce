"""KVA on a recombining lattice of one asset, by backward induction."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from tailbook.engine.kva.black_scholes.closed_form import closed_form_es
from tailbook.engine.kva.black_scholes.inner import InnerScenarios
from tailbook.engine.kva.black_scholes.portfolio import Portfolio
from tailbook.engine.kva.black_scholes.profile import Charge, Profile, linear_kva
from tailbook.engine.numerics.arrays import Floats

BINOMIAL = np.array([1, 1]) / 2
# It has the first five moments of a normal step, so its error falls as the square of the step.
TRINOMIAL = np.array([1, 4, 1]) / 6
ANALYTIC_STEPS = 600


def _on_lattice(
    portfolio: Portfolio,
    charge: Charge,
    branches: Floats,
    steps: int,
    es_of: Callable[[Floats, float], Floats],
) -> Profile:
    assets, times = portfolio.assets, np.linspace(0, portfolio.years, steps + 1)
    cost, moves = charge.over(times, portfolio.rate), np.linspace(-1, 1, len(branches))
    reach = assets.vol[0] * math.sqrt(times[1] / (branches @ moves**2))
    probabilities = [np.ones(1)]
    for _ in range(steps):
        probabilities.append(np.convolve(probabilities[-1], branches))
    later, mean_es, mean_kva = np.zeros((2, len(probabilities[-1]))), *np.zeros((2, steps + 1))
    for time in range(steps - 1, -1, -1):
        shocks = time * reach * np.linspace(-1, 1, len(probabilities[time]))
        es = es_of(assets.spot[0] * assets.growth(times[time], shocks), times[-1] - times[time])
        expected = np.array([np.convolve(one, branches, "valid") for one in later])
        later = np.array([es, cost.step_back(time, es, expected)])
        mean_es[time], mean_kva[time] = later @ probabilities[time]
    # Both KVAs of the induction have the trapezoid rule's error, which their difference has not.
    excess = np.maximum(mean_kva - cost.profile(mean_es[:, None], linear=True)[:, 0], 0)
    linear = linear_kva(cost, mean_es)
    return Profile(times, mean_es, linear + excess, linear)


def analytic_kva(portfolio: Portfolio, charge: Charge, steps: int) -> Profile:
    """Closed-form ES on a fine lattice, of which `steps` times are reported."""
    parts = math.ceil(ANALYTIC_STEPS / steps)
    es_of = partial(closed_form_es, portfolio, charge.tail)
    fine = _on_lattice(portfolio, charge, TRINOMIAL, steps * parts, es_of)
    return Profile(
        fine.times[::parts], fine.es[::parts], fine.kva[::parts], fine.linear_kva[::parts]
    )


def tree_kva(portfolio: Portfolio, charge: Charge, steps: int, inner_steps: int) -> Profile:
    """Pavlou 2.3: a second binomial tree at each node gives its ES."""
    inner = InnerScenarios.binomial(portfolio.assets.vol[0], inner_steps)

    def es_of(spots: Floats, years: float) -> Floats:
        es: Floats = inner.es(portfolio, charge.tail, spots[None, None], years)[0]
        return es

    return _on_lattice(portfolio, charge, BINOMIAL, steps, es_of)
