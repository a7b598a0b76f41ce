"""The stored run that a what-if starts from, and further trades under its scenarios."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl

from tailbook.engine.time.dates import to_day
from tailbook.tasks.common.errors import InputError, TailbookError
from tailbook.tasks.common.version import code_version
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.market.data import MarketData
from tailbook.tasks.plan.stages import LATE_DATE_STAGES
from tailbook.tasks.publish.baseline import Vectors, unpacked
from tailbook.tasks.risk.scenarios import DayBook, Evaluation, Scenarios
from tailbook.tasks.settings import Settings
from tailbook.tasks.store.database import OFFICIAL, scalar, sql
from tailbook.tasks.store.published import current_reading
from tailbook.tasks.validate.portfolio import Holdings
from tailbook.tasks.validate.suites import quick_findings
from tailbook.tasks.validate.trades import known_trades, portfolio_of, with_checks

# The error for a trade, from its id and the reason.
Refusal = Callable[[str, str], InputError]


@dataclass(frozen=True)
class Baseline:
    as_of: date
    settings: Settings
    data: MarketData
    vectors: Vectors
    pv: dict[str, float]
    workspace: Workspace
    last_load_id: int
    run_id: int
    failed_stages: frozenset[str]  # their figures have no `before`

    @cached_property
    def scenarios(self) -> Scenarios:
        return Scenarios(self.data, self.settings)

    @property
    def row(self) -> int:
        return len(self.data.market.days) - 1

    def known_trades(self, trade_ids: list[str]) -> pl.DataFrame:
        with current_reading(self.workspace) as connection:
            rows = known_trades(connection, self.last_load_id, self.as_of, self.as_of)
        return rows.filter(pl.col("trade_id").is_in(trade_ids)).drop("held_from", "held_until")

    def held(self, rows: pl.DataFrame, refuse: Refusal) -> Holdings:
        for trade_id in rows.filter(pl.col("trade_id").is_duplicated())["trade_id"].head(1):
            raise refuse(trade_id, "it has rows of several dates, and a what-if takes one")
        rows = with_checks(rows.with_columns(digest=0).sort("trade_id"), self.settings)
        found = quick_findings("trades", rows, self.settings.data.model_dump())
        portfolio = portfolio_of(rows, rows[found["row"]].hstack(found), self.settings)
        held = portfolio.held_on(to_day(self.as_of))
        for trade_id, why in held.refused["trade_id", "detail"].head(1).rows():
            raise refuse(trade_id, why)
        for trade_id in rows.join(held.names, "trade_id", "anti")["trade_id"].head(1):
            why = f"it is not held on {self.as_of}; leave `booked` and `closed` empty"
            raise refuse(trade_id, why)
        return held

    def _require_same_scenarios(self, book: DayBook, what: str) -> None:
        settings, old, new = self.settings, self.vectors.requirements, book.requirements
        days = [
            self.scenarios.days(one, book.portfolio.day, settings.window)
            for one in (old, old | new)
        ]
        if not np.array_equal(days[0], days[1]) or (
            settings.fits_factors_jointly and old | new != old
        ):
            raise TailbookError(
                f"{what} bring risk factors that would change the scenarios of the whole book, so "
                "its stored P&L does not serve. Load them into a copy of the workspace, and run it."
            )

    def evaluate(
        self, rows: pl.DataFrame, what: str, refuse: Refusal
    ) -> tuple[Holdings, Evaluation]:
        """Under the official method. Every trade must have a price."""
        book = self.scenarios.book(self.held(rows, refuse), self.row)
        self._require_same_scenarios(book, what)
        beside = self.scenarios.beside(book, self.vectors.requirements)
        added = self.scenarios.evaluate(beside, self.settings.methods[0])
        for failure in added.failures:
            raise refuse(book.held.names["trade_id"][failure.trade], failure.detail)
        return book.held, added


def read_baseline(
    workspace: Workspace, current: Settings, file: Path, trade_ids: list[str]
) -> Baseline:
    with current_reading(workspace) as connection:
        runs = connection.execute(sql("whatif_run")).fetchall()
        if not runs:
            raise TailbookError("There are no official figures yet. Make them with `tailbook run`.")
        run_id, as_of, stored, version, last_load_id, is_stale = runs[0]
        parts = dict(connection.execute(sql("whatif_baseline"), [run_id]).fetchall())
        pv = dict(connection.execute(sql("whatif_values"), [run_id]).fetchall())
        day = {"label": OFFICIAL, "first": as_of, "last": as_of}
        failed = connection.execute(sql("failed_stages"), day).fetchall()
        taken = scalar(connection, sql("taken_trade_ids"), [trade_ids])
    if taken:
        raise InputError(
            f"{file}: the book has a trade {taken} already. Give the new one another id."
        )
    if is_stale:
        raise TailbookError(
            f"The figures of {as_of} are stale. Renew them with `tailbook run --date {as_of}`."
        )
    # Before anything is unpickled: another version's records have other modules and fields.
    if version != code_version() or len(parts) < 2:
        raise TailbookError(
            f"The run of {as_of} has left no P&L vectors that this version can use. "
            f"Make them with `tailbook run --date {as_of} --force`."
        )
    settings = current.with_figure_settings(json.loads(stored))
    return Baseline(
        as_of,
        settings,
        unpacked(parts["market"]),
        unpacked(parts["vectors"]),
        pv,
        workspace,
        last_load_id,
        run_id,
        frozenset(s for _, s, _, is_current in failed if is_current and s in LATE_DATE_STAGES),
    )
