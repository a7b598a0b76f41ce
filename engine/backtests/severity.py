"""Are losses in the tail as large as the ES says? `tail` is one minus its confidence."""

from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr, ndtri, stdtr

from tailbook.engine.backtests.samples import Hits, Outcome, Samples, chi_squared, ratio
from tailbook.engine.numerics.arrays import Bools, Floats

# A loss that the forecast held impossible counts as this likely.
LEAST_PROBABILITY = 1e-12
_POSITIVE_ES = "an ES above zero on every day"
_PROBIT_RANGE = (-1000.0, 24.0)
_BISECTIONS = 32
_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)
# Residuals that spread by less than this are equal but for rounding.
_LEAST_SPREAD = 1e-12


def _past_var(samples: Samples) -> tuple[Hits, Floats]:
    """The losses past the VaR, with each as a multiple of its ES for `depth`; and those VaRs."""
    sample, day = np.divmod(np.flatnonzero(-samples.pnl > samples.var), samples.pnl.shape[1])
    counts, es = np.bincount(sample, minlength=len(samples.days)), samples.es[sample, day]
    hits = Hits(sample, day, ratio(-samples.pnl[sample, day], es), counts.astype(np.float64))
    return hits, ratio(samples.var[sample, day], es)


def _mcneil_frey(hits: Hits, has_es: Bools) -> dict[str, Outcome]:
    """McNeil and Frey, "Estimation of Tail-Related Risk Measures for Heteroscedastic Financial
    Time Series": Student's t of the excess over the ES. The ES stands in for their volatility."""
    mean = ratio(hits.total(hits.depth), hits.counts)
    spread = np.sqrt(ratio(hits.total((hits.depth - mean[hits.sample]) ** 2), hits.counts - 1))
    score = ratio((mean - 1) * np.sqrt(hits.counts), spread * (spread > _LEAST_SPREAD))
    degrees, needs = np.maximum(hits.counts - 1, 1), f"two unequal exceptions, and {_POSITIVE_ES}"
    one_sided = Outcome(score, stdtr(degrees, -score))
    two_sided = Outcome(score, 2 * stdtr(degrees, -np.abs(score)), "both")
    return {
        "mcneil_frey": one_sided.needing(needs, has_es),
        "mcneil_frey_two_sided": two_sided.needing(needs, has_es),
    }


def against_es(samples: Samples, tail: float) -> dict[str, Outcome]:
    """Z1 and Z2 are from Acerbi and Székely, "Backtesting Expected Shortfall", and the third from
    their "The minimally biased backtest for ES", relative to the ES. Each is zero on average for a
    true forecast, and negative where risk is understated."""
    (hits, own_share), days = _past_var(samples), samples.length
    has_es = ~np.isnan(samples.var_share)
    losses, excess = hits.total(hits.depth), hits.total(hits.depth - own_share)
    statistics = {
        "z1": (1 - ratio(losses, hits.counts), f"an exception, and {_POSITIVE_ES}"),
        "z2": (1 - ratio(losses, days * tail), _POSITIVE_ES),
        "minimally_biased": (1 - samples.var_share - ratio(excess, days * tail), _POSITIVE_ES),
    }
    outcomes = {}
    for name, (statistic, needs) in statistics.items():
        outcome = Outcome(statistic, None, "low").needing(needs, has_es)
        outcomes[f"acerbi_szekely_{name}"] = outcome
        outcomes[f"acerbi_szekely_{name}_two_sided"] = replace(outcome, side="both")
    return outcomes | _mcneil_frey(hits, has_es)


def berkowitz_tail(samples: Samples, tail: float, points: int | None) -> Outcome:
    """Berkowitz, "Testing Density Forecasts, with Applications to Risk Management": the normal
    quantiles of the tail probabilities, censored at the VaR, against any mean and variance.

    A tail of few `points` gives a range of probabilities, of which the middle is taken. In the
    precision and the probit of a quiet day the likelihood is concave, and the first has a closed
    form given the second.
    """
    hits = samples.hits
    probability = tail * (1 - hits.depth + np.minimum(hits.depth, 1 / points if points else 0) / 2)
    beyond = ndtri(tail) - ndtri(np.maximum(probability, LEAST_PROBABILITY))
    count, quiet = hits.counts, samples.length - hits.counts
    first, second = hits.total(beyond), hits.total(beyond**2)

    def best_precision(probit: Floats) -> Floats:
        root = np.sqrt((probit * first) ** 2 + 4 * count * second)
        return np.where(count > 0, ratio(root - probit * first, 2 * second), 1.0)

    def log_likelihood(probit: Floats, precision: Floats) -> Floats:
        squares = precision**2 * second + 2 * precision * probit * first + count * probit**2
        return np.asarray(count * np.log(precision) - squares / 2 + quiet * log_ndtr(probit))

    low, high = (np.full(len(count), end) for end in _PROBIT_RANGE)
    for _ in range(_BISECTIONS):
        probit = (low + high) / 2
        hazard = np.exp(-(probit**2) / 2 - _LOG_ROOT_TWO_PI - log_ndtr(probit))
        is_rising = quiet * hazard >= best_precision(probit) * first + count * probit
        low, high = np.where(is_rising, probit, low), np.where(is_rising, high, probit)
    forecast = log_likelihood(np.full(len(count), -ndtri(tail)), np.ones(len(count)))
    outcome = chi_squared(2 * (log_likelihood(low, best_precision(low)) - forecast), 2)
    has_spread = count * second - first**2 > _LEAST_SPREAD * count * second
    return outcome.needing("a quiet day, or two unequal exceptions", (quiet > 0) | has_spread)
