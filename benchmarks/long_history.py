"""Tomorrow's run, and the quick commands, in a workspace of ten years and in one of a single year.

Each holds the generated quotes of its years and the year before, and the figures of every day.
"""

import subprocess
import sys
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
from measuring import COMMAND, command, result, side_by_side

from support.markets import NODES, TENORS, days_until, rates_model
from support.workspaces import TRADES
from tailbook import api
from tailbook.engine.time.dates import to_date

TOMORROWS, YEAR = 3, 250
DATES = [to_date(day) for day in days_until(date(2023, 6, 30), 11 * YEAR + 10, rates_model())]
BOOK = "".join(line for line in TRADES.splitlines(keepends=True) if "-0" not in line)


def quotes():
    """They revert to their means, so as to stay plausible for ten years."""
    random, offsets = np.random.default_rng(1), np.array([-100, -50, 0, 50, 100])
    level = np.zeros((len(DATES), 2))
    for day in range(1, len(DATES)):
        level[day] = 0.995 * level[day - 1] + random.normal(0, [4e-4, 0.01])
    dates = pl.DataFrame({"date": DATES, "currency": "USD"})
    curve = 0.03 + 0.01 * (1 - np.exp(-np.array([tenor.years for tenor in TENORS]) / 8))
    nodes = [(str(expiry), str(tenor), int(x)) for expiry, tenor in NODES.pairs for x in offsets]
    smile = np.tile(0.008 + 0.06 * offsets / 1e4 + 2.5 * (offsets / 1e4) ** 2, len(NODES))

    def by_date(keys):
        return dates.join(keys, how="cross", maintain_order="left_right")

    return {
        "rates": by_date(pl.DataFrame({"tenor": list(map(str, TENORS))})).with_columns(
            rate=(level[:, :1] + curve).ravel()
        ),
        "vols": by_date(
            pl.DataFrame(nodes, ["expiry", "tenor", "strike_offset_bp"], orient="row")
        ).with_columns(vol_type=pl.lit("normal"), vol=(np.exp(level[:, 1:]) * smile).ravel()),
    }


def deliver(folder, tables, first, last):
    for name, rows in tables.items():
        rows.filter(pl.col("date").is_between(first, last)).write_csv(
            folder / f"inbox/{name}_{last}.csv"
        )


def workspace(folder, tables, years):
    today = len(DATES) - 1 - TOMORROWS
    first = today - years * YEAR + 1
    (api.init(folder) / "tailbook.toml").write_text(
        "[wait]\nsettle_seconds = 0\n[kva]\nstep_ratio = 1.0\n"
    )
    (folder / "inbox/trades.csv").write_text(BOOK)
    deliver(folder, tables, DATES[first - YEAR - 2], DATES[today])
    command("backfill", "--from", DATES[first], "--to", DATES[today], "-w", folder)
    return folder


def quick_commands(folder):
    commands = {"--help": ["--help"], "query": ["query", "FROM kva LIMIT 5"], "status": ["status"]}
    lines = [
        [sys.executable, "-c", "import duckdb, typer"],
        *([COMMAND, *one] for one in commands.values()),
    ]
    bare, *seconds = side_by_side(
        [
            lambda line=line: subprocess.run(line, cwd=folder, check=True, capture_output=True)
            for line in lines
        ]
    )
    for name, own in zip(commands, seconds, strict=True):
        detail = f"{own * 1e3:.0f} ms against {bare * 1e3:.0f} ms"
        result(
            f"`{name}`, times a bare import of duckdb and typer",
            own / bare,
            at_most=2,
            detail=detail,
        )


def main():
    tables = quotes()
    with tempfile.TemporaryDirectory() as name:
        folders = [workspace(Path(name) / str(years), tables, years) for years in (1, 10)]
        runs = []
        for day in DATES[-TOMORROWS:]:
            for folder in folders:
                deliver(folder, tables, day, day)
                runs.append(command("run", "-w", folder))
        (one, _), (ten, memory) = np.median(np.reshape(runs, (TOMORROWS, 2, 2)), axis=0)
        sql = f"SELECT value FROM risk_measures WHERE as_of = '{DATES[-1]}' ORDER BY ALL"
        assert api.query(sql, workspace=folders[0]).equals(api.query(sql, workspace=folders[1]))
        size = (folders[1] / "risk.duckdb").stat().st_size / 2**20
        detail = f"{ten:.1f} s against {one:.1f} s; {memory:.2f} GB; a database of {size:.0f} MB"
        result(
            "Tomorrow's run after ten years, times that after one",
            ten / one,
            at_most=1.5,
            detail=detail,
        )
        quick_commands(folders[1])


if __name__ == "__main__":
    main()
