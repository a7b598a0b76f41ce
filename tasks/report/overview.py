"""The first screen: the figures, what moved them, and whether anything is wrong."""

from collections.abc import Iterator
from typing import Any

from tailbook.tasks.common.wording import counted, measure_title
from tailbook.tasks.report.parts import (
    INCOMPLETE,
    REGIME_TITLES,
    Cell,
    Finding,
    Section,
    Tile,
    Tone,
    brief,
    light,
    money,
    table,
    words,
)
from tailbook.tasks.report.source import Source

MOST_BOOKS, MOST_FINDINGS_OF_A_KIND = 12, 3
NEAR_LIMIT = 0.9
# By book and figure: today's value, and that of the business day before if it was produced.
Figures = dict[str, dict[str, tuple[float, float | None]]]


def _tone_of_use(used: float) -> Tone:
    return "bad" if used > 1 else "warning" if used >= NEAR_LIMIT else ""


def _some(books: list[str]) -> str:
    return ", ".join(books[:MOST_FINDINGS_OF_A_KIND]) + ", …" * (
        len(books) > MOST_FINDINGS_OF_A_KIND
    )


def _use(limit: dict[str, Any]) -> Cell:
    if limit["value"] is None:
        return Cell("no figure", tone="bad")
    used, is_complete = limit["used"], limit["is_complete"]
    tone = _tone_of_use(used) or ("" if is_complete else "warning")
    return Cell(f"{used:.0%}", True, tone, "" if is_complete else INCOMPLETE)


class Overview:
    def __init__(self, source: Source) -> None:
        self.source, known = source, source.known
        self.figures: Figures = {}
        self.incomplete: set[tuple[str, str]] = set()  # of books and figures
        for book, figure, value, before, is_complete in source.rows("figures").rows:
            self.figures.setdefault(book, {})[figure] = value, before
            if not is_complete:
                self.incomplete.add((book, figure))
        self.titles = {
            "var": measure_title("var", known["var_confidence"]),
            "es": measure_title("es", known["es_confidence"]),
        } | {
            name: title
            for name, title in ({"kva": "KVA"} | REGIME_TITLES).items()
            if name in self.figures["total"]
        }
        self.problems = source.records("problems")[0]
        self.limits = source.records("limits")
        self.lights = {
            one["book"]: one for one in source.records("backtests") if one["measure"] == "var"
        }

    def _problems(self, found: dict[str, Any]) -> Iterator[Finding]:
        for (description,) in self.source.rows("failed_stages").rows:
            yield Finding(f"The stage {description}.", "bad")
        if found["failed_trades"]:
            text = f"{counted(found['failed_trades'], 'trade')} could not be priced in some figure"
            books = sorted({book for book, _ in self.incomplete} - {"total"})
            where = f", in {_some(books)}" if books else ""
            yield Finding(f"{text}, so those figures are incomplete{where}.", "bad")
        for text in (found["at_stake"] or [])[:MOST_FINDINGS_OF_A_KIND]:
            yield Finding(f"The P&L is provisional in {text}.", "bad")
        for text in (found["closed_books"] or [])[:MOST_FINDINGS_OF_A_KIND]:
            yield Finding(f"Check {text}.", "bad")
        if found["stale"]:
            yield Finding(f"These figures are stale: {found['stale']} changed since.", "bad")
        if found["no_capital"]:
            yield Finding(f"There is no capital figure for {found['no_capital']}.", "bad")
        breaches = [one for one in self.limits if not one["is_complete"] or one["used"] > 1]
        for one in breaches[:MOST_FINDINGS_OF_A_KIND]:
            what = f"{measure_title(one['measure'], one['confidence'])} of {one['book']}"
            use = "has no figure" if one["value"] is None else f"is at {one['used']:.0%}"
            if one["value"] is not None and not one["is_complete"]:
                use += " on a figure that lacks a trade"
            yield Finding(f"The limit on {what} {use}.", "bad")
        if (rest := len(breaches) - MOST_FINDINGS_OF_A_KIND) > 0:
            yield Finding(f"{rest:,} more limits are breached or unchecked.", "bad")
        if books := found["exceptions"]:
            yield Finding(
                f"Today's loss exceeded yesterday's {self.titles['var']} in {_some(books)}.",
                "warning",
            )
        if unused := found["unused_settings"]:
            yield Finding(f"These settings match nothing: {_some(unused)}.", "warning")
        counts = [
            f"{found[name]:,} {name}"
            for name in ("quarantined", "filled", "flagged")
            if found[name]
        ]
        if counts:
            yield Finding(f"Today's data has issues, listed below: {', '.join(counts)}.", "warning")

    def findings(self) -> list[Finding]:
        found = self.problems
        clear = "Every trade was priced, and today's data passed its checks."
        clear += " No limit is breached." * bool(self.limits)
        findings = list(self._problems(found)) or [Finding(clear, "good")]
        if caveats := found["caveats"]:
            findings.append(
                Finding(f"The models give {counted(caveats, 'caveat')}, listed below.", "warning")
            )
        return findings

    def tiles(self) -> Iterator[Tile]:
        for name, title in self.titles.items():
            value, before = self.figures["total"][name]
            note = "no figure the day before"
            if before is not None:
                share = (
                    f" ({value / before - 1:+.1%})".replace("-", "\N{MINUS SIGN}")
                    if before > 0 and abs(value / before - 1) >= 0.0005
                    else ""
                )
                note = f"{brief(value - before, signed=True)}{share}"
            heading = title + " capital" * (name in REGIME_TITLES)
            if ("total", name) in self.incomplete:
                yield Tile(heading, brief(value), f"{INCOMPLETE}; {note}", "warning")
            else:
                yield Tile(heading, brief(value), note)
        if (tested := self.lights.get("total")) and (colour := light(tested["light"])).text:
            note = f"{counted(tested['exceptions'], 'exception')} in {tested['observations']} days"
            yield Tile("Traffic light", colour.text.title(), note, colour.tone)
        for one in [one for one in self.limits if one["value"] is not None][:1]:
            note = f"{one['book'][:40]}, {measure_title(one['measure'], one['confidence'])}"
            use = _use(one)
            yield Tile(
                "Top limit use", use.text, note + f"; {use.aside}" * bool(use.aside), use.tone
            )

    def _book_row(self, book: str) -> list[Any]:
        own = self.figures[book]

        def figure(name: str, *, with_change: bool = False) -> Cell:
            value, before = own.get(name, (None, None))
            change = (
                value - before if with_change and value is not None and before is not None else None
            )
            if (book, name) in self.incomplete:
                return Cell(money(value), True, "warning", INCOMPLETE)
            if name == "pnl" and book in (self.problems["provisional"] or ()):
                return Cell(money(value), True, "warning", "provisional")
            return Cell(money(value), is_number=True, aside=money(change, signed=True))

        fullest = next((one for one in self.limits if one["book"] == book), None)
        return [
            book,
            figure("pv"),
            figure("pnl"),
            *(figure(name, with_change=name in ("var", "es")) for name in self.titles),
            _use(fullest) if fullest else None,
            light(self.lights.get(book, {}).get("light")),
        ]

    def _drivers(self) -> Iterator[Finding]:
        value, before = self.figures["total"]["es"]
        if before is None:
            return
        moved = "rose" if value > before else "fell"
        text = f"{self.titles['es']} {moved} by {money(abs(value - before))} since the day before"
        parts = [
            f"{name} {money(x, signed=True)}"
            for name, x in self.source.rows("change_by_trades").rows
        ]
        yield Finding(
            f"{text}: {'; '.join(parts)}."
            if len(parts) > 1 or any("amended" in part for part in parts)
            else f"{text}, with no trade added or closed."
            if parts
            else f"{text}."
        )
        for by, rows in (("risk class", "change_by_class"), ("book", "change_by_book")):
            if len(changes := self.source.rows(rows).rows) > 1:
                largest = "; ".join(f"{name} {money(x, signed=True)}" for name, x in changes[:3])
                yield Finding(
                    f"The largest changes by {by}: {words(largest) if by != 'book' else largest}."
                )
        tail = self.source.records("change_of_tail")[0]
        days = [
            f"{', '.join(map(str, tail[way][:3]))} {way}"
            for way in ("entered", "left")
            if tail[way]
        ]
        if days:
            yield Finding(f"In the tail of the scenarios, {' and '.join(days)}.")

    def section(self) -> Section:
        """The shallowest books with most risk, in the order of their paths."""
        books = sorted(
            self.figures,
            key=lambda b: (b != "total", b.count("/"), -self.figures[b].get("es", (0, 0))[0]),
        )
        books[:MOST_BOOKS] = sorted(books[:MOST_BOOKS], key=lambda b: (b != "total", b.split("/")))
        headings = ["Book", "PV", "P&L", *self.titles.values(), "Limit use", "Light"]
        has_changes = self.figures["total"]["es"][1] is not None
        by_book = table(
            f"By book, in {self.source.currency}"
            + "; the small figures are changes on the day" * has_changes,
            headings,
            map(self._book_row, books),
            most=MOST_BOOKS,
            view="risk_measures",
            is_wide=True,
        )
        return Section("", [by_book], list(self._drivers()))
