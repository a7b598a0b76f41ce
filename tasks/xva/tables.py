"""A netting set's XVA as rows of the result tables, each still without the set's name."""

from collections.abc import Iterator
from dataclasses import astuple, fields

import numpy as np
import polars as pl

from tailbook.engine.measures.hierarchy import NO_BOOK
from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.sensitivities.greeks import SMALLEST_SHOWN, Bucket
from tailbook.engine.xva.adjustments import Explanation, Xva
from tailbook.engine.xva.calibration import Calibration
from tailbook.engine.xva.schedule import ADJUSTMENTS
from tailbook.tasks.common.frames import NamedRows, dates_of
from tailbook.tasks.validate.portfolio import Holdings

# Less than this is rounding.
LEAST_UNDEFINED_SHARE = 1e-9


def total_rows(
    counterparty: str, source: str, pv: Floats, found: Xva | None
) -> Iterator[NamedRows]:
    """A set with nothing left to pay has adjustments of zero."""
    about = {
        "trades": len(pv),
        "pv": pv.sum(),
        "model_pv": found.model_values.sum() if found else 0.0,
    }
    yield (
        "netting_set_values",
        pl.DataFrame(about | {"counterparty": counterparty, "hazard_source": source}),
    )
    totals = {
        "counterparty": counterparty,
        "adjustment": ADJUSTMENTS,
        "value": [found.values[name] for name in ADJUSTMENTS] if found else 0.0,
        "standard_error": [found.standard_errors[name] for name in ADJUSTMENTS] if found else 0.0,
    }
    yield "xva", pl.DataFrame(totals)


def profile_rows(found: Xva, explained: Explanation) -> Iterator[NamedRows]:
    profile, dates = found.profile, dates_of(found.days)
    margins = {name: profile.get(name, 0.0) for name in ("collateral", "initial_margin")}
    exposures = {
        "ee": profile["epe"] - profile["ene"],
        "epe": profile["epe"],
        "ene": profile["ene"],
    }
    yield "exposures", pl.DataFrame({"date": dates, "pfe": found.pfe} | exposures | margins)
    buckets = pl.DataFrame(
        map(astuple, explained.buckets), [one.name for one in fields(Bucket)], orient="row"
    )
    epe, ene = explained.profile_sensitivities["epe"], explained.profile_sensitivities["ene"]
    date, bucket = np.nonzero(np.abs(epe) + np.abs(ene) > SMALLEST_SHOWN)
    yield (
        "exposure_sensitivities",
        buckets[bucket].with_columns(
            date=dates[date], epe=epe[date, bucket], ene=ene[date, bucket]
        ),
    )
    for name, values in explained.sensitivities.items():
        rows = buckets.with_columns(adjustment=pl.lit(name), value=values)
        yield "xva_sensitivities", rows.filter(pl.col("value").abs() > SMALLEST_SHOWN)


def share_rows(held: Holdings, members: Ints, explained: Explanation) -> Iterator[NamedRows]:
    lineage = held.books.lineage[held.books.leaf[members]]
    trade, level = np.nonzero(lineage != NO_BOOK)
    books, place = np.unique(lineage[trade, level], return_inverse=True)
    names = pl.Series(held.books.names).gather(books)
    for adjustment, euler in explained.euler.items():
        shares = {"value": explained.by_sensitivity[adjustment][trade], "euler_value": euler[trade]}
        trades = {
            "book": names.gather(place),
            "trade_id": held.names["trade_id"].gather(members[trade]),
        }
        yield "xva_contributions", pl.DataFrame(trades | shares | {"adjustment": adjustment})
        share = explained.undefined[adjustment]
        about = {
            "book": names,
            "adjustment": adjustment,
            "undefined_share": share * (share > LEAST_UNDEFINED_SHARE),
        }
        yield (
            "xva_by_book",
            pl.DataFrame(about | {name: np.bincount(place, one) for name, one in shares.items()}),
        )


def calibration_rows(calibration: Calibration) -> NamedRows:
    tenor = f"{calibration.choices.tenor_years}Y"
    rows = [
        (currency, str(expiry), tenor, *figures)
        for currency, fit in calibration.fits.items()
        for expiry, *figures in zip(
            fit.expiries, fit.market_prices, fit.model_prices, fit.model.vols.tolist(), strict=False
        )
    ]
    columns = ["currency", "expiry", "tenor", "market_price", "model_price", "short_rate_vol"]
    return "xva_calibration", pl.DataFrame(rows, columns, orient="row")
