"""A version of the code, laid out as the package `tailbook`, and calls of its API."""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
PRODUCE = Path(__file__).with_name("produce.py")
PACKAGES = ("api", "cli", "engine", "expectations", "flows", "sql", "tasks")
NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "GX_ANALYTICS_ENABLED": "false",
}

Call = tuple[str, dict[str, Any]]  # a function of tailbook.api, and its keywords


class ComparisonError(Exception):
    """A side produced nothing to compare."""


@dataclass(frozen=True)
class Version:
    source: Path
    folder: Path  # holds its package, its compiled kernels and its workspaces


def _git(*arguments: str) -> bytes:
    done = subprocess.run(["git", "-C", ROOT, *arguments], capture_output=True, check=False)
    if done.returncode:
        raise ComparisonError(f"git {' '.join(arguments)}: {done.stderr.decode().strip()}")
    return done.stdout


def committed(revision: str, cache: Path) -> Version:
    commit = _git("rev-parse", "--verify", f"{revision}^{{commit}}").decode()[:12]
    version = Version(cache / commit / "source", cache / commit)
    if not version.source.exists():
        partial = version.folder / "extracting"
        partial.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-xC", partial], input=_git("archive", commit), check=True)
        partial.rename(version.source)
    return version


def working_tree() -> Version:
    return Version(ROOT, ROOT / "build/compare/tree")


def _package(version: Version) -> Path:
    package = version.folder / "src/tailbook"
    package.mkdir(parents=True, exist_ok=True)
    for name in PACKAGES:
        (package / name).unlink(missing_ok=True)
        (package / name).symlink_to(version.source / name)
    return package


def _kernel_cache(version: Version) -> Path:
    """numba misses a change in what a cached kernel calls in another file, and would then compare
    old code. So the cache is named by all the files that compile something."""
    sources = (file.read_bytes() for file in sorted(version.source.glob("engine/**/*.py")))
    compiled = b"".join(text for text in sources if re.search(rb"\b(jit|numba)\b", text))
    cache = version.folder / f"kernels-{hashlib.sha256(compiled).hexdigest()[:12]}"
    for stale in set(version.folder.glob("kernels-*")) - {cache}:
        shutil.rmtree(stale)
    return cache


def produce(version: Version, workspace: Path, calls: list[Call]) -> None:
    package, log = _package(version), workspace.with_suffix(".log")
    environment = {name: text for name, text in os.environ.items() if "PREFECT_" not in name}
    environment |= NO_TELEMETRY | {
        "PYTHONPATH": str(package.parent),
        "NUMBA_CACHE_DIR": str(_kernel_cache(version)),
        "PREFECT_HOME": str(version.folder / "prefect"),
    }
    command = [sys.executable, "-P", PRODUCE, package, json.dumps(calls)]
    with log.open("w") as output:
        done = subprocess.run(
            command, cwd=workspace, env=environment, stdout=output, stderr=output, check=False
        )
    if done.returncode:
        ending = "\n".join(log.read_text().splitlines()[-30:])
        raise ComparisonError(f"The run failed. {log} ends:\n{ending}")
