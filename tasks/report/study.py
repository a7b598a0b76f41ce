"""The page of a study of scenario methods."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tailbook.tasks.common.errors import InputError
from tailbook.tasks.common.wording import counted
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.report import backtests, charts
from tailbook.tasks.report.html import write_page
from tailbook.tasks.report.parts import Cell, Finding, Page, Section, Tile, table
from tailbook.tasks.report.source import Source
from tailbook.tasks.store.published import current_reading

MOST_VARIANTS, MOST_DRAWN = 60, 12
_PERIODS = {
    "all": "The whole window",
    "choosing": "Up to the split, where the choice is made",
    "judging": "After the split",
}
_SIDES = {"long": "The book as it is held", "short": "Its mirror image"}


def _number(value: float | None, digits: int) -> Cell:
    return Cell("" if value is None else f"{value:,.{digits}f}", is_number=True)


def _ranking(source: Source, period: str) -> Section:
    found = source.records("study_ranking", period=period)
    rows = [
        (
            one["rank"],
            Cell(one["variant"], aside="chosen" * one["is_chosen"]),
            Cell(
                f"{one['rejected']} of {one['passed'] + one['rejected']}",
                True,
                "warning" if one["rejected"] else "",
            )
            if one["rank"]
            else Cell("failed on some days", tone="bad"),
            _number(one["fissler_ziegel"], 4),
            _number(one["fissler_ziegel_p"], 3),
            one["quantile_loss"],
        )
        for one in found
    ]
    headings = [
        "Rank",
        "Variant",
        "Tests rejected",
        "ES score",
        "p against the best",
        f"VaR score ({source.currency})",
    ]
    title = f"{_PERIODS[period]}; a lower score is better"
    return Section(
        "", [table(title, headings, rows, most=MOST_VARIANTS, view="study_ranking", is_wide=True)]
    )


def _findings(source: Source, chosen: dict[str, Any] | None) -> Iterator[Finding]:
    if chosen is None:
        yield Finding("No variant could forecast every day, so none is chosen.", "bad")
    else:
        text = (
            f"{chosen['variant']} is chosen: it has the best score of those with fewest rejections"
        )
        if chosen["rejected"]:
            yield Finding(
                f"{text}. Even it fails {counted(chosen['rejected'], 'test')}.", "warning"
            )
        elif chosen["passed"]:
            yield Finding(f"{text}, and no test rejects it.", "good")
        else:
            yield Finding(f"{text}, but there are too few days to test it.", "warning")
    if omitted := len(source.rows("study_omissions").rows):
        yield Finding(
            f"{omitted:,} days or trades were left out; they are listed below.", "warning"
        )


def _of_chosen(source: Source, variant: str, period: str) -> list[Section]:
    drawn = [
        backtests.forecast_chart(
            title,
            source.columns("study_history", variant=variant, side=side),
            source.known,
            source.currency,
        )
        for side, title in _SIDES.items()
    ]
    tests = source.records("study_backtests", variant=variant, period=period)
    return [
        Section(f"P&L against the forecasts of {variant}", drawn),
        Section(
            f"Its backtests: {_PERIODS[period].lower()}",
            [],
            [backtests.in_words(_SIDES[one["side"]], one) for one in tests],
        ),
    ]


def write_study_page(workspace: Workspace, study_id: int, file: Path | None = None) -> Path:
    with current_reading(workspace) as connection:
        found = Source(connection, {"study_id": study_id}, "").records("study")
        if not found:
            raise InputError(f"There is no study {study_id}; the view `studies` lists them.")
        about = found[0]
        source = Source(connection, about, json.loads(about["settings"])["base_currency"])
        first, last = ("choosing", "judging") if about["split_date"] else ("all", "all")
        ranked = source.records("study_ranking", period=first)
        chosen = next((one for one in ranked if one["is_chosen"]), None)
        scored = [one for one in ranked if one["rank"] and one["fissler_ziegel"] is not None][
            :MOST_DRAWN
        ]
        behind = charts.ranking(
            "How far each lies behind the best",
            [one["variant"] for one in scored],
            [one["fissler_ziegel"] - scored[0]["fissler_ziegel"] for one in scored],
            "Fissler-Ziegel score, less the lowest",
            digits=4,
            is_wide=True,
        )
        omissions = table(
            "",
            ["Day", "Trade", "Why"],
            source.rows("study_omissions").rows,
            view="study_omissions",
            is_wide=True,
        )
        page = Page(
            f"Study {study_id}: which method forecasts best?",
            f"{workspace.root.name} · the book {about['book']} · "
            f"{about['first_date']} to {about['last_date']}",
            list(_findings(source, chosen)),
            [
                Tile(
                    "Variants",
                    f"{len(ranked):,}",
                    f"{sum(not one['rank'] for one in ranked)} failed on some day",
                ),
                Tile(
                    "Days tested",
                    f"{about['days']:,}",
                    f"split on {about['split_date']}" if about["split_date"] else "no split",
                ),
                Tile(
                    "Never rejected",
                    f"{sum(bool(one['passed']) and not one['rejected'] for one in ranked)}",
                    "by coverage or independence",
                ),
            ],
            _ranking(source, first),
            [
                Section("Scores", [behind if len(scored) > 1 else None]),
                Section("Out of sample", _ranking(source, last).blocks if last != first else []),
                *(_of_chosen(source, chosen["variant"], last) if chosen else ()),
                Section("Left out", [omissions]),
            ],
            f"Finished {about['finished']:%Y-%m-%d %H:%M} UTC, "
            f"by tailbook {about['code_version']}.",
        )
    return write_page(page, file or workspace.reports / f"study_{study_id}.html")
