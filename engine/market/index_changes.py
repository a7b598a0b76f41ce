"""A curve whose quotes pass from one index to another. The spread between them is no move."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from tailbook.engine.market.curve_history import CurveHistory, tenor_grid
from tailbook.engine.market.factors import BASIS_POINT
from tailbook.engine.market.gaps import borrow_moves
from tailbook.engine.notices import Notice
from tailbook.engine.numerics.arrays import Floats


def spliced(
    history: CurveHistory, used: Sequence[str], quotes: Mapping[str, Floats]
) -> tuple[CurveHistory, list[Notice]]:
    """`used[day]` names the index that made the curve, and `quotes[index]` are [day, tenor].

    The move across a change is that of an index which is quoted on both sides of it, else zero.
    """
    grid, currency = tenor_grid(history.tenors), history.model.currency
    rates, jumps, notices = history.par_rates, np.zeros(history.par_rates.shape), []
    for before, row in pairwise(np.flatnonzero(history.is_quoted).tolist()):
        old, new = used[before], used[row]
        if old == new or np.isnan(step := rates[row] - rates[row - 1]).all():
            continue
        move, instead = np.zeros(len(step)), "neither is quoted on both days, so it stands still"
        for index in (old, new):  # the new one counts, if both could
            if not np.isnan(own := quotes[index][row] - quotes[index][before]).all():
                move, instead = borrow_moves(own[None], grid)[0], f"it takes the move of {index}"
        jumps[row] = borrow_moves((step - move)[None], grid)[0]
        detail = (
            f"the curve passes from {old} to {new}. The step of "
            f"{np.nanmean(step - move) / BASIS_POINT:+.1f}bp between them is no market move; "
            f"in scenarios and the hypothetical P&L {instead}"
        )
        day, key = int(history.days[row]), f"{currency} {new}"
        notices.append(Notice(day, history.kind, key, "index_change", "warning", "flagged", detail))
    return replace(history, index_jumps=jumps) if notices else history, notices
