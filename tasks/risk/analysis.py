"""What lies behind the official figures: sensitivities, attribution and approximations."""

import math
from collections.abc import Iterator
from dataclasses import astuple, fields

import numpy as np
import polars as pl

from tailbook.engine.measures.valuation_context import ValuationContext
from tailbook.engine.numerics.arrays import Floats
from tailbook.engine.sensitivities.approximations import approximate_pnl
from tailbook.engine.sensitivities.attribution import Attribution, Share
from tailbook.engine.sensitivities.greeks import Bucket, sensitivities, theta
from tailbook.engine.time.calendars import calendar
from tailbook.tasks.common.frames import NamedRows
from tailbook.tasks.risk.scenarios import Evaluation
from tailbook.tasks.risk.tables import by_measure
from tailbook.tasks.settings import Settings
from tailbook.tasks.settings.risk import AnalysisSettings
from tailbook.tasks.validate.portfolio import Holdings


def _share_rows(official: Evaluation, share: Share, part: str) -> pl.DataFrame:
    names = official.context.books.names
    return by_measure(
        official.reading.measures,
        {"book": [names[book] for book in share.books], part: share.parts},
        contribution=share.contribution,
        stand_alone=share.stand_alone,
        incremental=share.incremental,
    )


def _attribution_rows(
    held: Holdings, official: Evaluation, attribution: Attribution, chosen: AnalysisSettings
) -> Iterator[NamedRows]:
    if chosen.attribution:
        by_book = attribution.by_book(held.books.names)
        yield "book_contributions", _share_rows(official, by_book, "part")
        for share in attribution.by_class(official.context, official.sample.shocks):
            yield "risk_classes", _share_rows(official, share, "risk_class")
    if chosen.trade_risk:
        for share in attribution.by_trade(official.result, held.names["trade_id"].to_list()):
            yield "trade_risk", _share_rows(official, share, "trade_id").drop("book")


def _sensitivity_rows(held: Holdings, valuation: ValuationContext, thetas: Floats) -> NamedRows:
    buckets, trade, bucket, value = sensitivities(valuation, thetas)
    names = pl.DataFrame(map(astuple, buckets), [f.name for f in fields(Bucket)], orient="row")
    owners, names = held.names.cast({"book": pl.Categorical}), names.cast(pl.Categorical)
    return "sensitivities", owners[trade].hstack(names[bucket]).with_columns(value=value)


def _approximation_rows(
    official: Evaluation, full_values: Floats, thetas: Floats, chosen: AnalysisSettings
) -> Iterator[NamedRows]:
    context, pnl, reading = official.context, official.result.pnl, official.reading
    revalued, thetas = math.ceil(chosen.hybrid_share * pnl.shape[1]), thetas * official.priced
    found = approximate_pnl(
        context, official.sample.shocks, pnl, context.books.totals(thetas), revalued
    )
    for name in chosen.approximations:
        squares = ((found[name] - pnl) ** 2)[:, : reading.scenarios]
        error = np.sqrt(squares.mean(axis=1, keepdims=True))
        rows = by_measure(
            reading.measures,
            {"book": context.books.names},
            value=reading.figures(found[name]),
            full_value=full_values,
            pnl_error=np.broadcast_to(error, full_values.shape),
        )
        yield "approximations", rows.with_columns(approximation=pl.lit(name))


def analysis_rows(held: Holdings, official: Evaluation, settings: Settings) -> Iterator[NamedRows]:
    chosen, valuation = settings.analysis, official.valuation
    attribution = Attribution(official.result.pnl, official.reading)
    if official.sample.shocks:
        yield from _attribution_rows(held, official, attribution, chosen)
    if not (valuation.base_market.factors and (chosen.sensitivities or chosen.approximations)):
        return
    next_day = int(calendar(settings.calendar_name).advance(valuation.base_market.day, 1))
    thetas, _ = theta(valuation, next_day)
    if chosen.sensitivities:
        yield _sensitivity_rows(held, valuation, thetas)
    if chosen.approximations and official.sample.shocks:
        yield from _approximation_rows(official, attribution.values, thetas, chosen)
