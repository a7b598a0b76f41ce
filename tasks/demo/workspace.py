"""Laying out the demo's workspace, with its files waiting in the inbox."""

from datetime import date
from importlib.resources import files
from pathlib import Path

from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.dates import to_date, to_day
from tailbook.tasks.common.errors import InputError
from tailbook.tasks.common.progress import progress
from tailbook.tasks.common.workspace import SETTINGS_FILE, Workspace
from tailbook.tasks.demo.market import LAST_DATE, generated_market
from tailbook.tasks.settings import read_settings
from tailbook.tasks.store.initialise import initialise

_MARKER = "demo"


def demo_workspace(folder: str | Path) -> tuple[Workspace, date, date]:
    """The workspace, and the dates to backfill. An earlier demo in the folder is used again."""
    workspace, resources = Workspace(Path(folder).expanduser().resolve()), files(__package__)
    if not (workspace.private / _MARKER).exists():
        if workspace.root.is_dir() and any(workspace.root.iterdir()):
            raise InputError(f"{workspace.root} is not empty. Give the demo a new folder.")
        initialise(workspace.root)
        workspace.settings_file.write_bytes(resources.joinpath(SETTINGS_FILE).read_bytes())
        (workspace.private / _MARKER).touch()
    settings = read_settings(workspace.settings_file)
    if not (workspace.inbox / "generated_trades.csv").exists():
        with progress("Generating five years of market data"):
            for kind, rows in generated_market(settings.rates_model("EUR")).items():
                rows.write_csv(workspace.inbox / f"generated_{kind}.csv")
        for name in ("netting_sets.csv", "issuers.csv", "trades.csv", "trade_events.csv"):
            (workspace.inbox / f"generated_{name}").write_bytes(
                resources.joinpath(name).read_bytes()
            )
    first = calendar(settings.calendar_name).advance(to_day(LAST_DATE), -settings.backtest.window)
    return workspace, to_date(int(first)), LAST_DATE
