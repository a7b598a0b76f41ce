"""Low-discrepancy normal numbers, and Brownian paths built from them.

Each replicate is the same point set under its own random shift. Replicates are independent and
unbiased, so their spread gives a standard error.
"""

from collections import deque
from functools import cache

import numpy as np
from scipy.special import ndtri

from tailbook.engine.numerics.arrays import Floats
from tailbook.engine.numerics.jit import kernel

# Later dimensions matter little, and are drawn at random.
LOW_DISCREPANCY_DIMENSIONS = 64
_SMALLEST_UNIFORM = 2.0**-53


@cache
def _point_set(count: int, dimensions: int) -> Floats:
    """[dimension, point]: one point in each stratum of the first dimension, then Sobol's."""
    strata = np.arange(count)[None] / count
    if dimensions == 1:
        return strata
    from scipy.stats.qmc import Sobol  # slow to import

    sobol = Sobol(dimensions - 1, scramble=False).random_base2((count - 1).bit_length())
    return np.vstack([strata, sobol[:count].T])


def even_normals(
    random: np.random.Generator, dimensions: int, replicates: int, count: int
) -> Floats:
    """[dimension, replicate, point]"""
    even = min(dimensions, LOW_DISCREPANCY_DIMENSIONS)
    shifted = _point_set(count, even)[:, None] + random.random((even, replicates, 1))
    shifted -= shifted >= 1
    rest = random.standard_normal((dimensions - even, replicates, count))
    return np.concatenate([ndtri(np.maximum(shifted, _SMALLEST_UNIFORM)), rest])


@kernel
def _fill(before: Floats, after: Floats, share: float, std_dev: float, middle: Floats) -> None:
    for path in range(len(middle)):
        mean = before[path] + share * (after[path] - before[path])
        middle[path] = mean + std_dev * middle[path]


def brownian_bridge(times: Floats, normals: Floats) -> Floats:
    """[time, ...] from `normals[rank, ...]`, with `times[0]` = 0. The first rank sets the end of
    each path and the next its middle, so that the best numbers shape most of it."""
    last, flat = len(times) - 1, normals.reshape(len(normals), -1)
    paths = np.zeros((len(times), flat.shape[1]))
    paths[last] = np.sqrt(times[last]) * flat[0]
    gaps, rank = deque([(0, last)]), 1
    while gaps:
        left, right = gaps.popleft()
        if right - left > 1:
            middle = (left + right) // 2
            share = (times[middle] - times[left]) / (times[right] - times[left])
            paths[middle] = flat[rank]
            std_dev = (share * (times[right] - times[middle])) ** 0.5
            _fill(paths[left], paths[right], share, std_dev, paths[middle])
            gaps += [(left, middle), (middle, right)]
            rank += 1
    return paths.reshape(len(times), *normals.shape[1:])


def root_of(covariance: Floats, exposure: Floats | None = None) -> Floats:
    """[series, factor] L with L Lᵀ the covariance, strongest factor first; or with the first
    factor the only one that moves `exposure` · series."""
    variances, directions = np.linalg.eigh(covariance)
    kept = np.flatnonzero(variances > 1e-14 * variances[-1])[::-1]
    root: Floats = directions[:, kept] * np.sqrt(variances[kept])
    if exposure is not None and (along := exposure @ root).any():
        root = root @ np.linalg.qr(along[:, None], mode="complete").Q
    return root


def standard_error(replicates: Floats) -> Floats:
    """Of the mean over the last axis."""
    error: Floats = replicates.std(axis=-1, ddof=1) / np.sqrt(replicates.shape[-1])
    return error
