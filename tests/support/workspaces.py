"""Small workspaces on generated USD data, and the command."""

import io
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import chdir, redirect_stderr, redirect_stdout
from datetime import date
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np
import polars as pl

from support.markets import NODES, TENORS, days_until, par_rate_paths, rates_model, vol_paths
from tailbook import api
from tailbook.cli import main as cli
from tailbook.engine.time.dates import to_date, to_day
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.market.build import build_market
from tailbook.tasks.plan.dates import plan_dates
from tailbook.tasks.plan.request import Request
from tailbook.tasks.settings import read_settings
from tailbook.tasks.store.published import reading
from tailbook.tasks.validate.quotes import validate_quotes

COMMAND = str(Path(sys.executable).parent / "tailbook")
DATES = [to_date(day) for day in days_until(date(2023, 6, 30), 100, rates_model())]
WINDOW = 40
SETTINGS = f"""
[scenarios]
window = {WINDOW}
[measures]
var_confidence = [0.95]
es_confidence = [0.9]
[backtest]
window = 10
min_observations = 5
simulations = 99
[wait]
settle_seconds = 0.1
[report]
automatic = false
[kva]
step_ratio = 1.0
"""
TRADES = """trade_id,book,product,currency,side,notional,expiry,start,maturity,strike,booked,closed
swap,rates/linear,swap,USD,payer,10000000,,2023-03-15,2028-03-15,2.5%,,
fra,rates/linear,fra,USD,receiver,50000000,,6M,3M,ATM,,
payer,rates/options,swaption,USD,payer,-20000000,1Y,,5Y,ATM+25bp,,
dated,rates/options,swaption,USD,receiver,15000000,2026-01-15,,7Y,2.4%,,
cap,hedges,cap,USD,,30000000,,,3Y,3%,,
"""
FIGURE_VIEWS = (
    "curves", "smiles", "valuations", "book_values", "scenario_pnl", "risk_measures",
    "risk_contributions", "daily_pnl", "backtests", "backtest_observations", "kva", "kva_profile",
    "kva_contributions",
)  # fmt: skip


def market_tables(seed=7):
    random, offsets = np.random.default_rng(seed), [-100, -50, 0, 50, 100]
    dates = pl.DataFrame({"date": DATES, "currency": "USD"})
    rates = par_rate_paths(random, len(DATES))
    rates[-4:-2] += 0.003  # a jump and its reversal, which the forecasts have not seen
    vols = vol_paths(random, len(DATES), np.array(offsets) / 1e4)
    nodes = [
        (str(expiry), str(tenor), offset) for expiry, tenor in NODES.pairs for offset in offsets
    ]
    quotes = pl.DataFrame(nodes, schema=["expiry", "tenor", "strike_offset_bp"], orient="row")

    def by_date(keys):
        return dates.join(keys, how="cross", maintain_order="left_right")

    tenors = pl.DataFrame({"tenor": [str(tenor) for tenor in TENORS]})
    return {
        "swap_rates": by_date(tenors).with_columns(rate=rates.ravel()),
        "swaption_vols": by_date(quotes).with_columns(vol_type=pl.lit("normal"), vol=vols.ravel()),
        "fixings": pl.DataFrame({"date": DATES, "index": "SOFR", "rate": rates[:, 0]}),
    }


def load(folder, name, rows, **options):
    file = folder / f"{name}.csv"
    file.write_text(rows if isinstance(rows, str) else rows.write_csv())
    return api.ingest(file, workspace=folder, **options)


def dates_of(folder, sql):
    return query(folder, sql).to_series().to_list()


def _ingest(folder, texts):
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text)
    api.ingest([folder / f"{name}.csv" for name in texts], workspace=folder)


@cache
def _ingested(market, names):
    """A temporary workspace with these tables of a market. It lasts as long as the process."""
    kept, tables = tempfile.TemporaryDirectory(prefix="tailbook-tests-"), market()
    _ingest(api.init(kept.name), {name: tables[name].write_csv() for name in names})
    return kept


def make_workspace(folder, settings=SETTINGS, trades=TRADES, market=market_tables, **tables):
    """`tables` add to those of `market()` or replace them, and None leaves one out. The rest of
    the market is copied from a workspace that has ingested it, under the default settings."""
    unchanged = tuple(name for name in market() if name not in tables)
    shutil.copytree(_ingested(market, unchanged).name, folder, symlinks=True, dirs_exist_ok=True)
    (folder / "tailbook.toml").write_text(settings)
    _ingest(
        folder,
        {
            name: rows if isinstance(rows, str) else rows.write_csv()
            for name, rows in (tables | {"trades": trades}).items()
            if rows is not None
        },
    )
    return folder


def query(folder, sql):
    return api.query(sql, workspace=folder)


def figures(folder, where="true"):
    with reading(Workspace.open(folder)) as connection:  # opening it costs more than the queries
        return {
            view: connection.sql(f"FROM {view} WHERE {where} ORDER BY ALL").pl()
            for view in FIGURE_VIEWS
        }


def assert_same_figures(left, right):
    for view in FIGURE_VIEWS:
        assert left[view].equals(right[view]), view


def tailbook(*arguments, cwd="."):
    """The command's `main` in this process. What would be a traceback is raised."""
    words, stdout, stderr = ["tailbook", *map(str, arguments)], io.StringIO(), io.StringIO()
    with (
        chdir(cwd),
        redirect_stdout(stdout),
        redirect_stderr(stderr),
        patch.object(sys, "argv", words),
        # `main` drops the commands that it does not need.
        patch.object(cli.app, "registered_commands", cli.app.registered_commands),
    ):
        try:
            cli.main()
            status = 0
        except SystemExit as stop:
            status = stop.code or 0
    return subprocess.CompletedProcess(words, status, stdout.getvalue(), stderr.getvalue())


def tailbook_process(*arguments, **options):
    """The installed command, for tests of the process itself. Its flows use the real Prefect."""
    return subprocess.run(
        [COMMAND, *map(str, arguments)], capture_output=True, text=True, check=False, **options
    )


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.1)
    return result


def validated(folder, first, last):
    """The plan of the last date, and the quotes from the first that passed; it needs no trades."""
    workspace = Workspace.open(folder)
    plan = plan_dates(workspace, read_settings(workspace.settings_file), Request(last, last))
    return plan, validate_quotes(workspace, plan, to_day(first))


def validation_issues(folder, first, last):
    """What the checks and the fits say of the market between two dates."""
    return build_market(*validated(folder, first, last))[1].filter(pl.col("as_of") >= first)
