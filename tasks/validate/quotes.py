"""Putting market data through its suites: ranges first, then each quote against its history and
its neighbours, then what remains for staleness and completeness."""

from dataclasses import dataclass, field
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from tailbook.engine.market.closures import Closures
from tailbook.engine.numerics.arrays import Ints
from tailbook.engine.time.dates import to_date
from tailbook.tasks.common.frames import day_numbers
from tailbook.tasks.common.issues import TEXT_COLUMNS
from tailbook.tasks.common.progress import progress
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.inputs.kinds import ACTIONS, CURVE_KINDS, KINDS, KINDS_OF_ANY_AGE
from tailbook.tasks.plan.dates import Plan
from tailbook.tasks.store.database import connect, sql
from tailbook.tasks.validate import scores
from tailbook.tasks.validate.curve_indices import INDEX_KEY, with_roles
from tailbook.tasks.validate.curves import on_tenors, with_rates
from tailbook.tasks.validate.known import MARKET_KINDS, known_quotes, with_sources
from tailbook.tasks.validate.market_days import first_day_of_fills, on_own_days, read_closures
from tailbook.tasks.validate.prices import jump_rows, price_scores, with_dividend_scores
from tailbook.tasks.validate.suites import findings

_TYPE = pl.col("vol_type")
_VOL_CHECKS = {
    "normal_vol": pl.when(_TYPE == "normal").then("vol"),
    "black_vol": pl.when(_TYPE != "normal").then("vol"),
    "black_shift": pl.when(_TYPE != "normal").then(pl.col("shift").fill_null(0.0)),
    "shift_fits_type": pl.when(_TYPE == "shifted_lognormal")
    .then(pl.col("shift").is_not_null())
    .otherwise((_TYPE == "normal") | (pl.col("shift").fill_null(0.0) == 0)),
}
_SEVERITIES = {"quarantined": "error", "flagged": "warning", "accepted": "info"}
_REVIEW = pl.format("by {}: {}", "reviewer", "reason")


@dataclass(frozen=True)
class Quotes:
    """Market data that passed its checks. It is complete from `first_day`; earlier rows are there
    only so that gaps can be filled."""

    first_day: int
    days: tuple[int, ...]
    tables: dict[str, pl.DataFrame]
    issues: pl.DataFrame
    closures: Closures = field(default_factory=Closures, kw_only=True)
    # By the checks, and not by an analyst.
    quarantined: dict[str, pl.DataFrame] = field(default_factory=dict, kw_only=True)


class _Screen:
    """Takes the rows of one kind through each stage, and collects what there is to say."""

    def __init__(
        self, connection: Connection, kind: str, plan: Plan, days: Ints, closures: Closures
    ) -> None:
        self.connection, self.kind, self.plan, self.days = connection, kind, plan, days
        self.data, self.closures = plan.settings.data, closures
        self.issues: list[pl.DataFrame] = []
        self.quarantined: list[pl.DataFrame] = []

    def note(self, rows: pl.DataFrame, **columns: str | pl.Expr) -> None:
        constants = {name: pl.lit(v) if isinstance(v, str) else v for name, v in columns.items()}
        rows = rows.filter(~pl.col("is_spare")) if "is_spare" in rows else rows
        noted = rows.with_columns(as_of="date", kind=pl.lit(self.kind), **constants)
        self.issues.append(
            noted.select("as_of", pl.col(TEXT_COLUMNS).cast(pl.String)).select(
                "as_of", *TEXT_COLUMNS
            )
        )

    def ignore(
        self, rows: pl.DataFrame, unusable: pl.Expr | pl.Series, key: pl.Expr, check: str, why: str
    ) -> pl.DataFrame:
        counted = rows.filter(unusable).group_by("date", key=key).len()
        severity = "info" if check == "non_business_day" else "warning"
        detail = pl.format("{} rows: {}", "len", pl.lit(why))
        self.note(counted, check_name=check, severity=severity, action="ignored", detail=detail)
        return rows.filter(~unusable)

    def of_curves(self, rows: pl.DataFrame) -> pl.DataFrame:
        """A currency has its standard curve, and one that discounts; each has one kind of input."""
        settings, key = self.plan.settings, INDEX_KEY
        discounting, former = settings.discounting_curves, settings.former_curves
        is_other = pl.col("index").is_not_null() & ~key.is_in([*discounting, *former])
        why = "it is not a standard or a former index, nor one that discounts; see [currencies]"
        rows = self.ignore(rows, is_other, key, "other_index", why)
        rows = with_roles(rows, KINDS[self.kind].quote or "", settings, self.closures, self.days)
        # Spare quotes stay, in silence: they may give the move across a change of index.
        why = "an index that comes before it makes this curve"
        self.ignore(rows.filter("is_spare").drop("is_spare"), pl.lit(True), key, "other_index", why)

        known = {
            "last_load_id": self.plan.last_load_id,
            "discounting": discounting,
            "former": former,
        }
        ours = [
            f"{code} {is_discounting:d}"
            for code, is_discounting, kind in self.connection.execute(
                sql("curve_sources"), known
            ).fetchall()
            if settings.curves.sources.get(code, kind) == self.kind
        ]
        is_ours = pl.format("{} {}", "currency", pl.col("discounts").cast(pl.Int8)).is_in(ours)
        why = "this curve was first loaded as another kind of input; see `sources` under [curves]"
        rows = self.ignore(rows, ~is_ours, pl.col("currency"), "other_source", why)

        return with_rates(self.kind, rows)

    def usable(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Leave out rows that nothing would read, and those that an analyst rejected."""
        settings, series = self.plan.settings, pl.col(KINDS[self.kind].series or "")
        if self.kind not in KINDS_OF_ANY_AGE:
            is_shut = ~pl.Series(self.plan.calendar.is_open[day_numbers(rows["date"])])
            why = f"not a business day of {settings.calendar_name}"
            rows = self.ignore(rows, is_shut, series, "non_business_day", why)
        if "currency" in rows:
            why = "the currency has no swap conventions; add them under [currencies]"
            rows = self.ignore(
                rows, ~series.is_in(list(settings.conventions)), series, "unknown_currency", why
            )
        if self.kind in CURVE_KINDS:
            rows = self.of_curves(rows)
        if self.kind == ACTIONS:
            codes = sorted(settings.currency_codes)
            is_pair = series.str.head(3).is_in(codes) & series.str.slice(3).is_in(codes)
            why = "a currency pair has no splits or dividends; load its prices in one unit"
            rows = self.ignore(rows, is_pair, series, "not_a_stock", why)
        is_rejected = pl.col("decision").eq_missing("reject")
        self.note(
            rows.filter(is_rejected),
            check_name="rejected",
            severity="info",
            action="quarantined",
            detail="rejected " + _REVIEW,
        )
        return rows.filter(~is_rejected)

    def passing(self, suite: str, rows: pl.DataFrame, *, is_reviewable: bool) -> pl.DataFrame:
        """A quote is listed under the first check that it fails; quarantines come first."""
        found = findings(suite, rows, self.data.model_dump()).unique(
            "row", keep="first", maintain_order=True
        )
        failing = with_sources(self.connection, rows[found["row"]].hstack(found))
        outcome = "accepted " if is_reviewable else "it cannot be used, though accepted "
        is_accepted = pl.col("is_accepted")
        failing = failing.with_columns(
            detail=pl.when(is_accepted)
            .then(pl.col("detail") + f"; {outcome}" + _REVIEW)
            .otherwise("detail"),
            action=pl.when(is_accepted & is_reviewable)
            .then(pl.lit("accepted"))
            .otherwise("action"),
        )
        self.note(failing, severity=pl.col("action").replace(_SEVERITIES))
        quarantined = failing.filter(action="quarantined")["row"]
        self.quarantined.append(rows[quarantined])
        return rows.filter(~pl.int_range(pl.len()).is_in(quarantined.implode()))

    def credible_actions(self, rows: pl.DataFrame, prices: pl.DataFrame) -> pl.DataFrame:
        """A split stands even if the dividend beside it is quarantined."""
        rows = with_dividend_scores(rows, prices, self.data)
        passed = self.passing("dividends", rows, is_reviewable=True)
        bare = self.quarantined[-1].with_columns(dividend=None, dividend_yield=None)
        return pl.concat([passed, bare], how="vertical_relaxed")

    def markets(
        self, rows: pl.DataFrame, *, with_holiday_quotes: bool = True
    ) -> list[tuple[pl.DataFrame, Ints]]:
        """Each index's curve, each cube, or symbols that are alike in this, on its own days."""
        keys = [name for name in ("currency", "index") if name in rows]
        return [
            one
            for part in (rows.partition_by(keys) if keys else [rows])
            for one in on_own_days(
                part, self.closures, self.days, with_holiday_quotes=with_holiday_quotes
            )
        ]

    def screened(self, rows: pl.DataFrame, actions: pl.DataFrame) -> pl.DataFrame:
        if self.kind in ("swaption_vols", "cap_vols"):
            rows = rows.with_columns(**_VOL_CHECKS)
        rows = on_tenors(self.passing(self.kind, self.usable(rows), is_reviewable=False))
        if self.kind not in scores.SERIES or rows.is_empty():
            return rows
        quote = "rate" if self.kind in CURVE_KINDS else KINDS[self.kind].quote or ""
        scored = pl.concat(
            price_scores(part, actions, days, self.data)
            if self.kind == "prices"
            else scores.quote_scores(self.kind, part, quote, days, self.data)
            for part, days in self.markets(rows)
        )
        if self.kind == "prices":
            self.passing("jumps", jump_rows(scored), is_reviewable=True)
        rows = self.passing("moves", scored.with_columns(quote=quote), is_reviewable=True)
        # A vendor may repeat a quote over a holiday, which does not make it stale.
        for part, own_days in self.markets(rows, with_holiday_quotes=False):
            part = scores.with_run_lengths(self.kind, part, quote, own_days, self.data)
            # Wings follow their ATM vol, and would only say the same ten times over.
            levels = part.filter(strike_offset_bp=0) if "strike_offset_bp" in part else part
            self.passing("freshness", levels, is_reviewable=True)
            if "currency" in part:
                days = scores.day_rows(part)
                if "is_spare" in part:
                    days = days.join(part.filter(~pl.col("is_spare")), on="date", how="semi")
                found = findings("days", days, self.data.model_dump())
                self.note(
                    days[found["row"]].hstack(found), key=pl.col("currency"), severity="warning"
                )
        return rows


def validate_quotes(workspace: Workspace, plan: Plan, first_day: int) -> Quotes:
    calendar, settings = plan.calendar, plan.settings
    days = calendar.between(
        int(calendar.advance(first_day, -settings.look_back_days)), plan.days[-1]
    )
    tables = {ACTIONS: pl.DataFrame()}
    screens: dict[str, _Screen] = {}
    with connect(workspace) as connection, progress("Validating", len(MARKET_KINDS)) as advance:
        closures = read_closures(connection, plan)
        for kind in MARKET_KINDS:
            first = date.min if kind in KINDS_OF_ANY_AGE else to_date(days[0])
            if kind == "crif":  # it is large, and only the latest counts
                first = to_date(
                    int(calendar.advance(plan.days[0], -2 * settings.data.max_fill_days - 1))
                )
            screens[kind] = _Screen(connection, kind, plan, days, closures)
            rows = known_quotes(connection, kind, first, to_date(days[-1]), plan.last_load_id)
            if kind == "prices":  # the actions come before them
                tables[ACTIONS] = screens[ACTIONS].credible_actions(tables[ACTIONS], rows)
            tables[kind] = screens[kind].screened(rows, tables[ACTIONS])
            advance(1)
    fills_from = first_day_of_fills(tables, closures, days[days < first_day], plan)
    is_needed = pl.col("date") >= to_date(fills_from)
    tables |= {kind: tables[kind].filter(is_needed) for kind in tables.keys() - KINDS_OF_ANY_AGE}
    return Quotes(
        first_day,
        tuple(days[days >= fills_from].tolist()),
        tables,
        pl.concat(found for screen in screens.values() for found in screen.issues),
        closures=closures,
        quarantined={
            kind: pl.concat(screen.quarantined, how="diagonal_relaxed").filter(is_needed)
            for kind, screen in screens.items()
        },
    )
