"""Calls `tailbook.api` in a workspace, in a process that holds one version of the code.

Usage: produce.py PACKAGE CALLS, from the workspace's folder. CALLS is JSON: a list of a function's
name and its keywords. A frame that a call returns is kept in frames/.
"""

import json
import sys
from pathlib import Path

import polars as pl
from prefect.testing.utilities import prefect_test_harness

from tailbook import api
from tailbook.engine.backtests import p_values

SERVER_SECONDS = 300


def require_one_version(package: Path) -> None:
    """An editable install supplies any module that the package lacks, from its own checkout."""
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__file__", None) if name.startswith("tailbook.") else None
        if file and not Path(file).is_relative_to(package):
            sys.exit(f"{name} came from {file}, which is outside {package}.")


def share_tie_breaks() -> None:
    """A backtest seeds the draw that breaks its ties with every bit of the P&L. Seeding it with
    the P&L in cents gives both versions the same draws."""
    name = "draw_lots" if hasattr(p_values, "draw_lots") else "tie_breaking_draws"
    draw = getattr(p_values, name)
    setattr(p_values, name, lambda pnl, seed: draw(pnl.round(2), seed))


def main(package: Path, calls: list[tuple[str, dict]]) -> None:
    share_tie_breaks()
    # One server for all the calls: each would otherwise start its own.
    with prefect_test_harness(server_startup_timeout=SERVER_SECONDS):
        for number, (name, keywords) in enumerate(calls, 1):
            result = getattr(api, name)(**keywords)
            if isinstance(result, pl.DataFrame):
                Path("frames").mkdir(exist_ok=True)
                result.write_parquet(f"frames/{name}_{number}.parquet")
    require_one_version(package)


if __name__ == "__main__":
    main(Path(sys.argv[1]), json.loads(sys.argv[2]))
