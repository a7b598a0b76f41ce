"""Storing computed dates, and making them current all at once."""

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from tailbook.engine.rates.dates import to_date, to_day
from tailbook.tasks.backtest.daily import refresh_backtests
from tailbook.tasks.capital.internal_models import refresh_capital
from tailbook.tasks.common.outcome import Outcome
from tailbook.tasks.common.workspace import Workspace, utc_now
from tailbook.tasks.ingest.loads import last_load_id
from tailbook.tasks.market.data import MarketData
from tailbook.tasks.plan.dates import Plan, code_version
from tailbook.tasks.plan.request import Request
from tailbook.tasks.publish.alerts import check_limits, raise_alerts
from tailbook.tasks.publish.baseline import basis_rows
from tailbook.tasks.publish.pending import StoredDay, store_results
from tailbook.tasks.run.chunks import DayResult
from tailbook.tasks.settings import Settings
from tailbook.tasks.store.database import (
    OFFICIAL,
    connect,
    insert,
    sql,
    transaction,
)
from tailbook.tasks.store.publish import publish_copy
from tailbook.tasks.store.retention import prune


def record_failure(workspace: Workspace, settings: Settings, request: Request, error: str) -> None:
    """A run that stopped as a whole, recorded under its last date or else today's."""
    now = utc_now()
    day = to_day(request.last or now.date())
    with connect(workspace) as connection:
        load_id = last_load_id(connection)
    plan = Plan(settings, (day,), load_id, request.name, request.cut_off, code_version(), {})
    (stored,) = store_results(workspace, plan, [DayResult(day, now, now, error=error)])
    with connect(workspace) as connection:
        raise_alerts(connection, settings, [stored.run_id])
    publish_copy(workspace)


def _replace_market_issues(
    connection: Connection, plan: Plan, issues: pl.DataFrame, data: MarketData, first_day: int
) -> None:
    periods = [
        (period.days[0], min(period.days[-1], first_day))
        for period in (*data.periods.values(), data.stress_history)
        if period
    ]
    for first, last in ((first_day, plan.days[-1]), *periods):
        span = {"label": plan.label, "first": to_date(first), "last": to_date(last)}
        connection.execute(sql("forget_market_issues"), span)
    insert(
        connection, "market_issues", issues.sort(pl.all()).with_columns(label=pl.lit(plan.label))
    )


def _renew_whatif_basis(
    connection: Connection, plan: Plan, data: MarketData, last: StoredDay
) -> None:
    """The market is renewed even for an unchanged date: it may now have what a new trade needs."""
    if not last.error:
        market, history = data.between(data.window_start(plan, last.day), last.day).market, None
        first, until = connection.execute(sql("stress_span"), [last.run_id]).fetchall()[0]
        if data.stress_history and first:
            eve = int(plan.calendar.advance(to_day(first), -1))
            history = data.stress_history.between(eve, to_day(until))
        recent = MarketData(market, data.fixings, stress_history=history)
        connection.execute(sql("forget_whatif_market"), [last.run_id])
        insert(
            connection,
            "whatif_basis",
            basis_rows("market", recent).with_columns(run_id=last.run_id),
        )
    connection.execute(sql("forget_whatif_bases"))


def publish_results(
    workspace: Workspace,
    plan: Plan,
    stored: list[StoredDay],
    market_issues: pl.DataFrame,
    data: MarketData,
) -> Outcome:
    data_from = data.window_start(plan, plan.days[0])
    run_ids = [one.run_id for one in stored if not one.error]
    with connect(workspace) as connection, transaction(connection):
        before = dict(connection.execute(sql("describe_runs"), [run_ids]).fetchall())
        connection.execute(sql("promote_runs"), {"label": plan.label, "run_ids": run_ids})
        after = dict(connection.execute(sql("describe_runs"), [run_ids]).fetchall())
        _replace_market_issues(connection, plan, market_issues, data, data_from)
        produced = [one.day for one in stored if before.get(to_date(one.day)) == "pending"]
        if produced:
            refresh_backtests(connection, plan, min(produced), max(produced))
            refresh_capital(connection, plan, min(produced), max(produced))
        confirmed = {"run_ids": run_ids, "last_load_id": plan.last_load_id}
        connection.execute(sql("confirm_runs"), confirmed)
        if plan.label == OFFICIAL:
            _renew_whatif_basis(connection, plan, data, max(stored, key=lambda one: one.day))
            check_limits(connection, plan.settings, run_ids)
            raise_alerts(connection, plan.settings, [one.run_id for one in stored])
        prune(connection, plan.settings.retention, spared=run_ids)
    publish_copy(workspace)
    return Outcome(
        label=plan.label,
        produced=tuple(day for day, status in before.items() if status == "pending"),
        unchanged=tuple(day for day, status in before.items() if status != "pending"),
        partial=tuple(day for day, status in after.items() if status == "partial"),
        failed={to_date(one.day): one.error for one in stored if one.error},
        data_from=to_date(data_from),
    )
