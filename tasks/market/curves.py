"""The history of each currency's curves."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from tailbook.engine.market.curve_history import CurveHistory, curve_history
from tailbook.engine.market.ids import DiscountId, MarketId
from tailbook.engine.market.index_changes import spliced
from tailbook.engine.market.model import RatesModel
from tailbook.engine.notices import Notice
from tailbook.engine.numerics.arrays import Ints
from tailbook.engine.time.dates import Period
from tailbook.tasks.inputs.kinds import CURVE_KINDS
from tailbook.tasks.market.panels import by_length, panel_of
from tailbook.tasks.plan.dates import Plan
from tailbook.tasks.validate.quotes import Quotes


@dataclass(frozen=True)
class BuiltCurves:
    histories: dict[MarketId, CurveHistory]
    notices: list[Notice]


def _former_index_notices(history: CurveHistory, used: list[str]) -> list[Notice]:
    model = history.model
    detail = (
        f"there are no {model.convention.index} quotes, so these make the {model.currency} curve"
    )
    return [
        Notice(
            day, history.kind, f"{model.currency} {index}", "former_index", "info", "filled", detail
        )
        for day, index in zip(history.days.tolist(), used, strict=True)
        if index in model.convention.predecessors
    ]


def _quoted_curve(
    model: RatesModel, quotes: Quotes, days: Ints, *, discounts: bool
) -> tuple[CurveHistory, list[Notice]]:
    is_ours = (pl.col("currency") == model.currency) & (pl.col("discounts") == discounts)
    by_kind = {kind: quotes.tables[kind].filter(is_ours) for kind in CURVE_KINDS}
    kind = max(by_kind, key=lambda name: len(by_kind[name]))  # validation has left one at most
    rows = by_kind[kind].with_columns(pl.col("index").fill_null(model.convention.index))
    used = rows.filter(~pl.col("is_spare"))
    names = sorted(used["tenor"].unique(), key=by_length)
    if discounts:
        model = replace(model, convention=model.convention.discounting)
    history, notices = curve_history(
        model,
        days,
        tuple(map(Period.parse, names)),
        panel_of(used, "tenor", names, "rate", days),
        kind,
        model.currency + " OIS" * discounts,
        quotes.closures,
    )
    by_day = dict(used.select(pl.col("date").to_physical(), "index").unique().rows())
    indices = [by_day.get(day, "") for day in days.tolist()]
    if used["index"].n_unique() > 1:
        rows = rows.filter(pl.col("tenor").is_in(names))
        panels = {
            index: panel_of(rows.filter(index=index), "tenor", names, "rate", days)
            for index in used["index"].unique()
        }
        history, changes = spliced(history, indices, panels)
        notices += changes
    return history, notices + _former_index_notices(history, indices)


def build_curves(plan: Plan, quotes: Quotes) -> BuiltCurves:
    settings, days = plan.settings, np.array(quotes.days)
    quoted = (code for kind in CURVE_KINDS for code in quotes.tables[kind]["currency"].unique())
    built = BuiltCurves({}, [])
    for currency in sorted({settings.base_currency, *quoted}):
        model = settings.rates_model(currency)
        for key, discounts in ((model.index.id, False), (DiscountId.domestic(currency), True)):
            history, notices = _quoted_curve(model, quotes, days, discounts=discounts)
            if history.tenors or not discounts:
                built.histories[key] = history
            built.notices.extend(notices)
    return built
