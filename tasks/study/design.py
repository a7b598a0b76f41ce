"""What a study works on: its book, its variants, and the market of each."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from tailbook.engine.measures.hierarchy import TOTAL
from tailbook.engine.models.sabr import Backbone
from tailbook.engine.notices import UnusableMarketError
from tailbook.engine.products.catalogue import names_where
from tailbook.tasks.common.errors import InputError
from tailbook.tasks.market.build import build_market
from tailbook.tasks.market.data import MarketData
from tailbook.tasks.plan.dates import Plan
from tailbook.tasks.risk.pnl import revalued
from tailbook.tasks.risk.scenarios import Scenarios
from tailbook.tasks.settings import Settings
from tailbook.tasks.study.grid import Grid, Variant, variants_of
from tailbook.tasks.validate.portfolio import Portfolio
from tailbook.tasks.validate.quotes import Quotes

# As in the view of observations: less than this is neither risk nor P&L.
HALF_A_CENT = 0.005
_BOOKS_NAMED = 10


@dataclass(frozen=True)
class Design:
    plan: Plan
    grid: Grid
    book: str
    portfolio: Portfolio
    variants: list[Variant]
    markets: dict[Backbone, tuple[Settings, MarketData]]  # the workspace's own is first


def _default_book(plan: Plan, portfolio: Portfolio, data: MarketData) -> str:
    """`total`, unless it nets to nothing, as when a workspace holds a book and its mirror image."""
    scenarios = Scenarios(data, plan.settings)
    for day in reversed(plan.days[:-1]):
        held = portfolio.held_on(day)
        try:
            moved = revalued(scenarios, scenarios.book(held, data.market.row_of(day)))
        except UnusableMarketError:
            continue
        for book in np.flatnonzero(np.abs(held.books.totals(moved.hypothetical)) >= HALF_A_CENT):
            return held.books.names[book]
    return TOTAL


def _of_book(portfolio: Portfolio, book: str) -> Portfolio:
    if book == TOTAL:
        return portfolio
    rows = portfolio.rows.filter((pl.col("book") + "/").str.starts_with(f"{book}/"))
    if rows.is_empty():
        known = ", ".join(portfolio.rows["book"].unique().sort().head(_BOOKS_NAMED))
        raise InputError(f"--book is {book!r}, which holds no trade. Among the books are {known}.")
    return replace(portfolio, rows=rows)


def design_study(
    plan: Plan, grid: Grid, portfolio: Portfolio, quotes: Quotes, data: MarketData
) -> Design:
    book = grid.book or _default_book(plan, portfolio, data)
    portfolio = _of_book(portfolio, book)
    held = portfolio.rows.filter(pl.col("reason").is_null())["position"].to_numpy()
    has_smiles = np.isin(
        portfolio.trades.product[held],
        names_where(lambda one: one.has_options and one.underlying == "index"),
    ).any()
    variants = variants_of(grid, plan.settings, has_smiles=bool(has_smiles))
    markets = {plan.settings.backbone: (plan.settings, data)}
    for settings in (variant.settings for variant in variants):
        if settings.backbone not in markets:
            rebased, _ = build_market(replace(plan, settings=settings), quotes)
            markets[settings.backbone] = (
                settings,
                replace(rebased, expiry_curves=data.expiry_curves),
            )
    return Design(plan, grid, book, portfolio, variants, markets)
