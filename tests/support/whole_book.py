"""A generated book of every product, in dollars, euros and sterling."""

from datetime import date

import numpy as np
import polars as pl

from support.markets import TENORS, par_rate_paths
from support.workspaces import DATES, SETTINGS, make_workspace, market_tables

HEADER = (
    "trade_id,book,product,currency,side,notional,"
    "expiry,start,maturity,strike,underlying,frequency\n"
)
WHOLE_BOOK = (
    HEADER
    + """\
swap,rates,swap,USD,payer,1e7,,2023-03-15,2028-03-15,2.5%,,
swaption,rates,swaption,USD,receiver,-2e7,2026-01-15,,7Y,2.4%,,
cap,rates,cap,USD,,3e7,,,3Y,3%,,
euro-swap,rates,swap,EUR,receiver,1e7,,2023-09-20,2030-09-20,1.5%,,
gilt,credit,bond,GBP,,2e6,,2021-10-22,2029-10-22,4%,,semiannual
corporate,credit,bond,USD,,5e6,,2022-08-10,2027-06-29,5%,ACME,
risky,credit,bond,USD,,3e6,,2020-11-16,2030-11-16,6%,SHAKY,
stock,equity/cash,stock,USD,,20000,,,,,ACME,
foreign-stock,equity/cash,stock,GBP,,-30000,,,,,BRIT,
put,equity/options,option,USD,put,15000,2024-03-15,,,95,ACME,
equity-forward,equity/options,forward,USD,,-4000,2024-06-21,,,104,ACME,
fx-forward,fx,forward,EUR,,3e6,2024-01-17,,,1.12,EURUSD,
fx-call,fx,option,USD,call,-2e6,2024-02-14,,,1.1,EURUSD,
"""
)
WHOLE_SETTINGS = f"{SETTINGS}[dividend_yields]\nACME = 0.02\n"
# TARGET is shut on these two, and New York is open.
EURO_HOLIDAYS = [date(2023, 4, 10), date(2023, 5, 1)]


def by_date(keys, **panels):
    rows = pl.DataFrame({"date": DATES}).join(
        pl.DataFrame(keys), how="cross", maintain_order="left_right"
    )
    return rows.with_columns(pl.Series(name, np.ravel(panel)) for name, panel in panels.items())


def whole_market():
    random, tenors = np.random.default_rng(11), [str(tenor) for tenor in TENORS]

    def walk(start, size):
        return np.multiply(
            start,
            np.exp(np.cumsum(size * random.standard_t(5, (len(DATES), np.size(start))), axis=0)),
        )

    def curve(currency, index, **rates):
        return by_date({"currency": currency, "index": index, "tenor": tenors}, **rates)

    overnight = par_rate_paths(random, len(DATES), 0.01)
    is_open = ~pl.col("date").is_in(EURO_HOLIDAYS)
    euro = [
        curve("EUR", "ESTR", rate=overnight),
        curve("EUR", "Euribor 6M", rate=overnight + walk(0.002, 0.02)),
    ]
    surface = pl.DataFrame(
        [(s, e, m) for s in ("ACME", "EURUSD") for e in ("3M", "2Y") for m in (0.5, 1.5)],
        ["symbol", "expiry", "moneyness"],
        orient="row",
    )
    return {
        "euro_rates": pl.concat(euro).filter(is_open),
        "zero_rates": curve("GBP", "SONIA", zero_rate=par_rate_paths(random, len(DATES), 0.04)),
        "cap_vols": by_date(
            {
                "currency": "USD",
                "tenor": ["1Y", "3Y", "5Y"],
                "vol_type": "normal",
                "strike": ["ATM", "3%", "ATM"],
            },
            vol=walk(1.0, 0.01) * [0.011, 0.01, 0.0095],
        ),
        "prices": by_date(
            {"symbol": ["ACME", "BRIT", "EURUSD", "EURGBP"]},
            close=walk([100, 20, 1.1, 0.87], 0.005),
        ).filter(is_open | ~pl.col("symbol").str.starts_with("EUR")),
        "option_vols": by_date(
            surface, vol=walk(1.0, 0.01) * [0.3, 0.2, 0.28, 0.22, 0.1, 0.08, 0.11, 0.09]
        ),
        "credit_spreads": by_date({"issuer": ["ACME"]}, spread=walk(0.012, 0.02)),
        "hazard_rates": by_date(
            {"issuer": ["SHAKY"]}, hazard_rate=walk(0.03, 0.02), recovery=walk(0.4, 0.002)
        ),
    } | market_tables()


def whole_workspace(folder, settings=WHOLE_SETTINGS, trades=WHOLE_BOOK, **tables):
    return make_workspace(folder, settings, trades, whole_market, **tables)
