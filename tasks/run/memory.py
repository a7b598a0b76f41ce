"""How much memory a date holds between stages. It is measured, since it depends on the products,
the method and the market as well as on the number of trades."""

from collections.abc import Iterable

import numpy as np
import polars as pl


class ArrayMeter:
    """Adds up the arrays and frames within records, each once. The records must outlive it."""

    def __init__(self, shared: Iterable[object] = ()) -> None:
        """What is in `shared` is there whatever the number of dates, and is not looked into."""
        self._seen = set(map(id, shared))

    def new_bytes(self, record: object) -> int:
        total, waiting = 0, [record]
        while waiting:
            item = waiting.pop()
            if isinstance(item, str | int | float | type) or id(item) in self._seen:
                continue
            self._seen.add(id(item))
            if isinstance(item, np.ndarray):
                if isinstance(item.base, np.ndarray):
                    waiting.append(item.base)
                else:
                    total += item.nbytes
            elif isinstance(item, pl.DataFrame | pl.Series):
                total += int(item.estimated_size())
            elif isinstance(item, dict):
                waiting += item.values()
            elif isinstance(item, list | tuple):
                waiting += item
            else:
                waiting += getattr(item, "__dict__", {}).values()
        return total
