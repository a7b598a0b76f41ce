"""The engine's arrays as rows of the result tables."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from tailbook.engine.kva.aged_book import Kva
from tailbook.engine.market.curve_history import CurveHistory
from tailbook.engine.market.history import RatesHistory
from tailbook.engine.market.nodes import CAPLET
from tailbook.engine.market.smile_quotes import BASIS_POINT
from tailbook.engine.measures.estimators import Measure
from tailbook.engine.measures.hierarchy import NO_BOOK
from tailbook.engine.notices import Failure, Notice
from tailbook.engine.numerics.arrays import Bools, Floats, Ints
from tailbook.engine.rates.bootstrap import quoted_legs
from tailbook.engine.rates.dates import DAYS_PER_YEAR, NO_DAY, add_periods
from tailbook.tasks.common.issues import issues_frame
from tailbook.tasks.validate.portfolio import Holdings

NamedRows = tuple[str, pl.DataFrame]


def nullable(values: Floats) -> pl.Series:
    return pl.Series(values, nan_to_null=True)


def dates_of(days: Ints) -> pl.Series:
    return pl.Series(days).cast(pl.Date)


def each(names: Iterable[str], times: int) -> pl.Series:
    series = pl.Series(list(names), dtype=pl.String)
    return series.gather(np.repeat(np.arange(len(series)), times))


def curve_rows(history: CurveHistory, row: int) -> Iterator[NamedRows]:
    day, curves = int(history.days[row]), history.bootstrap(row)
    roles = [("single", history, curves)]
    if curves.projection and history.discounting:
        roles = [
            ("projection", history, curves.projection),
            ("discount", history.discounting, curves),
        ]
    for role, quoted, curve in roles:
        tenors, is_par = quoted.tenors_on(row), quoted.kind == "swap_rates"
        maturity = (
            quoted_legs(day, tenors, quoted.model.convention).last_end
            if is_par
            else add_periods(day, tenors)
        )
        yield (
            "curves",
            pl.DataFrame(
                {
                    "currency": history.model.currency,
                    "tenor": [str(tenor) for tenor in tenors],
                    "maturity": dates_of(maturity),
                    "par_rate": nullable(np.where(is_par, quoted.quotes(row)[:, 0], np.nan)),
                    "discount_factor": curve.discounts(maturity)[:, 0],
                    "zero_rate": -curve.log_discounts(maturity)[:, 0]
                    * DAYS_PER_YEAR
                    / (maturity - day),
                    "role": role,
                }
            ),
        )


def smile_rows(history: RatesHistory, row: int) -> NamedRows:
    smiles, backbone = history.smiles, history.model.backbone
    usable = ~np.isnan(smiles.smiles.alpha[row])
    pairs = smiles.nodes.only(usable).pairs
    return "smiles", pl.DataFrame(
        {
            "currency": each([history.model.currency], len(pairs)),
            "expiry": pl.Series([str(expiry) for expiry, _ in pairs], dtype=pl.String),
            "tenor": pl.Series(
                ["caplet" if tenor == CAPLET else str(tenor) for _, tenor in pairs], dtype=pl.String
            ),
            "forward": smiles.forward[row, usable],
            "atm_normal_vol": smiles.atm_vol[row, usable],
            "alpha": smiles.smiles.alpha[row, usable],
            "beta": np.full(len(pairs), float(backbone.beta)),
            "rho": smiles.smiles.rho[row, usable],
            "nu": smiles.smiles.nu[row, usable],
            "shift": np.full(len(pairs), float(backbone.shift)),
            "shape_is_observed": smiles.shape_is_observed[row, usable],
            "fit_error_bp": nullable(smiles.fit_error[row, usable] / BASIS_POINT),
        }
    )


def failure_rows(held: Holdings, failures: Iterable[Failure], left_out_of: str) -> NamedRows:
    rows = [(failure.trade, left_out_of, failure.reason, failure.detail) for failure in failures]
    schema = {"trade": pl.Int64} | dict.fromkeys(("left_out_of", "reason", "detail"), pl.String)
    found = pl.DataFrame(rows, schema=schema, orient="row")
    return "trade_failures", held.names[found["trade"]].hstack(found.drop("trade"))


def valuation_rows(held: Holdings, pv: Floats, priced: Bools) -> list[NamedRows]:
    totals = {
        "book": held.books.names,
        "trades": held.books.totals(priced.astype(np.float64)).astype(int),
        "pv": held.books.totals(np.where(priced, pv, 0.0)),
    }
    return [
        ("valuations", held.names.with_columns(pv=pv).filter(priced)),
        ("book_values", pl.DataFrame(totals)),
    ]


def shares_of(held: Holdings, priced: Bools, shares: Floats) -> list[pl.DataFrame]:
    """A frame for each measure of `shares[trade, level, measure]`."""
    book = held.books.lineage[held.books.leaf]
    trade, level = np.nonzero((book != NO_BOOK) & priced[:, None])
    names = {
        "book": pl.Series(held.books.names, dtype=pl.Categorical).gather(book[trade, level]),
        "trade_id": held.names["trade_id"].gather(trade),
    }
    return [pl.DataFrame(names | {"value": column}) for column in shares[trade, level].T]


def by_measure(
    measures: tuple[Measure, ...], keys: Mapping[str, Sequence[str]], **values: Floats
) -> pl.DataFrame:
    """A row for each element of arrays that are [key, measure]. NaN becomes null."""
    count = len(next(iter(keys.values())))
    return pl.DataFrame(
        {name: each(texts, len(measures)) for name, texts in keys.items()}
        | {"measure": pl.Series([measure.name for measure in measures] * count, dtype=pl.String)}
        | {"confidence": pl.Series(np.tile([measure.confidence for measure in measures], count))}
        | {name: nullable(one.ravel()) for name, one in values.items()}
    )


def scenario_rows(
    books: tuple[str, ...], method: str, dates: Ints, pnl: Floats, probabilities: Floats | None
) -> NamedRows:
    count = pnl.shape[1]
    days = pl.Series(np.tile(dates[:count], len(books))).replace(NO_DAY, None)
    return "scenario_pnl", pl.DataFrame(
        {
            "book": each(books, count),
            "method": method,
            "scenario": np.tile(np.arange(1, count + 1), len(books)),
            "scenario_date": days.cast(pl.Date),
            "probability": 1 / count
            if probabilities is None
            else np.tile(probabilities, len(books)),
            "pnl": pnl.ravel(),
        }
    )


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


def issue_rows(notices: Iterable[Notice]) -> NamedRows:
    return "run_issues", issues_frame(dict.fromkeys(notices)).drop("as_of")
