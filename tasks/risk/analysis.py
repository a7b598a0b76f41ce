"""What lies behind the official figures: sensitivities, attribution and approximations."""

import math
from collections.abc import Iterator
from dataclasses import astuple, fields

import numpy as np
import polars as pl

from tailbook.engine.sensitivities.approximations import approximate_pnl
from tailbook.engine.sensitivities.attribution import Attribution, Share
from tailbook.engine.sensitivities.greeks import Bucket, sensitivities, theta
from tailbook.engine.time.calendars import calendar
from tailbook.tasks.common.frames import NamedRows
from tailbook.tasks.risk.scenarios import Evaluation
from tailbook.tasks.risk.tables import by_measure
from tailbook.tasks.settings import Settings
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


def analysis_rows(held: Holdings, official: Evaluation, settings: Settings) -> Iterator[NamedRows]:
    chosen, context, pnl = settings.analysis, official.context, official.result.pnl
    if not official.sample.shocks:
        return
    attribution = Attribution(pnl, official.reading)
    if chosen.attribution:
        yield (
            "book_contributions",
            _share_rows(official, attribution.by_book(held.books.names), "part"),
        )
        for share in attribution.by_class(context, official.sample.shocks):
            yield "risk_classes", _share_rows(official, share, "risk_class")
    if chosen.trade_risk:
        for share in attribution.by_trade(official.result, held.names["trade_id"].to_list()):
            yield "trade_risk", _share_rows(official, share, "trade_id").drop("book")
    if not (chosen.sensitivities or chosen.approximations):
        return
    thetas, _ = theta(
        context, int(calendar(settings.calendar_name).advance(context.base_market.day, 1))
    )
    if chosen.sensitivities:
        buckets, trade, bucket, value = sensitivities(context, thetas)
        names = pl.DataFrame(map(astuple, buckets), [f.name for f in fields(Bucket)], orient="row")
        owners, names = held.names.cast({"book": pl.Categorical}), names.cast(pl.Categorical)
        yield "sensitivities", owners[trade].hstack(names[bucket]).with_columns(value=value)
    if chosen.approximations:
        revalued = math.ceil(chosen.hybrid_share * pnl.shape[1])
        found = approximate_pnl(
            context, official.sample.shocks, pnl, held.books.totals(thetas), revalued
        )
        for name in chosen.approximations:
            error = np.sqrt(
                ((found[name] - pnl) ** 2)[:, : official.reading.scenarios].mean(
                    axis=1, keepdims=True
                )
            )
            rows = by_measure(
                official.reading.measures,
                {"book": held.books.names},
                value=official.reading.figures(found[name]),
                full_value=attribution.values,
                pnl_error=np.broadcast_to(error, attribution.values.shape),
            )
            yield "approximations", rows.with_columns(approximation=pl.lit(name))
