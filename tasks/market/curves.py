"""The history of each currency's curves."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from tailbook.engine.market.curve_history import CurveHistory, curve_history
from tailbook.engine.market.ids import DiscountId, MarketId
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


def _quoted_curve(
    model: RatesModel, quotes: Quotes, days: Ints, *, discounts: bool
) -> tuple[CurveHistory, list[Notice]]:
    is_ours = (pl.col("currency") == model.currency) & (pl.col("index").is_not_null() == discounts)
    by_kind = {kind: quotes.tables[kind].filter(is_ours) for kind in CURVE_KINDS}
    kind = max(by_kind, key=lambda name: len(by_kind[name]))  # validation has left one at most
    names = sorted(by_kind[kind]["tenor"].unique(), key=by_length)
    panel = panel_of(by_kind[kind], "tenor", names, "rate", days)
    if discounts:
        model = replace(model, convention=model.convention.discounting)
    name = model.currency + " OIS" * discounts
    return curve_history(model, days, tuple(map(Period.parse, names)), panel, kind, name)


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
