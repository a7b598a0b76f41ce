"""Keeping the charges of the internal models in step with the current runs.

They rest on earlier days: on averages, on backtests, and on which desks may use the model.
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection as Connection

from tailbook.engine.capital.charge import Charge
from tailbook.engine.capital.internal import desks, formulas
from tailbook.engine.capital.internal.formulas import Record
from tailbook.engine.capital.regimes import CapitalModel, Past, frtb_internal
from tailbook.engine.capital.rules import InternalRules
from tailbook.engine.notices import Notice
from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.time.dates import to_date, to_day
from tailbook.tasks.capital import tables
from tailbook.tasks.capital.model import capital_model
from tailbook.tasks.common.frames import NamedRows, day_numbers, floats
from tailbook.tasks.inputs.kinds import SUPPLIED_CHARGES
from tailbook.tasks.plan.dates import Plan
from tailbook.tasks.risk.tables import issue_rows
from tailbook.tasks.settings import Settings
from tailbook.tasks.settings.rule_files import rules
from tailbook.tasks.store.database import forget_runs, frame, insert, sql

_KIND = "internal_models"
_AVERAGED = ("var_1d", "stressed_var_1d", "imcc", "ses", "drc", "explained_share")
_DESK_TESTS = {
    "desk": pl.String, "days": pl.Int64, "exceptions_99": pl.Int64, "exceptions_975": pl.Int64,
    "attribution_days": pl.Int64, "spearman": pl.Float64, "ks_distance": pl.Float64,
    "zone": pl.String, "standing": pl.String,
}  # fmt: skip


class _Series:
    """Each book's daily figures, NaN on a day without."""

    def __init__(self, rows: pl.DataFrame, days: Ints) -> None:
        self.days = days
        self.of: dict[tuple[str, str], Floats] = defaultdict(lambda: np.full(len(days), np.nan))
        rows = rows.filter(pl.col("as_of").cast(pl.Int64).is_in(days.tolist()))
        for (book, item), own in rows.partition_by("book", "item", as_dict=True).items():
            self.of[book, item][np.searchsorted(days, day_numbers(own["as_of"]))] = floats(
                own["value"]
            )

    def until(self, book: str, item: str, row: int, count: int) -> Floats:
        return self.of[book, item][row + 1 - count : row + 1]


@dataclass
class _Day:
    connection: Connection
    run_id: int
    row: int
    series: _Series
    settings: Settings
    model: CapitalModel
    notices: list[Notice] = field(default_factory=list)

    @property
    def rules(self) -> InternalRules:
        return self.model.rules.internal

    def flag(self, key: str, doubts: dict[str, str]) -> None:
        self.notices += tables.doubt_notices(int(self.series.days[self.row]), _KIND, key, doubts)

    def year(self, book: str, item: str) -> Floats:
        return self.series.until(book, item, self.row, self.rules.year_days)

    def tested_days(self, book: str) -> int:
        return int(np.isfinite(self.year(book, f"hypothetical {self.rules.var_confidence}")).sum())

    def exceptions(self, book: str, confidence: float) -> int:
        """The greater of the two counts (MAR32.5)."""
        counts = (
            np.nansum(self.year(book, f"{pnl} {confidence}")) for pnl in ("hypothetical", "actual")
        )
        return int(max(counts))

    def record(self, book: str) -> Record:
        earlier = {
            item: self.series.until(book, item, self.row - 1, self.rules.average_days - 1)
            for item in _AVERAGED
        }
        known = {item: values[np.isfinite(values)].tolist() for item, values in earlier.items()}
        return Record(self.exceptions(book, self.rules.var_confidence), known)

    def _flag_short_history(self, regime: str, averaged: str) -> None:
        rules, mend = self.rules, "`tailbook backfill` adds days"
        if (days := len(self.record("total").earlier[averaged]) + 1) < rules.average_days:
            self.flag(
                regime,
                {"short_average": f"it averages {days} of {rules.average_days} days; {mend}"},
            )
        if (days := self.tested_days("total")) < rules.year_days:
            detail = f"its multiplier rests on {days} of {rules.year_days} days, and may be too low"
            self.flag(regime, {"short_backtest": f"{detail}; {mend}"})

    def basel_2_5(self) -> Iterator[NamedRows]:
        today: dict[str, dict[str, float]] = defaultdict(dict)
        for (book, item), values in self.series.of.items():
            if np.isfinite(values[self.row]):
                today[book][item] = float(values[self.row])
        charges = {
            book: formulas.basel_2_5(
                own["var_1d"],
                own["stressed_var_1d"],
                {name: own[name] for name in SUPPLIED_CHARGES if name in own},
                self.record(book),
                self.rules,
            )
            if "var_1d" in own
            else Charge.unknown("it has no VaR")
            for book, own in sorted(today.items())
            if "stressed_var_1d" in own
        }
        self._flag_short_history("basel_2_5", "stressed_var_1d")
        yield from self._charge_rows("basel_2_5", charges)

    def _desk_test(self, desk: str) -> tuple[object, ...]:
        exceptions = [self.exceptions(desk, level) for level, _ in self.rules.desks.most_exceptions]
        theirs, ours = self.year(desk, "front_office"), self.year(desk, "model")
        both = np.isfinite(theirs + ours)
        found, days = None, int(both.sum())
        if days >= self.settings.backtest.min_observations:
            found = desks.attribution(theirs[both], ours[both], self.rules.desks)
        standing = desks.standing(exceptions, found.zone if found else None, self.rules.desks)
        if desk in self.model.standardised_desks:
            standing = "standardised"
        elif standing != "modelled":
            self.flag(desk, {f"desk_{standing}": "it has failed a test; see `desk_tests`"})
        elif days < self.rules.year_days:
            fate = "its attribution test is short" if found else "it is taken for green, untested"
            detail = (
                f"it has `front_office_pnl` on {days} of {self.rules.year_days} days, so {fate}"
            )
            self.flag(desk, {"short_attribution": detail})
        tested = (found.spearman, found.distance, found.zone) if found else (None,) * 3
        return desk, self.tested_days(desk), *exceptions, days, *tested, standing

    def frtb_ima(self) -> Iterator[NamedRows]:
        exposures, pnl = (
            frame(self.connection, sql("rows_of_run", table=table), [self.run_id])
            for table in ("capital_exposures", "capital_pnl")
        )
        priced = {*pnl["book"], *exposures.filter(pl.col("source") != "supplied")["book"]}
        leaves = tuple(sorted(priced.union(exposures["book"])))
        inputs = tables.stored_inputs(leaves, exposures, pnl, self.rules.horizons)
        names = sorted(set(map(self.model.desk_of, priced)))
        tests = pl.DataFrame(list(map(self._desk_test, names)), _DESK_TESTS, orient="row")
        books = inputs.books.names
        past = Past({b: self.record(b) for b in books}, dict(tests["desk", "standing"].rows()))
        charges = dict(zip(books, frtb_internal(inputs, self.model, past), strict=True))
        for book, charge in charges.items():
            for item in charge.workings.keys() & _AVERAGED:
                self.series.of[book, item][self.row] = charge.workings[item]
        if "imcc" in charges["total"].workings:
            self._flag_short_history("frtb_ima", "imcc")
        yield "desk_tests", tests
        yield from self._charge_rows("frtb_ima", charges)

    def _charge_rows(self, regime: str, charges: dict[str, Charge]) -> Iterator[NamedRows]:
        for book, charge in charges.items():
            self.flag(f"{regime} {book}", charge.doubts)
        return tables.charge_rows(regime, charges)

    def rows(self, regimes: list[str]) -> Iterator[NamedRows]:
        yield from self.basel_2_5() if "basel_2_5" in regimes else ()
        yield from self.frtb_ima() if "frtb_ima" in regimes else ()
        yield issue_rows(self.notices)


def refresh_capital(connection: Connection, plan: Plan, first_day: int, last_day: int) -> None:
    """Charge afresh, in order, every date that can look back on one of these days."""
    internal = rules().internal
    days = plan.calendar.between(
        int(plan.calendar.advance(first_day, -internal.year_days)),
        int(plan.calendar.advance(last_day, internal.year_days + internal.average_days)),
    )
    span = {"label": plan.label, "first": to_date(first_day), "last": to_date(days[-1])}
    targets = connection.execute(sql("capital_targets"), span).fetchall()
    if not targets:
        return
    for table in ("capital", "capital_workings"):
        connection.execute(
            sql("forget_internal_models", table=table), [[one[0] for one in targets]]
        )
    connection.execute(sql("forget_model_issues"), [[one[0] for one in targets], _KIND])
    forget_runs(connection, "desk_tests", [one[0] for one in targets])
    known = frame(connection, sql("capital_series"), span | {"first": to_date(days[0])})
    series, found = _Series(known, days), defaultdict(list)
    settings = {
        one: plan.settings.with_figure_settings(json.loads(one)) for one in {t[2] for t in targets}
    }
    for run_id, as_of, stored, regimes in targets:
        row, own = int(np.searchsorted(days, to_day(as_of))), settings[stored]
        for table, rows in _Day(connection, run_id, row, series, own, capital_model(own)).rows(
            regimes
        ):
            found[table].append(rows.with_columns(run_id=pl.lit(run_id, pl.Int64)))
    for table, parts in found.items():
        insert(connection, table, pl.concat(parts))
