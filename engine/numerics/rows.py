"""Weighted sums of a table's rows, in passes that vectorise along them."""

from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.numerics.intrinsics import multiply_add
from tailbook.engine.numerics.jit import lean


@lean
def weighted_rows(table: Floats, rows: Ints, weights: Floats, out: Floats) -> None:
    """out = Σ weights[i] · table[rows[i]], added in order, four rows a pass.

    The last pass is filled up with its last row, at no weight.
    """
    last = len(rows) - 1
    if last < 0:
        for s in range(len(out)):
            out[s] = 0.0
    for term in range(0, len(rows), 4):
        a, b = table[rows[term]], table[rows[min(term + 1, last)]]
        c, d = table[rows[min(term + 2, last)]], table[rows[min(term + 3, last)]]
        wa = weights[term]
        wb = weights[term + 1] if term + 1 <= last else 0.0
        wc = weights[term + 2] if term + 2 <= last else 0.0
        wd = weights[term + 3] if term + 3 <= last else 0.0
        if term == 0:
            for s in range(len(out)):
                half = multiply_add(wb, b[s], wa * a[s])
                out[s] = multiply_add(wd, d[s], multiply_add(wc, c[s], half))
        else:
            for s in range(len(out)):
                half = multiply_add(wb, b[s], multiply_add(wa, a[s], out[s]))
                out[s] = multiply_add(wd, d[s], multiply_add(wc, c[s], half))
