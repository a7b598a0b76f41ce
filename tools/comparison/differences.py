"""How two versions of a view differ. tools/compare_release.py states the rule."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import duckdb
import polars as pl

TOLERANCE = 1e-9
ROUNDING = 1e-13

INTERNAL_SCHEMAS = ("history", "inputs")
IGNORED = {
    *("run_id", "load_id", "last_load_id"),
    *("started", "finished", "raised", "loaded_at", "reviewed_at", "known_at", "pruned"),
    *("code_version", "input_fingerprint", "seconds", "file_name"),
    # These restate the inputs as JSON, which grows with every new key.
    *("settings", "options"),
}
FLOAT_KEYS = {"confidence", "moneyness", "strike_offset_bp"}
# Any other column is a rate, a vol or a ratio, which rounds as a number near 1 does.
MONEY = {
    *("value", "pv", "pnl", "amount", "lower", "upper", "forecast", "before", "after", "change"),
    *("contribution", "stand_alone", "incremental", "full_value", "error", "pnl_error"),
    *("hypothetical", "actual", "front_office", "total", "carry", "rates", "vol_level"),
    *("smile_shape", "spot", "credit", "new_trades", "residual"),
    *("capital", "linear_value", "standard_error", "euler_value", "model_pv"),
    *("ee", "epe", "ene", "pfe", "collateral", "initial_margin"),
}
# The FRTB divides a change in value by its bump of 1bp, and the rounding with it.
FLOOR_MULTIPLE = {"capital_sensitivities": 1e4}
DROP_NEGLIGIBLE_ROWS = {
    "sensitivities",
    "xva_sensitivities",
    "exposure_sensitivities",
    "capital_sensitivities",
}


@dataclass
class Findings:
    differences: list[str] = field(default_factory=list)
    additions: list[str] = field(default_factory=list)
    within_floor: dict[str, int] = field(default_factory=dict)  # figures, by view and column
    figures: int = 0
    identical: int = 0


def published(workspace: Path) -> dict[str, pl.DataFrame]:
    """Every public view, and the frames that calls returned."""
    with duckdb.connect(workspace / "risk.duckdb", read_only=True) as connection:
        names = connection.execute(
            """SELECT if(schema_name = 'main', '', schema_name || '.') || view_name
            FROM duckdb_views() WHERE NOT internal AND schema_name NOT IN ? ORDER BY 1""",
            [list(INTERNAL_SCHEMAS)],
        ).fetchall()
        views = {name: connection.sql(f"FROM {name}").pl() for (name,) in names}
    return views | {file.stem: pl.read_parquet(file) for file in workspace.glob("frames/*")}


def _matched(
    old: pl.DataFrame, new: pl.DataFrame, keys: list[str], figures: list[str]
) -> pl.DataFrame:
    """A figure x becomes `old.x` and `new.x`. Rows with one key are paired in order of size."""

    def side(rows: pl.DataFrame, name: str) -> pl.DataFrame:
        repeat = pl.int_range(pl.len())
        return rows.sort(figures or keys).select(
            *keys,
            *(pl.col(figure).alias(f"{name}.{figure}") for figure in figures),
            (repeat.over(keys) if keys else repeat).alias("_repeat"),
            pl.repeat(True, pl.len()).alias(f"_in_{name}"),
        )

    return side(old, "old").join(
        side(new, "new"), [*keys, "_repeat"], "full", nulls_equal=True, coalesce=True
    )


def _example(rows: pl.DataFrame, keys: list[str]) -> str:
    return ", ".join(f"{key}={rows[key][0]}" for key in keys)


def _unmatched(view: str, rows: pl.DataFrame, keys: list[str]) -> Iterator[str]:
    for lacking, words in (("_in_new", "only the release has"), ("_in_old", "are new")):
        if len(alone := rows.filter(pl.col(lacking).is_null()).sort(keys or lacking)):
            yield f"{view}: {len(alone):,} rows {words}\n    {_example(alone, keys)}"


def _compare_column(
    name: str, pairs: pl.DataFrame, keys: list[str], floor: float, found: Findings
) -> None:
    """`pairs` has the keys, `_old` and `_new`."""
    old, new = pl.col("_old"), pl.col("_new")
    moved = pairs.filter(old.ne_missing(new))  # polars takes NaN as equal to NaN
    figures = len(pairs.filter(old.is_not_null() | new.is_not_null()))
    found.figures += figures
    found.identical += figures - len(moved)
    gap = (new - old).abs().fill_nan(None).fill_null(float("inf"))
    size = pl.when(old.is_finite()).then(old.abs()).otherwise(0.0)
    beyond = moved.with_columns(_gap=gap, _share=gap / size).filter(pl.col("_share") > TOLERANCE)
    differing = beyond.filter(pl.col("_gap") > floor).sort("_gap", descending=True)
    if rounded := len(beyond) - len(differing):
        found.within_floor[name] = rounded
    if len(differing):
        largest = pairs.select(size.max()).item()
        of_largest = differing["_gap"][0] / largest if largest else float("inf")
        found.differences.append(
            f"{name}: {len(differing):,} of {figures:,} figures differ, by up to "
            f"{differing['_share'].max():.1e} of the figure and {of_largest:.1e} of the column's "
            f"largest\n    {differing['_old'][0]!r} became {differing['_new'][0]!r} at "
            + _example(differing, keys)
        )


def _compare_view(
    view: str, old: pl.DataFrame, new: pl.DataFrame, notional: float, found: Findings
) -> None:
    found.additions += [f"{view}.{name}" for name in new.columns if name not in old.columns]
    columns = []
    for name, kind in old.schema.items():
        if name not in new.columns:
            found.differences.append(f"{view}.{name}: the column was removed")
        elif new.schema[name] != kind:
            found.differences.append(f"{view}.{name}: {kind} became {new.schema[name]}")
        elif name not in IGNORED:
            columns.append(name)
    if not columns:
        return
    figures = [name for name in columns if old.schema[name].is_float() and name not in FLOAT_KEYS]
    keys = [name for name in columns if name not in figures]
    rows, plain_name = _matched(old, new, keys, figures), view.removeprefix("all_runs.")
    if plain_name in DROP_NEGLIGIBLE_ROWS:
        rows = rows.with_columns(
            pl.when(pl.col(f"_in_{side}")).then(f"{side}.{name}").otherwise(0.0)
            for side in ("old", "new")
            for name in figures
        )
    else:
        found.differences += _unmatched(view, rows, keys)
        rows = rows.drop_nulls(["_in_old", "_in_new"])
    for name in figures:
        scale = notional * FLOOR_MULTIPLE.get(plain_name, 1) if name in MONEY else 1
        pairs = rows.select(*keys, _old=f"old.{name}", _new=f"new.{name}")
        _compare_column(f"{view}.{name}", pairs, keys, ROUNDING * scale, found)


def compare(
    old: dict[str, pl.DataFrame], new: dict[str, pl.DataFrame], largest_notional: float
) -> Findings:
    found = Findings(additions=[view for view in new if view not in old])
    for view, rows in old.items():
        if view in new:
            _compare_view(view, rows, new[view], largest_notional, found)
        else:
            found.differences.append(f"{view}: the view was removed")
    return found
