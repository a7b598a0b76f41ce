"""Whether the hot loops are vectorised, from the code that numba compiles for this processor."""

import os
import re
import tempfile

# A kernel that comes from the cache cannot be inspected.
_CACHE = tempfile.TemporaryDirectory()
os.environ["NUMBA_CACHE_DIR"] = _CACHE.name

from llvmlite.binding import get_host_cpu_name  # noqa: E402

from support.markets import (  # noqa: E402
    generated_history,
    rates_model,
    resolved,
    scenario_set,
    trades_of,
    values_of,
)
from tailbook.engine.market import bootstrap, curves  # noqa: E402
from tailbook.engine.models import options, sabr  # noqa: E402
from tailbook.engine.numerics import rows  # noqa: E402

HOT = {
    rows: ["weighted_rows"],
    sabr: ["_backbones", "std_devs_in_passes"],
    options: ["bachelier_in_passes"],
    curves: ["_discounts"],
    bootstrap: ["_solve_pillars"],
}
# The passes over the scenarios that each holds.
PASSES = {
    "_backbones": 2,
    "std_devs_in_passes": 3,
    "bachelier_in_passes": 2,
    "weighted_rows": 2,
    "_solve_pillars": 3,
}


def main():
    model = rates_model()
    market = scenario_set(generated_history(model))
    values_of(resolved(trades_of("swaption,payer,1e6,2Y,,5Y,ATM"), market, model), market)
    for module, names in HOT.items():
        for name in names:
            function = getattr(module, name)
            code = function.inspect_llvm(function.signatures[0])
            loops = len(re.findall(r"^vector\.body", code, re.MULTILINE))
            lanes = max(map(int, re.findall(r"<(\d+) x double>", code)), default=1)
            print(f"{name}: {loops} vector loops of up to {lanes} lanes on {get_host_cpu_name()}")
            assert loops >= PASSES.get(name, 1)


if __name__ == "__main__":
    main()
