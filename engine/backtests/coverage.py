"""Do losses reach the tail as often as forecast? `tail` is one minus the confidence."""

from typing import Literal

import numpy as np
from numpy.fft import irfft, rfft
from scipy.special import bdtr, bdtrc, gammaln, xlogy

from tailbook.engine.backtests.samples import Outcome, Samples, chi_squared, normal, ratio
from tailbook.engine.numerics.arrays import Floats

# Counts whose probabilities differ by less than this are equally likely, as in R and SciPy.
_EQUALLY_LIKELY = 1e-7
# The lattice on which depths are summed. The error falls with the square of its step.
_STEPS_PER_DEPTH = 128


def moments(measure: str, tail: float) -> tuple[float, float]:
    """The mean and variance of a day's depth (Bogerd, Lemma 3.14)."""
    if measure == "var":
        return tail, tail * (1 - tail)
    return tail / 2, tail * (4 - 3 * tail) / 12


def z_coverage(
    samples: Samples, mean: float, variance: float, side: Literal["high", "both"]
) -> Outcome:
    """Bogerd 3.12 and 3.17. For ES it is Du and Escanciano's unconditional test."""
    hits, days = samples.hits, samples.length
    return normal(ratio(hits.total(hits.depth) - days * mean, np.sqrt(days * variance)), side)


def best_log_likelihood(hits: Floats, misses: Floats) -> Floats:
    trials = np.maximum(hits + misses, 1)
    return np.asarray(xlogy(hits, hits / trials) + xlogy(misses, misses / trials), np.float64)


def _likelihood_ratio(hits: Floats, misses: Floats, tail: float) -> Outcome:
    forecast = hits * np.log(tail) + misses * np.log1p(-tail)
    return chi_squared(2 * (best_log_likelihood(hits, misses) - forecast), 1)


def kupiec(samples: Samples, tail: float) -> Outcome:
    """Kupiec, "Techniques for Verifying the Accuracy of Risk Measurement Models"."""
    return _likelihood_ratio(samples.hits.counts, samples.length - samples.hits.counts, tail)


def time_until_first_failure(samples: Samples, tail: float) -> Outcome:
    """Kupiec's ratio over the days up to the first exception."""
    hits = samples.hits
    waited = hits.total(hits.day * 1.0 * (np.diff(hits.sample, prepend=-1) > 0))
    outcome = _likelihood_ratio(np.ones(len(waited)), waited, tail)
    return outcome.needing("an exception", hits.counts > 0)


def _at_least(samples: Samples, tail: float) -> Floats:
    counts = samples.hits.counts
    return np.where(counts > 0, bdtrc(np.maximum(counts - 1, 0), samples.days, tail), 1.0)


def binomial_one_sided(samples: Samples, tail: float) -> Outcome:
    return Outcome(samples.hits.counts, _at_least(samples, tail))


def binomial(samples: Samples, tail: float) -> Outcome:
    """The probability of all counts that are no likelier than the one seen."""
    counts, p_value = samples.hits.counts, np.empty(len(samples.days))
    for days in np.unique(samples.days):
        hits, chosen = np.arange(days + 1), samples.days == days
        ways = gammaln(days + 1) - gammaln(hits + 1) - gammaln(days - hits + 1)
        probability = np.exp(ways + hits * np.log(tail) + (days - hits) * np.log1p(-tail))
        rarest_first = np.sort(probability)
        seen = probability[counts[chosen].astype(np.int64)] * (1 + _EQUALLY_LIKELY)
        p_value[chosen] = np.cumsum(rarest_first)[np.searchsorted(rarest_first, seen, "right") - 1]
    return Outcome(counts, np.minimum(p_value, 1.0), "both")


def traffic_light(samples: Samples, tail: float) -> Outcome:
    """The probability of at most so many exceptions, and the p-value of at least so many."""
    at_most = np.asarray(bdtr(samples.hits.counts, samples.days, tail), np.float64)
    return Outcome(at_most, _at_least(samples, tail))


def _depth_distribution(days: int, tail: float) -> tuple[Floats, Floats]:
    """Totals, and the probability of at most each. A day's depth is 0, or else uniform."""
    most_hits = min(days, int(days * tail + 10 * np.sqrt(days * tail)) + 20)
    size = _STEPS_PER_DEPTH << (most_hits + 1).bit_length()
    one_day = np.full(_STEPS_PER_DEPTH + 1, tail / _STEPS_PER_DEPTH)
    one_day[[0, -1]] /= 2
    one_day[0] += 1 - tail
    at_most = np.cumsum(irfft(rfft(one_day, size) ** days, size))
    totals = (np.arange(size) + 0.5) / _STEPS_PER_DEPTH
    return np.append(0.0, totals), np.append((1 - tail) ** days, np.clip(at_most, 0.0, 1.0))


def es_traffic_light(samples: Samples, tail: float) -> Outcome:
    """Costanzino and Curran, "A Simple Traffic Light Approach to Backtesting Expected Shortfall":
    the light of VaR, on the sum of the depths."""
    total, at_most = samples.hits.total(samples.hits.depth), np.empty(len(samples.days))
    for days in np.unique(samples.days):
        chosen = samples.days == days
        at_most[chosen] = np.interp(total[chosen], *_depth_distribution(int(days), tail))
    return Outcome(at_most, np.where(total > 0, 1 - at_most, 1.0))
