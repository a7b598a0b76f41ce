"""What the engine says instead of falling back, filling or dropping in silence."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal

Severity = Literal["info", "warning", "error"]
Action = Literal["flagged", "filled", "carried_forward", "ignored", "quarantined", "bounded"]
FailureReason = Literal[
    "invalid_trade",
    "unsupported",
    "missing_market_data",
    "missing_fixing",
    "below_shift",
    "smile_breakdown",
    "unusable_netting_set",
]


@dataclass(frozen=True)
class Notice:
    """A row of `data_issues`."""

    day: int
    kind: str
    key: str
    check_name: str
    severity: Severity
    action: Action
    detail: str


@dataclass(frozen=True)
class Failure:
    """A row of `trade_failures`; `trade` is a position in the book."""

    trade: int
    reason: FailureReason
    detail: str


def nearest(name: str, known: Iterable[str]) -> str:
    """The end of a notice about a name that matches nothing: the one that was probably meant."""
    spelt = {one.upper(): one for one in sorted(known)}
    close = get_close_matches(name.upper(), spelt, n=1)
    return f". Did you mean {spelt[close[0]]}?" if close else ""


class UnusableMarketError(Exception):
    """The market data cannot support the day's figures."""
