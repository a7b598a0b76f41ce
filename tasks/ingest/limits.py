"""The most that one file may hold. Each is checked before the work that it would make."""

from tailbook.tasks.common.errors import InputError

MOST_BYTES = 1 << 30  # unpacked
MOST_ROWS = 10_000_000
MOST_COLUMNS = 5_000
MOST_CELLS = 200_000_000
LONGEST_CELL = 10_000


def require_within(name: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"{name} has more than {limit:,} {what}, the limit. Split it up.")


def require_size(name: str, size: int) -> None:
    require_within(name, size, MOST_BYTES, "bytes, unpacked")


def require_shape(name: str, rows: int, columns: int) -> None:
    require_within(name, rows, MOST_ROWS, "rows")
    require_within(name, columns, MOST_COLUMNS, "columns")
    require_within(name, rows * columns, MOST_CELLS, "cells")


def too_long(name: str, line: int) -> InputError:
    return InputError(
        f"{name}, line {line}: a cell is longer than {LONGEST_CELL:,} characters, the limit. "
        "Is a closing quote missing?"
    )
