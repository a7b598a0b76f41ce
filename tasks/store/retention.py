"""Deleting what is no longer wanted. Inputs and the figures of books are always kept."""

from duckdb import DuckDBPyConnection as Connection

from tailbook.tasks.common.workspace import utc_now
from tailbook.tasks.settings.operation import RetentionSettings
from tailbook.tasks.store.database import forget_runs, sql

BULKY_TABLES = (
    "valuations",
    "risk_contributions",
    "kva_contributions",
    "kva_profile",
    "capital_contributions",
    "scenario_pnl",
    "smiles",
    "sensitivities",
    "trade_risk",
    "exposures",
    "exposure_sensitivities",
    "xva_contributions",
)


def prune(connection: Connection, retention: RetentionSettings, spared: list[int]) -> None:
    """The runs just asked for are spared, however old their dates, until the next time."""
    limits = retention.model_dump() | {"now": utc_now(), "spared": spared}
    expired = [run_id for (run_id,) in connection.execute(sql("prune_runs"), limits).fetchall()]
    for table in BULKY_TABLES:
        forget_runs(connection, table, expired)
    abandoned = [run_id for (run_id,) in connection.execute(sql("abandoned_runs")).fetchall()]
    if abandoned:
        for (table,) in connection.execute(sql("tables_by_run")).fetchall():
            forget_runs(connection, table, abandoned)
