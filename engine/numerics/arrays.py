"""Array types, and lists of lists stored flat."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
# The floats in a cache line, and in the widest register.
VECTOR = 8
NO_INTS, NO_FLOATS = np.empty(0, dtype=np.int64), np.empty(0)


def offsets_of(counts: Ints) -> Ints:
    """Where each list starts in the flat array, followed by the total length."""
    offsets = np.zeros(len(counts) + 1, dtype=np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets


def owners_of(counts: Ints) -> Ints:
    """For each element of the flat array, the list that it belongs to."""
    return np.repeat(np.arange(len(counts)), counts)


def ranges(starts: Ints, counts: Ints) -> Ints:
    """`range(start, start + count)` for each pair, concatenated."""
    offsets = offsets_of(counts)
    return np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], counts)


def distinct(values: Ints) -> tuple[Ints, Ints]:
    """Sorted distinct values and each input's position among them, for a narrow range."""
    if len(values) == 0:
        return values, values
    lowest = values.min()
    seen = np.zeros(values.max() - lowest + 1, dtype=np.bool_)
    seen[values - lowest] = True
    return np.flatnonzero(seen) + lowest, (np.cumsum(seen) - 1)[values - lowest]


def aligned(rows: int, columns: int) -> Floats:
    """An empty table that starts on a cache line, as its rows do if they are whole vectors."""
    spare = np.empty(rows * columns + VECTOR)
    first = -spare.ctypes.data // spare.itemsize % VECTOR
    return spare[first : first + rows * columns].reshape(rows, columns)
