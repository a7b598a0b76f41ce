"""Making pending runs current, all at once."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from tailbook.engine.time.dates import to_date
from tailbook.tasks.backtest.daily import refresh_backtests
from tailbook.tasks.capital.internal_models import refresh_capital
from tailbook.tasks.common.outcome import Outcome
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.market.data import MarketData
from tailbook.tasks.plan.dates import Plan
from tailbook.tasks.plan.stages import StageLog
from tailbook.tasks.publish.alerts import check_limits, raise_alerts
from tailbook.tasks.publish.baseline import renew_baseline
from tailbook.tasks.publish.pending import StoredDay
from tailbook.tasks.publish.stage_rows import Sharers, failed_stages, store_shared_stages
from tailbook.tasks.publish.unused_rules import flag_unused_rules
from tailbook.tasks.store.database import (
    OFFICIAL,
    connect,
    insert,
    sql,
    transaction,
)
from tailbook.tasks.store.publish import publish_copy
from tailbook.tasks.store.retention import prune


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


@dataclass(frozen=True)
class Promotion:
    """An open transaction in which a flow run's dates are current. The stages that look back over
    many dates work inside it, so that nobody sees new figures beside old backtests."""

    connection: Connection
    plan: Plan
    attempts: list[StoredDay]
    new: list[StoredDay]  # those that were pending
    stored: list[StoredDay]  # the attempts, or the earlier runs that stand in their place
    commit: Callable[[], None]

    @property
    def sharers(self) -> Sharers:
        with_figures = [one for one in self.attempts if not one.error]
        return Sharers(
            produced=[one.run_id for one in self.new],
            failed=[one.run_id for one in self.stored if one.error],
            last=max(with_figures, key=lambda one: one.day).run_id if with_figures else None,
        )

    @property
    def produced(self) -> list[StoredDay]:
        """The new runs that have become current."""
        return [one for one in self.new if one in self.stored]

    def _span(self) -> tuple[int, int]:
        days = [one.day for one in self.produced]
        return min(days), max(days)

    def charge_internal_models(self) -> None:
        if self.produced:
            refresh_capital(self.connection, self.plan, *self._span())

    def backtest(self) -> None:
        if self.produced:
            refresh_backtests(self.connection, self.plan, *self._span())


def _statuses(connection: Connection, run_ids: list[int]) -> dict[date, str]:
    return dict(connection.execute(sql("describe_runs"), [run_ids]).fetchall())


@contextmanager
def promoting(
    workspace: Workspace, plan: Plan, attempts: list[StoredDay], log: StageLog
) -> Iterator[Promotion]:
    """An error before `publish_results` has committed leaves the runs pending. A run that lacks a
    stage does not replace one that has every figure of the same inputs."""
    run_ids = [one.run_id for one in attempts if not one.error]
    with ExitStack() as stack:
        connection = stack.enter_context(connect(workspace))
        stack.enter_context(transaction(connection))
        before = _statuses(connection, run_ids)
        lacking = {"run_ids": run_ids, "all_lack": bool(log.failed)}
        twins = dict(connection.execute(sql("whole_twins"), lacking).fetchall())
        stored = [replace(one, run_id=twins.get(one.run_id, one.run_id)) for one in attempts]
        chosen = [one.run_id for one in stored if not one.error]
        connection.execute(sql("promote_runs"), {"label": plan.label, "run_ids": chosen})
        new = [one for one in attempts if before.get(to_date(one.day)) == "pending"]
        yield Promotion(connection, plan, attempts, new, stored, commit=stack.close)


def publish_results(
    workspace: Workspace,
    promotion: Promotion,
    market_issues: pl.DataFrame,
    data: MarketData,
    log: StageLog,
) -> Outcome:
    connection, plan, stored = promotion.connection, promotion.plan, promotion.stored
    data_from = data.window_start(plan, plan.days[0])
    run_ids = [one.run_id for one in stored if not one.error]
    store_shared_stages(connection, log, promotion.sharers)
    statuses = _statuses(connection, [one.run_id for one in promotion.attempts if not one.error])
    lacking = failed_stages(connection, plan)
    _replace_market_issues(connection, plan, market_issues, data, data_from)
    connection.execute(sql("confirm_runs"), {"run_ids": run_ids, "last_load_id": plan.last_load_id})
    if plan.label == OFFICIAL:
        renew_baseline(connection, plan, data, max(stored, key=lambda one: one.day))
        check_limits(connection, plan.settings, run_ids)
        flag_unused_rules(connection, workspace, plan.settings, run_ids)
        raise_alerts(connection, plan.settings, [one.run_id for one in promotion.attempts])
    prune(connection, plan.settings.retention, spared=run_ids)
    promotion.commit()
    publish_copy(workspace)
    produced = {to_date(one.day) for one in promotion.new}
    return Outcome(
        label=plan.label,
        produced=tuple(day for day in statuses if day in produced),
        unchanged=tuple(day for day in statuses if day not in produced),
        partial=tuple(day for day, status in statuses.items() if status == "partial"),
        failed={to_date(one.day): one.error for one in stored if one.error},
        data_from=to_date(data_from),
        failed_stages={day: stages for day, stages in lacking.items() if day in statuses},
    )
