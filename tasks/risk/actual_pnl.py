"""The P&L that the desks reported for a day, by book."""

from collections import defaultdict
from collections.abc import Mapping

from tailbook.engine.measures.hierarchy import Hierarchy, parent_of
from tailbook.engine.notices import Action, Notice

# Reported figures are often rounded to whole units.
_ROUNDING_PER_BOOK = 1.0


def actual_by_book(
    books: Hierarchy, reported: Mapping[str, float], day: int, kind: str
) -> tuple[list[float | None], list[Notice]]:
    """A book with no figure takes the sum of its parts, if all have one and it has no trades of its
    own. `books` are those of the day before, whose forecasts the P&L tests."""
    if not reported:
        return [None] * len(books.names), []
    notices = []

    def flag(book: str, check: str, action: Action, detail: str) -> None:
        notices.append(Notice(day, kind, book, check, "warning", action, detail))

    for book in sorted(set(reported) - set(books.names)):
        detail = "no book of this name held a trade on the business day before"
        flag(book, "unknown_book", "ignored", detail)
    has_trades = set(books.leaves)
    parts: dict[str, list[float | None]] = defaultdict(list)
    actual: dict[str, float | None] = {}
    for book in reversed(books.names):  # a book's parts come after it
        known = [pnl for pnl in parts[book] if pnl is not None]
        is_whole = known and len(known) == len(parts[book]) and book not in has_trades
        actual[book] = reported.get(book, sum(known) if is_whole else None)
        if is_whole and abs(reported.get(book, sum(known)) - sum(known)) > _ROUNDING_PER_BOOK * len(
            known
        ):
            detail = f"it is {reported[book]:,.0f}, and its parts add up to {sum(known):,.0f}"
            flag(book, "parts_differ", "flagged", detail)
        parts[parent_of(book)].append(actual[book])
    return [actual[book] for book in books.names], notices
