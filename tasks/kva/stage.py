"""The KVA of each book on one day."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from tailbook.engine.kva.aged_book import Kva, KvaModel, book_kva
from tailbook.engine.market.market import Market
from tailbook.engine.notices import Notice
from tailbook.engine.numerics.arrays import Bools
from tailbook.engine.time.calendars import calendar
from tailbook.tasks.common.frames import NamedRows, dates_of, each
from tailbook.tasks.risk.scenarios import Evaluation
from tailbook.tasks.risk.tables import failure_rows, shares_of
from tailbook.tasks.settings import Settings
from tailbook.tasks.validate.portfolio import Holdings


def kva_model(settings: Settings, market: Market, row: int) -> KvaModel:
    chosen, index = settings.kva, market.base_index
    has_curve = market.curves[index].on_curve(row).any()
    curve = market.swap_curves(index, row).discount if has_curve else None
    return KvaModel(
        chosen.hurdle_rate,
        chosen.confidence,
        chosen.step_ratio,
        calendar(settings.calendar_name),
        curve,
        chosen.simulation,
    )


def kva_notices(model: KvaModel, kva: Kva, currency: str) -> Iterator[Notice]:
    day = int(kva.days[0])
    if kva.bounded_vols:
        detail = f"{kva.bounded_vols:,} vols would swing more on the paths than the setting allows"
        yield Notice(day, "kva", "paths", "max_vol_of_vol", "info", "bounded", detail)
    if model.curve is None:
        detail = "there is no curve, so the cost of capital is discounted at the hurdle rate alone"
        yield Notice(day, "kva", currency, "no_curve", "info", "flagged", detail)


def economic_kva(official: Evaluation, model: KvaModel, kept_values: int) -> Kva:
    """On the expected shortfall, keeping at most `kept_values` of the aged P&L for a what-if."""
    probabilities = official.reading.probabilities
    return book_kva(official.context, official.states, probabilities, model, kept_values)


def kva_rows(held: Holdings, kva: Kva, priced: Bools) -> list[NamedRows]:
    names, means = held.books.names, kva.profiles
    today = {
        "book": names,
        "value": means.value[0],
        "linear_value": means.linear_value[0],
        "standard_error": means.standard_error,
    }
    profile = {
        "book": each(names, len(kva.days)),
        "date": dates_of(np.tile(kva.days, len(names))),
        "capital": means.capital.T.ravel(),
        "value": means.value.T.ravel(),
        "linear_value": means.linear_value.T.ravel(),
    }
    shares = (
        [] if kva.contributions is None else shares_of(held, priced, kva.contributions[..., None])
    )
    return [
        ("kva", pl.DataFrame(today)),
        ("kva_profile", pl.DataFrame(profile)),
        *(("kva_contributions", rows) for rows in shares),
        failure_rows(held, kva.failures, "kva"),
    ]
