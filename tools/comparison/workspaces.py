"""The workspaces that are compared. Each writes its input files, and returns the calls to make."""

import hashlib
import json
import os
import shutil
from pathlib import Path

import duckdb
from filelock import FileLock

from comparison.generated_market import LAST_QUOTE, generated_market
from comparison.versions import PRODUCE, ROOT, Call, Version, produce

SHARED = Path(os.environ.get("TAILBOOK_SHARED", ROOT.parent / "shared"))
REFERENCE_SETTINGS = """\
[scenarios]
methods = [
    "black_smile+ewma", "black_level", "bachelier_level", "bachelier_smile",
    "sabr_level", "sabr_smile",
]
[backtest]
min_observations = 3
simulations = 99
[capital]
regimes = ["basel_standardised", "basel_2_5", "frtb_sa", "frtb_ima"]
stress_from = 2024-01-03
stress_to = 2025-01-03
first_date = 2025-01-10
"""


class MissingDataError(Exception):
    """The workspace needs files that are not part of the repository."""


def _reference(inputs: Path) -> list[Call]:
    """Bogerd's 48 swaptions on the real USD cube, which has broken days."""
    files = [
        SHARED / "data/swap_rates_usd_sofr.csv",
        SHARED / "data/swaption_vols_usd_cube.csv.gz",
        SHARED / "reference/trades_48_swaptions.csv",
    ]
    if not all(file.exists() for file in files):
        raise MissingDataError(f"the real data is not in {SHARED}; set TAILBOOK_SHARED")
    for file in files:
        shutil.copyfile(file, inputs / file.name)
    (inputs / "tailbook.toml").write_text(REFERENCE_SETTINGS)
    return [
        ("ingest", {"files": [file.name for file in files]}),
        ("backfill", {"first": "2025-01-03", "last": "2025-01-10"}),
    ]


def _every_product(inputs: Path) -> list[Call]:
    """Trades fix, pay, expire, open and close within the backfilled days."""
    shutil.copytree(Path(__file__).with_name("every_product"), inputs, dirs_exist_ok=True)
    market = generated_market()
    for name, rows in market.items():
        rows.write_csv(inputs / f"{name}.csv")
    on_path = {"kva.method": "forward_path", "xva.first_date": "2100-01-01"}
    labels = {
        "frtb_sa": on_path
        | {"kva.capital": "frtb_sa", "capital.options": "scenario", "capital.rates": "duration"},
        "basel": on_path | {"kva.capital": "basel_standardised"},
        "frtb_ima": on_path | {"kva.capital": "frtb_ima"},
        "es": {
            "kva.method": "forward_path",
            "curves.interpolation": "linear_par",
            "capital.regimes": [],
            "xva.match_values": False,
            "xva.first_to_default": True,
        },
    }
    last, one_method = str(LAST_QUOTE), {"scenarios.methods": ["black_smile"]}
    simplified = one_method | on_path | {"capital.options": "simplified"}
    files = [f"{name}.csv" for name in (*market, "netting_sets", "issuers", "trades")]
    grid = {"methods": ["black_smile", "sabr_level"], "betas": [0.5], "sabr_shifts": [0.03]}
    return [
        ("ingest", {"files": files}),
        ("backfill", {"first": "2023-09-14", "last": last}),
        ("whatif", {"file": "proposed.csv", "expected_pnl": 50_000}),
        ("whatif", {"file": "proposed.csv", "exact_xva": True}),
        *(
            ("run", {"date": last, "label": label, "settings": one_method | settings})
            for label, settings in labels.items()
        ),
        # The simplified approach allows no sold options, and they are booked after this day.
        ("run", {"date": "2023-09-01", "label": "simplified", "settings": simplified}),
        ("study", {"first": "2023-09-11", "last": last, "black_shifts": [0.03], **grid}),
    ]


def _released(release: Version, name: str, inputs: Path, calls: list[Call]) -> Path:
    """The release's workspace, which is produced once for these inputs and calls."""
    digest = hashlib.sha256(json.dumps(calls).encode() + PRODUCE.read_bytes())
    for file in sorted(file for file in inputs.rglob("*") if file.is_file()):
        digest.update(str(file.relative_to(inputs)).encode() + file.read_bytes())
    workspace = release.folder / f"{name}-{digest.hexdigest()[:12]}"
    with FileLock(workspace.with_suffix(".lock")):  # checkouts may share the folder
        if not (workspace / "complete").exists():
            print(f"{name}: running the release in {workspace}", flush=True)
            shutil.rmtree(workspace, ignore_errors=True)
            shutil.copytree(inputs, workspace)
            produce(release, workspace, calls)
            (workspace / "complete").touch()
    return workspace


def _inputs_of_demo(demo: Path, inputs: Path) -> list[Call]:
    """The release's own files, so that a later change to the demo moves no figure."""
    shutil.copytree(demo / "inbox", inputs / "inbox")
    shutil.copy(demo / "tailbook.toml", inputs)
    with duckdb.connect(demo / "risk.duckdb", read_only=True) as connection:
        ((first, last),) = connection.sql("SELECT min(as_of), max(as_of) FROM runs").fetchall()
    return [("backfill", {"first": str(first), "last": str(last)})]


_WRITERS = {"every_product": _every_product, "reference": _reference}
NAMES = (*_WRITERS, "demo")


def both_sides(name: str, release: Version, tree: Version) -> tuple[Path, Path]:
    """The workspace as the release produces it, and as the working tree does."""
    workspace = tree.folder / name
    shutil.rmtree(workspace, ignore_errors=True)
    workspace.mkdir(parents=True)
    if name == "demo":
        old = _released(release, name, workspace, [("demo", {"folder": "."})])
        calls = _inputs_of_demo(old, workspace)
    else:
        calls = _WRITERS[name](workspace)
        old = _released(release, name, workspace, calls)
    print(f"{name}: running the working tree in {workspace}", flush=True)
    produce(tree, workspace, calls)
    return old, workspace
