"""Small workspaces on generated USD data, and the installed command."""

import subprocess
import sys
import time
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from support.markets import NODES, TENORS, days_until, par_rate_paths, rates_model, vol_paths
from tailbook import api
from tailbook.engine.rates.dates import to_date, to_day
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.market.build import build_market
from tailbook.tasks.plan.dates import plan_dates
from tailbook.tasks.plan.request import Request
from tailbook.tasks.settings import read_settings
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


def make_workspace(folder, settings=SETTINGS, trades=TRADES, **tables):
    api.init(folder)
    (folder / "tailbook.toml").write_text(settings)
    inputs = market_tables() | {"trades": trades} | tables
    files = []
    for name, rows in inputs.items():
        if rows is not None:
            files.append(folder / f"{name}.csv")
            files[-1].write_text(rows if isinstance(rows, str) else rows.write_csv())
    api.ingest(files, workspace=folder)
    return folder


def query(folder, sql):
    return api.query(sql, workspace=folder)


def figures(folder, where="true"):
    return {view: query(folder, f"FROM {view} WHERE {where} ORDER BY ALL") for view in FIGURE_VIEWS}


def assert_same_figures(left, right):
    for view in FIGURE_VIEWS:
        assert left[view].equals(right[view]), view


def tailbook(*arguments, **options):
    return subprocess.run(
        [COMMAND, *map(str, arguments)], capture_output=True, text=True, check=False, **options
    )


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.1)
    return result


def validation_issues(folder, first, last):
    """What the checks and the fits say of the market between two dates; it needs no trades."""
    workspace = Workspace.open(folder)
    plan = plan_dates(workspace, read_settings(workspace.settings_file), Request(last, last))
    issues = build_market(plan, validate_quotes(workspace, plan, to_day(first)))[1]
    return issues.filter(pl.col("as_of") >= first)
