"""VaR and ES under each method, and their contributions."""

import math
from collections.abc import Iterator

import numpy as np
import polars as pl

from tailbook.engine.measures.estimators import forecast_tail, interval
from tailbook.engine.notices import Notice, UnusableMarketError
from tailbook.engine.numerics.arrays import Floats
from tailbook.tasks.common.frames import NamedRows, nullable
from tailbook.tasks.risk import tables
from tailbook.tasks.risk.scenarios import DayBook, Evaluation, Scenarios, measured
from tailbook.tasks.settings import Settings


def has_forecast(book: DayBook, official: Evaluation) -> bool:
    """Not if each trade that is still running lacks a value or a history."""
    lacking = [*official.unvalued, *official.context.portfolio.failures]
    is_running = official.valuation.portfolio.last_day > book.portfolio.day
    is_running |= official.pv != 0
    is_running[[failure.trade for failure in lacking]] = False
    return bool(is_running.any()) or not (lacking or len(book.held.refused))


def require_a_price(book: DayBook, official: Evaluation) -> None:
    """Zero risk must not be published for a book of which nothing could be priced."""
    if not has_forecast(book, official):
        names = book.held.names["trade_id"]
        causes = [(names[failure.trade], failure.detail) for failure in official.failures[:1]]
        trade_id, detail = (causes + book.held.refused["trade_id", "detail"].head(1).rows())[0]
        base = official.context.base_market
        for group, why in base.missing.items():
            if group.name == base.market.base_currency and why == detail:
                raise UnusableMarketError(f"{why}.")
        raise UnusableMarketError(f"no trade could be priced. For {trade_id}: {detail}.")


def _trade_notices(book: DayBook) -> Iterator[Notice]:
    held, day, names = book.held, book.portfolio.day, book.held.names["trade_id"]
    refused = held.refused.drop_nulls("check_name")["trade_id", "check_name", "detail"]
    for trade_id, check, detail in refused.iter_rows():
        yield Notice(day, "trades", trade_id, check, "error", "quarantined", detail)
    expired = (
        "it has expired and is worth zero; if it was exercised, book its swap and close it, or set "
        '`swaption_exercise = "automatic"`'
    )
    for group in book.portfolio.groups:
        for trade_id in names.gather(group.expired_into_swaps):
            yield Notice(day, "trades", trade_id, "expired_swaption", "warning", "flagged", expired)
        for trade_id in names.gather(group.exercised_trades):
            detail = "it expired in the money, and is now its swap"
            yield Notice(day, "trades", trade_id, "exercised", "info", "flagged", detail)
    for option, swap in book.portfolio.delivered.items():
        detail = f"it has expired and is worth zero, since its swap was booked as {swap}"
        yield Notice(day, "trades", names[option], "swap_booked", "info", "flagged", detail)


def _figures(
    one: Evaluation, values: Floats, settings: Settings, *, overlaps: bool
) -> pl.DataFrame:
    measures, (lower, upper) = one.reading.measures, np.full((2, *values.shape), np.nan)
    if not (overlaps or measures[0].is_parametric or one.reading.probabilities is not None):
        for column, measure in enumerate(measures):
            lower[:, column], upper[:, column] = interval(
                one.pnl, measure, values[:, column], settings.measures.interval
            )
    books = {"book": one.context.books.names}
    return tables.by_measure(measures, books, value=values, lower=lower, upper=upper).with_columns(
        method=pl.lit(one.method.name),
        is_official=one.method == settings.methods[0],
        estimator=pl.lit(settings.measures.estimator),
    )


def _tails(one: Evaluation, values: Floats, weights: Floats) -> list[pl.Series]:
    """What the backtest of each ES needs of its forecast."""
    cells: tuple[list[list[float] | None], ...] = [None] * values.size, [None] * values.size
    for column, measure in enumerate(one.reading.measures):
        if measure.name == "es":
            tail = forecast_tail(one.pnl, measure, weights[:, column], values[:, column])
            for lists, points in zip(cells, tail, strict=True):
                lists[column :: values.shape[1]] = points.tolist()
    tails = (
        pl.Series(name, lists, pl.List(pl.Float64))
        for name, lists in zip(("tail_pnl", "tail_weights"), cells, strict=True)
    )
    return [
        *tails,
        nullable(one.reading.tail_vars(one.result.pnl).ravel()).alias("tail_var"),
    ]


def _method_rows(scenarios: Scenarios, book: DayBook, one: Evaluation) -> Iterator[NamedRows]:
    settings, held, method = scenarios.settings, book.held, one.method
    values, weights = measured(one.reading, one.result.pnl, held.books.names)
    yield tables.scenario_rows(
        held.books.names, method.name, one.sample.dates, one.pnl, one.reading.probabilities
    )
    shares = tables.shares_of(held, one.priced, one.result.contributions(weights))
    for measure, rows in zip(one.reading.measures, shares, strict=True):
        yield (
            "risk_contributions",
            rows.with_columns(
                method=pl.lit(method.name),
                measure=pl.lit(measure.name),
                confidence=measure.confidence,
            ),
        )
    daily = _figures(one, values, settings, overlaps=False)
    each_digest = pl.Series(np.repeat(tables.book_digests(held, one.priced), values.shape[1]))
    yield (
        "risk_measures",
        daily.with_columns(
            *_tails(one, values, weights), horizon_days=1, trades_digest=each_digest
        ),
    )
    for horizon in settings.measures.horizon_days[1:]:
        rows = daily.with_columns(pl.col("value", "lower", "upper") * math.sqrt(horizon))
        if "overlapping" in method.words:
            longer = scenarios.evaluate(book, method, horizon)
            rows = _figures(
                longer,
                measured(longer.reading, longer.result.pnl, held.books.names)[0],
                settings,
                overlaps=True,
            )
            failures = [failure for failure in longer.failures if one.priced[failure.trade]]
            yield tables.failure_rows(held, failures, f"{method.name} over {horizon} days")
        yield "risk_measures", rows.with_columns(horizon_days=horizon)


def risk_rows(scenarios: Scenarios, book: DayBook, official: Evaluation) -> Iterator[NamedRows]:
    """A trade that fails under one method stays in the others, so that the official figures do not
    depend on what is run beside them."""
    held, valued = book.held, official.valued
    yield "trade_failures", held.refused.with_columns(left_out_of=pl.lit("all")).drop("check_name")
    yield tables.failure_rows(held, official.unvalued, "all")
    yield from tables.valuation_rows(held, official.pv, valued)
    notices = [*_trade_notices(book), *official.context.portfolio.notices(official.result.market)]
    for method in scenarios.settings.methods:
        one = official if method == official.method else scenarios.evaluate(book, method)
        yield tables.failure_rows(held, [f for f in one.failures if valued[f.trade]], method.name)
        yield from _method_rows(scenarios, book, one)
        notices += one.notices()
    yield tables.issue_rows(notices)
