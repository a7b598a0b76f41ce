"""Workspaces of stocks that all have the same returns, apart from what a test does to them."""

import numpy as np
import polars as pl

from support.workspaces import DATES, SETTINGS, make_workspace, market_tables, query

EVENT = len(DATES) - 7
CLOSES = 100 * np.exp(np.random.default_rng(3).normal(0, 0.015, len(DATES)).cumsum())


def times(factor, first=EVENT, days=1000):
    """The closes, multiplied by a factor for some days."""
    closes = CLOSES.copy()
    closes[first : first + days] *= factor
    return closes


def price_rows(**closes):
    """NaN is a day without a quote."""
    frames = (
        pl.DataFrame({"date": DATES, "symbol": symbol, "close": one})
        for symbol, one in closes.items()
    )
    return pl.concat(frames).drop_nans()


def swap_rates_only():
    return {"swap_rates": market_tables()["swap_rates"]}


def stock_workspace(folder, trades, closes, settings=SETTINGS, **tables):
    prices = price_rows(**closes)
    return make_workspace(folder, settings, trades, swap_rates_only, prices=prices, **tables)


def by_day(folder, column, view, book):
    """In order of date."""
    rows = query(folder, f"SELECT {column} FROM {view} WHERE book = '{book}' ORDER BY as_of")
    return rows.to_series().to_list()


def scenario_returns(folder, book, day):
    """Of a book of shares, by the date of the scenario."""
    rows = query(
        folder,
        "SELECT scenario_date, pnl / pv FROM scenario_pnl JOIN book_values USING (as_of, book) "
        f"WHERE book = '{book}' AND as_of = '{day}' ORDER BY 1",
    )
    return dict(rows.rows())
