"""A market of one curve, which is quick to check. It is long enough for a stress window."""

import numpy as np
import polars as pl

from support.markets import TENORS, days_until, par_rate_paths, rates_model
from support.workspaces import DATES


def rates_market():
    days = pl.Series("date", days_until(DATES[-1], 130, rates_model()), pl.Int32).cast(pl.Date)
    rates = par_rate_paths(np.random.default_rng(3), len(days))
    tenors = pl.DataFrame({"currency": "USD", "tenor": list(map(str, TENORS))})
    curves = days.to_frame().join(tenors, how="cross", maintain_order="left_right")
    return {"swap_rates": curves.with_columns(rate=rates.ravel())}
