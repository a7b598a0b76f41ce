"""What a page is made of, and how its figures are written."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

Tone = Literal["", "good", "warning", "bad"]
_LIGHTS: dict[str, Tone] = {"green": "good", "yellow": "warning", "amber": "warning", "red": "bad"}
LONGEST_TEXT = 300
INCOMPLETE = "incomplete"
REGIME_TITLES = {
    "basel_standardised": "Basel II",
    "basel_2_5": "Basel 2.5",
    "frtb_sa": "FRTB SA",
    "frtb_ima": "FRTB IMA",
}


@dataclass(frozen=True)
class Cell:
    text: str
    is_number: bool = False
    tone: Tone = ""
    aside: str = ""  # in small type, after the text


@dataclass(frozen=True)
class Table:
    title: str
    headings: list[str]
    rows: list[list[Cell]]
    more: str = ""  # what was left out
    is_wide: bool = False

    @property
    def has_numbers(self) -> list[bool]:
        """By column."""
        return [any(cell.is_number for cell in column) for column in zip(*self.rows, strict=True)]


@dataclass(frozen=True)
class Chart:
    title: str
    figure: dict[str, Any]  # for plotly.js
    is_wide: bool = False
    height: int = 300


@dataclass(frozen=True)
class Finding:
    text: str
    tone: Tone = ""


@dataclass(frozen=True)
class Tile:
    title: str
    value: str
    note: str
    tone: Tone = ""


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Table | Chart | None]
    findings: Sequence[Finding] = ()

    def __bool__(self) -> bool:
        return bool(self.findings) or any(self.blocks)


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    findings: list[Finding]
    tiles: list[Tile]
    overview: Section
    sections: list[Section] = field(default_factory=list)
    footer: str = ""


def money(value: float | None, *, signed: bool = False) -> str:
    if value is None:
        return ""
    return f"{value:{'+' * (signed and abs(value) > 0.5)}z,.0f}".replace("-", "\N{MINUS SIGN}")


def brief(value: float, *, signed: bool = False) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "m")):
        if abs(value) >= size:
            return f"{value / size:{'+' * signed},.2f}{suffix}".replace("-", "\N{MINUS SIGN}")
    return money(value, signed=signed) if signed or not 0.005 < value < 100 else f"{value:.2f}"


def words(name: str) -> str:
    return name.replace("_", " ")


def light(colour: str | None) -> Cell:
    """The word is always there, for a reader who cannot tell the colours apart."""
    return Cell(colour, tone=_LIGHTS[colour]) if colour in _LIGHTS else Cell("")


def completeness(is_complete: bool) -> Cell:
    return Cell("") if is_complete else Cell(INCOMPLETE, tone="warning")


def _cell(value: Any) -> Cell:
    if isinstance(value, Cell):
        return value
    if isinstance(value, float):
        return Cell(money(value), is_number=True)
    if isinstance(value, int):
        return Cell(f"{value:,}", is_number=True)
    text = "" if value is None else str(value)
    return Cell(text if len(text) <= LONGEST_TEXT else f"{text[:LONGEST_TEXT]}…")


def table(
    title: str,
    headings: Sequence[str],
    rows: Iterable[Sequence[Any]],
    *,
    most: int = 20,
    view: str = "",
    is_wide: bool = False,
) -> Table | None:
    """None if it has no rows. A column that is empty throughout is left out."""
    rows = list(rows)
    cells = [[_cell(value) for value in row] for row in rows[:most]]
    used = [n for n in range(len(headings)) if any(row[n].text for row in cells)]
    rest = len(rows) - len(cells)
    more = f"And {rest:,} more" + (f", in the view {view}." if view else ".") if rest else ""
    shown = [[row[n] for n in used] for row in cells]
    return Table(title, [headings[n] for n in used], shown, more, is_wide) if cells else None
