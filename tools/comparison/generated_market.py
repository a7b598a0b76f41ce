"""Sixteen generated months of every kind of market data, in dollars, euros and sterling."""

from datetime import date
from itertools import product

import numpy as np
import polars as pl

SEED = 15
FIRST_FIXING, FIRST_QUOTE, LAST_QUOTE = date(2021, 1, 4), date(2022, 6, 1), date(2023, 9, 20)
YEARS = {"3M": 0.25, "6M": 0.5} | {f"{n}Y": n for n in (1, 2, 3, 5, 7, 10, 15, 20, 30)}
NODES = list(product(("1M", "1Y", "5Y", "10Y"), ("1Y", "5Y", "20Y")))


def _weekdays(first: date) -> pl.Series:
    days = pl.date_range(first, LAST_QUOTE, eager=True).alias("date")
    return days.filter(days.dt.weekday() <= 5)


def _table(days: pl.Series, columns: str, keys: list[tuple], **panels: np.ndarray) -> pl.DataFrame:
    """A panel has a row for each day and a column for each key."""
    named = pl.DataFrame(keys, columns.split(), orient="row")
    rows = days.to_frame().join(named, how="cross", maintain_order="left_right")
    return rows.with_columns(pl.Series(n, panel.ravel()).round(8) for n, panel in panels.items())


def generated_market() -> dict[str, pl.DataFrame]:
    """Input tables, by the name of their file."""
    random, days = np.random.default_rng(SEED), _weekdays(FIRST_QUOTE)

    def walk(daily: float, columns: int = 1, count: int = len(days)) -> np.ndarray:
        return np.cumsum(daily * random.standard_t(6, (count, columns)), axis=0)

    def around(levels: list[float], common: float, own: float) -> np.ndarray:
        return levels * np.exp(walk(common) + walk(own, len(levels)))

    def rates(short: float, long: float) -> np.ndarray:
        share = np.exp(-np.array(list(YEARS.values())) / 4)
        noise = random.normal(0, 1e-5, (len(days), len(YEARS)))
        return (short + walk(2e-4)) * share + (long + walk(3e-4)) * (1 - share) + noise

    def curve(currency: str, index: str, **panel: np.ndarray) -> pl.DataFrame:
        return _table(days, "currency index tenor", [(currency, index, t) for t in YEARS], **panel)

    estr, fixing_days = rates(0.03, 0.026), _weekdays(FIRST_FIXING)
    cube = [("USD", *node, bp, "normal") for node in NODES for bp in (-100, -50, 0, 50, 100)]
    offset = np.array([point[3] / 100 for point in cube])
    smile = 1 + around([0.04], 0.02, 0) * offset + around([0.035], 0.01, 0) * offset**2
    atm_vols = around(list(np.linspace(0.012, 0.008, len(NODES))), 0.01, 0.002)
    surface = list(product(("ACME", "BRIT", "EURUSD"), ("3M", "2Y"), (0.8, 1.0, 1.2)))
    levels = {"ACME": 0.25, "BRIT": 0.3, "EURUSD": 0.08}
    hazards = [("Corporate", tenor) for tenor in ("1Y", "5Y", "10Y")]
    tables = {
        "usd_rates": curve("USD", "SOFR", rate=rates(0.045, 0.035)),
        "estr_rates": curve("EUR", "ESTR", rate=estr),
        "euribor_rates": curve("EUR", "EURIBOR6M", rate=estr + around([0.002], 0.02, 0)),
        "zero_rates": curve("GBP", "SONIA", zero_rate=rates(0.05, 0.04)),
        "fixings": _table(
            fixing_days,
            "index",
            [("SOFR",), ("EURIBOR6M",), ("SONIA",)],
            rate=np.array([0.045, 0.032, 0.05]) + walk(1e-4, 3, len(fixing_days)),
        ),
        "swaption_vols": _table(
            days,
            "currency expiry tenor strike_offset_bp vol_type",
            cube,
            vol=np.repeat(atm_vols, 5, axis=1) * smile,
        ),
        "sabr_params": _table(
            days,
            "currency expiry tenor beta shift",
            [("EUR", *node, 0.4, 0.02) for node in NODES],
            alpha=around([0.028] * len(NODES), 0.01, 0.002),
            rho=-around([0.15] * len(NODES), 0.02, 0.002),
            nu=around(list(np.linspace(0.5, 0.25, len(NODES))), 0.01, 0.002),
        ),
        # Only dollars have cap vols, so that euro caplets take the swaptions' smile.
        "cap_vols": _table(
            days,
            "currency tenor vol_type",
            [("USD", tenor, "normal") for tenor in ("1Y", "3Y", "7Y")],
            vol=around([0.011, 0.0105, 0.01], 0.01, 0.001),
        ),
        "prices": _table(
            days,
            "symbol",
            [("ACME",), ("BRIT",), ("EURUSD",), ("EURGBP",)],
            close=around([100, 20, 1.1, 0.87], 0.002, 0.004),
        ),
        "option_vols": _table(
            days,
            "symbol expiry moneyness",
            surface,
            vol=around([levels[name] * (1.3 - 0.3 * at) for name, _, at in surface], 0.01, 0.001),
        ),
        "credit_spreads": _table(days, "symbol", [("ACME",)], spread=around([0.012], 0.015, 0)),
        "hazard_rates": _table(
            days,
            "symbol",
            [("SHAKY",)],
            hazard_rate=around([0.03], 0.015, 0),
            recovery=around([0.4], 0.002, 0),
        ),
        "hazard_curves": _table(
            days, "counterparty tenor", hazards, hazard_rate=around([0.01, 0.02, 0.025], 0.01, 0)
        ),
    }
    # A gap and a spike, for the rules that fill and refuse quotes.
    day = pl.col("date")
    tables["zero_rates"] = tables["zero_rates"].filter(day != date(2023, 7, 12))
    is_spike = (day == date(2023, 8, 9)) & (pl.col("tenor") == "7Y")
    tables["usd_rates"] = tables["usd_rates"].with_columns(pl.col("rate") + 0.01 * is_spike)
    return tables
