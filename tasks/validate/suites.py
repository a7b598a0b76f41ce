"""Running a Great Expectations suite from expectations/ on a frame."""

import json
import os
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import polars as pl

from tailbook.tasks.common.errors import TailbookError

_FINDINGS = {"row": pl.Int64, "check_name": pl.String, "action": pl.String, "detail": pl.String}


@cache
def prepare_validation() -> Any:
    """The batch definition that frames are checked through."""
    os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")
    # Imported on first use: it takes seconds, and reads the line above.
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("inputs").add_dataframe_asset("rows")
    return asset.add_batch_definition_whole_dataframe("all")


def _definition(suite_name: str) -> Any:
    file = files("tailbook.expectations").joinpath(f"{suite_name}.json")
    return json.loads(file.read_text(encoding="utf-8"))


def _described(
    found: list[tuple[Any, list[int]]], rows: pl.DataFrame, thresholds: Mapping[str, float]
) -> pl.DataFrame:
    described = [
        (row, meta["check_name"], meta["action"], meta["detail"].format(**values, **thresholds))
        for meta, failing in found
        for row, values in zip(failing, rows[failing].iter_rows(named=True), strict=True)
    ]
    return pl.DataFrame(described, schema=_FINDINGS, orient="row").sort("row", maintain_order=True)


def findings(suite_name: str, rows: pl.DataFrame, thresholds: Mapping[str, float]) -> pl.DataFrame:
    """One row for each failed check of each row, in the suite's order. A null passes."""
    if rows.is_empty():
        return pl.DataFrame(schema=_FINDINGS)
    batches = prepare_validation()
    from great_expectations import ExpectationSuite

    definition = _definition(suite_name)
    checked = sorted(
        {expectation["kwargs"]["column"] for expectation in definition["expectations"]}
    )
    batch = batches.get_batch(batch_parameters={"dataframe": rows.select(checked).to_pandas()})
    validation = batch.validate(
        ExpectationSuite(**definition),
        expectation_parameters=dict(thresholds),
        result_format={"result_format": "COMPLETE", "return_unexpected_index_query": False},
    )
    order = [expectation["meta"] for expectation in definition["expectations"]]
    found = []
    for result in sorted(validation.results, key=lambda r: order.index(r.expectation_config.meta)):
        meta = result.expectation_config.meta
        if "element_count" not in result.result:
            raise TailbookError(
                f"The check {meta['check_name']} of {suite_name} could not run: "
                f"{result.exception_info}"
            )
        # The other lists of a result are cut short.
        failing = result.result.get("unexpected_index_list") or []
        found.append((meta, failing))
    return _described(found, rows, thresholds)


def quick_findings(
    suite_name: str, rows: pl.DataFrame, thresholds: Mapping[str, float]
) -> pl.DataFrame:
    """The same for a suite of closed ranges and sets, without the seconds that the import takes."""
    found = []
    for expectation in _definition(suite_name)["expectations"]:
        given: dict[str, Any] = {
            key: thresholds[value["$PARAMETER"]] if isinstance(value, dict) else value
            for key, value in expectation["kwargs"].items()
        }
        column = rows.get_column(expectation["kwargs"]["column"])
        passes = (
            column.is_in(given["value_set"])
            if "value_set" in given
            else column.is_between(given["min_value"], given["max_value"])
        )
        found.append((expectation["meta"], (~passes).arg_true().to_list()))
    return _described(found, rows, thresholds)
