"""The kernels on another processor, and from an installation that cannot be written to."""

import json
import os
import platform
import shutil
import subprocess
import sys

import numpy as np
import pytest

from support import ROOT

VALUES = """
import json
from numba.core import event
from support.markets import *

with event.install_recorder("numba:compile") as compiled:
    values = []
    for beta in (0.5, 0.3):
        model = rates_model(beta=beta)
        # ATM vols alone: a fit ends within its tolerance, and not within rounding.
        random, days = np.random.default_rng(1), days_until(date(2023, 6, 15), 61, model)
        vols = vol_quotes(vol_paths(random, 61, [0.0]), [0.0])
        market = scenario_set(history_of(model, days, par_rate_paths(random, 61), vols)[0])
        trades = trades_of(
            "swaption,payer,1,2Y,,5Y,ATM", "swaption,receiver,1,3M,,10Y,ATM-300bp",
            "cap,,1,,,7Y,3%", "swap,payer,1,,1Y,20Y,2%",
        )
        values.append(values_of(resolved(trades, market, model), market).tolist())
    import tailbook.engine as engine
print(json.dumps([values, len(compiled.buffer), engine.__file__]))
"""


def valued(**environment):
    paths = [str(ROOT / "tests"), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)} | environment
    done = subprocess.run(
        [sys.executable, "-c", VALUES], env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_a_plain_processor_and_a_read_only_installation(tmp_path):
    """On x86 the generic processor has neither AVX nor fused multiply-add. Root may write anywhere,
    so a file stands in the way of each folder's cache."""
    engine = shutil.copytree(
        ROOT / "engine", tmp_path / "tailbook/engine", ignore=shutil.ignore_patterns("__pycache__")
    )
    for package in engine.rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    elsewhere = {
        "PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT / "tests")]),
        "HOME": str(tmp_path),
        "XDG_CACHE_HOME": str(tmp_path / "cache"),
        "NUMBA_CPU_NAME": "generic" if platform.machine() == "x86_64" else "",
    }
    first, compiled, source = valued(**elsewhere)
    assert source.startswith(str(tmp_path))
    assert compiled > 0
    assert valued(**elsewhere)[:2] == [first, 0]
    assert np.array(first) == pytest.approx(np.array(valued()[0]), rel=0, abs=1e-13)
