"""`tailbook run` on a large book of mixed rates trades, from their file to the published tables.

Usage: large_book.py [TRADES]...
"""

import math
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from measuring import command, result
from revaluation import TRADES, quantlib_seconds

from tailbook import api
from tailbook.tasks.demo.market import LAST_DATE
from tailbook.tasks.demo.workspace import demo_workspace

PEER_TRADES = 5000


def mixed_trades(count):
    """60% swaps, 30% swaptions, 5% caps and 5% FRAs, all dated, in 100 books three levels deep."""
    random = np.random.default_rng(0)
    product = random.choice(["swap", "swaption", "cap", "fra"], count, p=[0.6, 0.3, 0.05, 0.05])
    today, is_swaption = np.datetime64(LAST_DATE), product == "swaption"
    return pl.DataFrame(
        {
            "trade_id": np.arange(count),
            "book": random.choice(
                [f"rates/d{a}/b{b}" for a in range(10) for b in range(10)], count
            ),
            "product": product,
            "currency": "EUR",
            "notional": np.round(random.normal(0, 1e7, count), -3),
            "side": np.where(
                product == "cap", "payer", random.choice(["payer", "receiver"], count)
            ),
            "expiry": np.where(
                is_swaption, (today + random.integers(30, 3650, count)).astype(str), ""
            ),
            "start": np.where(
                is_swaption, "", (today + random.integers(-700, 365, count)).astype(str)
            ),
            "maturity": np.where(
                product == "fra", "6M", np.char.add(random.integers(2, 21, count).astype(str), "Y")
            ),
            "strike": np.round(random.uniform(-0.005, 0.02, count), 5),
        }
    )


def whole_run(count):
    """Seconds, gigabytes at the peak, and megabytes stored. The market is loaded beforehand."""
    with tempfile.TemporaryDirectory() as folder:
        workspace, _, _ = demo_workspace(Path(folder))
        workspace.settings_file.write_text('base_currency = "EUR"\n')
        (workspace.inbox / "generated_trade_events.csv").unlink()
        trades = workspace.inbox / "generated_trades.csv"
        mixed_trades(count).write_csv(trades)
        api.ingest([file for file in workspace.inbox.iterdir() if file != trades], workspace=folder)
        seconds, memory = command("run", "-w", folder)
        sums = api.query(
            """SELECT (SELECT count(*) FROM valuations), linear_value, sum(shares.value)
            FROM kva JOIN kva_contributions AS shares USING (book)
            WHERE book = 'total' GROUP BY ALL""",
            workspace=folder,
        ).row(0)
        assert sums[0] == count
        assert math.isclose(sums[1], sums[2], rel_tol=1e-9)
        (page,) = Path(folder).glob("reports/*.html")
        result(f"The report of {count:,} trades, megabytes", page.stat().st_size / 1e6, at_most=10)
        return seconds, memory, workspace.published_link.stat().st_size / 2**20


def main(counts):
    whole_run(100)  # compiles what is not yet compiled
    peer, first = quantlib_seconds() * PEER_TRADES / TRADES, None
    for count in counts:
        seconds, memory, disk = whole_run(count)
        what, detail = f"A run of {count:,} trades", f"{seconds:.0f} s; {disk:.0f} MB stored"
        if first is None:
            first, detail = (count, seconds), f"{detail}; QuantLib {peer:.0f} s"
            result(
                f"{what}, times QuantLib's {PEER_TRADES:,} swaptions",
                seconds / peer,
                at_most=1,
                detail=detail,
            )
        else:
            result(
                f"{what}, times that of {first[0]:,}",
                seconds / first[1],
                at_most=1.1 * count / first[0],
                detail=detail,
            )
        result(f"{what}, gigabytes", memory, at_most=2 if count <= 100_000 else 6)


if __name__ == "__main__":
    main([int(count) for count in sys.argv[1:]] or [100_000, 1_000_000])
