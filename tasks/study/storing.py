"""Storing a study, and publishing it."""

import polars as pl

from tailbook.engine.time.dates import to_date
from tailbook.tasks.common.outcome import Study
from tailbook.tasks.common.workspace import Workspace, utc_now
from tailbook.tasks.store.database import connect, insert, scalar, sql, transaction
from tailbook.tasks.store.publish import publish_copy
from tailbook.tasks.study.design import Design
from tailbook.tasks.study.forecasts import Forecasts


def store_study(
    workspace: Workspace, design: Design, found: Forecasts, tables: dict[str, pl.DataFrame]
) -> Study:
    plan = design.plan
    about = {
        "finished": utc_now(),
        "first_date": to_date(plan.days[0]),
        "last_date": to_date(plan.days[-1]),
        "split_date": design.grid.split,
        "book": design.book,
        "settings": plan.settings.figures_json(),
        "code_version": plan.code_version,
        "last_load_id": plan.last_load_id,
    }
    skipped = {to_date(day): why for day, why in found.skipped.items()}
    omissions = pl.DataFrame(
        [(day, None, why) for day, why in skipped.items()]
        + [(None, trade_id, why) for trade_id, why in found.left_out.items()],
        schema={"as_of": pl.Date, "trade_id": pl.String, "detail": pl.String},
        orient="row",
    )
    everything = tables | {"studies": pl.DataFrame([about]), "study_omissions": omissions}
    with connect(workspace) as connection, transaction(connection):
        study_id = int(scalar(connection, sql("last_study_id"))) + 1
        for table, rows in everything.items():
            insert(connection, table, rows.with_columns(study_id=study_id))
    publish_copy(workspace)
    variants, tests, ranking = (tables[f"study_{n}"] for n in ("variants", "backtests", "ranking"))
    return Study(study_id, design.book, variants, tests, ranking, skipped, found.left_out)
