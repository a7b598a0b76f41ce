"""What the commands say when they end."""

from typing import Any

from tailbook.cli.output import Format, print_rows, print_table, say
from tailbook.tasks.common.outcome import Load, Outcome, Preview
from tailbook.tasks.common.wording import counted, measure_title
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.queries.summary import Summary, summarise
from tailbook.tasks.store.published import Rows

MOST_FAILURES_SHOWN = 10
MOST_ALERTS_SHOWN = 5
MOST_CHECKS_SHOWN = 8
MOST_SETTINGS_SHOWN = 20
PREVIEW_ROWS = 5


def print_loads(loads: list[Load], style: Format) -> None:
    rows = [
        (
            one.file,
            one.kind,
            one.rows,
            one.new,
            one.corrected,
            "already loaded" if one.already_loaded else "loaded",
            one.load_id,
        )
        for one in loads
    ]
    columns = ["file", "kind", "rows", "new", "corrected", "status", "load_id"]
    print_rows(Rows(columns, rows), style)
    for load in loads:
        for note in load.notes:
            say(f"{load.file}: {note}", "yellow", stderr=style is not Format.TABLE)


def print_previews(previews: list[Preview], style: Format) -> None:
    """A person gets the first rows of each table, and a program all of them."""
    to_program = style is not Format.TABLE
    for one in previews:
        dates = one.rows.get_column("date", default=None)
        span = f", {dates.min()!s} to {dates.max()!s}" if dates is not None and len(dates) else ""
        say(
            f"{one.file}: {counted(len(one.rows), 'row')} of {one.kind}{span}",
            "bold",
            stderr=to_program,
        )
        for line in one.understood:
            say(f"  Read as {line}", stderr=to_program)
        for note in one.notes:
            say(f"  Note: {note}", "yellow", stderr=to_program)
        if not to_program:
            print_table(Rows(one.rows.columns, one.rows.head(PREVIEW_ROWS).rows()))
            say()
    if to_program:
        columns = list(dict.fromkeys(name for one in previews for name in one.rows.columns))
        rows = [
            (one.kind, *map(record.get, columns))
            for one in previews
            for record in one.rows.iter_rows(named=True)
        ]
        print_rows(Rows(["kind", *columns], rows), style)
    say("Nothing was stored.", stderr=to_program)


def _heading(column: str) -> str:
    measure, _, confidence = column.partition("_")
    if measure in ("var", "es"):
        return measure_title(measure, float(confidence) / 100)
    return {"pv": "PV", "kva": "KVA"}.get(column, column)


def _print_figures(table: Rows, title: str) -> None:
    """Its last column, `is_complete`, becomes a mark on the name in its first."""
    rows = [(name if whole else f"{name} *", *rest) for name, *rest, whole in table.rows]
    print_table(
        Rows(table.columns[:-1], rows),
        title,
        headings={column: _heading(column) for column in table.columns},
        number=lambda value: f"{value:z,.0f}",
    )
    if not all(row[-1] for row in table.rows):
        say("* Incomplete: a figure of this row lacks a trade; see `trade_failures`.", "bold red")
    say()


def _print_backtests(backtests: Rows) -> None:
    if not backtests.rows:
        say("Backtests: too few days so far; `tailbook backfill` adds them.")
        return

    def p_value(value: Any) -> Any:
        return "n/a" if value is None else round(value, 3)

    rows = [
        (
            book,
            measure_title(measure, level),
            days,
            hits,
            p_value(z),
            p_value(q),
            light,
        )
        for book, measure, level, days, hits, z, q, light in backtests.rows
    ]
    columns = ["book", "forecast", "days", "exceptions", "coverage p", "independence p", "light"]
    print_table(
        Rows(columns, rows), "Backtests (finite-sample p-values; all tests are in `backtests`)"
    )


def _print_problems(summary: Summary, stderr: bool) -> None:
    alerts = summary.alerts.rows
    if alerts:
        say(f"\n{counted(len(alerts), 'alert')}; all are in `alerts`", "bold", stderr=stderr)
    for as_of, kind, book, detail in alerts[:MOST_ALERTS_SHOWN]:
        say(f"  {as_of} {kind} {book}: {detail}", "yellow", stderr=stderr)
    issues = [row for row in summary.issues.rows if row[0] != "settings"]
    if issues:
        say("\nData issues in the history used; all are in `data_issues`", "bold", stderr=stderr)
    for kind, check, action, count, latest, *_ in issues[:MOST_CHECKS_SHOWN]:
        style = "yellow" if action == "quarantined" else ""
        say(f"  {count:,} {kind} {check}, {action}. Latest: {latest}", style, stderr=stderr)
    if rest := issues[MOST_CHECKS_SHOWN:]:
        checks = ", ".join(dict.fromkeys(check for _, check, *_ in rest))
        say(f"  And {sum(count for _, _, _, count, *_ in rest):,} of {checks}", stderr=stderr)
    if unused := summary.unused_settings.rows:
        say("\nSettings that match nothing, and so have no effect", "bold", stderr=stderr)
    for key, detail in unused[:MOST_SETTINGS_SHOWN]:
        say(f"  {key}: {detail}", "yellow", stderr=stderr)
    if (more := len(unused) - MOST_SETTINGS_SHOWN) > 0:
        say(f"  And {more:,} more, in `data_issues`", stderr=stderr)
    failures = summary.failures.rows
    if failures:
        title = f"\n{counted(len(failures), 'trade')} not priced; all are in `trade_failures`"
        say(title, "bold red", stderr=stderr)
    for trade_id, dates, detail in failures[:MOST_FAILURES_SHOWN]:
        say(f"  {trade_id} ({counted(dates, 'date')}): {detail}", stderr=stderr)
    stages = summary.failed_stages.rows
    if stages:
        title = f"\n{counted(len(stages), 'stage')} failed; the same command tries again"
        say(title, "bold red", stderr=stderr)
    for as_of, _, description, _ in stages[:MOST_FAILURES_SHOWN]:
        say(f"  {as_of} {description}", stderr=stderr)


def print_outcome(workspace: Workspace, outcome: Outcome, style: Format) -> None:
    to_program = style is not Format.TABLE
    if not outcome.dates:
        if not outcome.failed:
            say("No date is stale.", stderr=to_program)
            if to_program:
                print_rows(Rows([], []), style)
        return
    summary = summarise(workspace, outcome)
    if to_program:
        figures = summary.figures
        rows = [(summary.run_id, summary.as_of, *row) for row in figures.rows]
        print_rows(Rows(["run_id", "as_of", *figures.columns], rows), style)
    else:
        _print_figures(
            summary.figures,
            f"Figures as of {summary.as_of} "
            f"(run {summary.run_id}, {outcome.label}; one day, {summary.method})",
        )
        for table, title in (
            (summary.capital, "Regulatory capital (its components are in `capital`)"),
            (
                summary.xva,
                "Netting sets with the largest CVA (costs are positive; all are in `xva`)",
            ),
        ):
            if table.rows:
                _print_figures(table, title)
        lost = outcome.failed_stages.get(summary.as_of, ())
        if summary.backtests.rows or "backtest" not in lost:
            _print_backtests(summary.backtests)
    _print_problems(summary, stderr=to_program)
    unchanged = f", {len(outcome.unchanged):,} unchanged" if outcome.unchanged else ""
    produced = counted(len(outcome.produced), "date")
    say(f"\n{produced} produced{unchanged}: {workspace.published_link}", stderr=to_program)
    if outcome.report:
        say(f"The report: {outcome.report}", stderr=to_program)


def print_status(status: Rows) -> None:
    # A section with nothing to say when it is empty is left out.
    sections = {
        "running": ("Running now", None),
        "interrupted": ("Interrupted (run the same command, and it resumes)", None),
        "run": ("Last runs", "None yet."),
        "stage": ("Stages of the last run or backfill", None),
        "missing": ("Missing dates (`tailbook backfill --from D --to D`)", "None."),
        "stale": ("Stale dates (`tailbook backfill --stale`)", "None."),
        "failed_stage": ("Dates on which a stage failed (`tailbook backfill --stale`)", None),
        "alert": ("Alerts on the latest date", "None."),
        "issue": ("Open data issues behind the latest date", "None."),
    }
    for section, (title, if_empty) in sections.items():
        rows = [row[1:] for row in status.rows if row[0] == section]
        if rows or if_empty:
            say(title, "bold")
        for first, last, count, detail in rows:
            dates = first if first == last else f"{first} to {last}"
            when = f"{dates}{f' ({count:,})' if count > 1 else ''}  " if first else ""
            say(f"  {when}{detail}")
        if if_empty and not rows:
            say(f"  {if_empty}")
