"""The engine's arrays as rows of the result tables."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import polars as pl

from tailbook.engine.measures.estimators import Measure
from tailbook.engine.measures.hierarchy import NO_BOOK, Hierarchy
from tailbook.engine.notices import Failure, Notice
from tailbook.engine.numerics.arrays import NO_INTS, Bools, Floats, Ints
from tailbook.engine.time.dates import NO_DAY
from tailbook.tasks.common.frames import NamedRows, each, nullable
from tailbook.tasks.common.issues import issues_frame
from tailbook.tasks.validate.portfolio import Holdings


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


def is_complete(held: Holdings, is_counted: Bools) -> Bools:
    """[book]: all its trades count, and none was refused."""
    refused = held.refused["book"].unique().to_list()
    lacking = Hierarchy.of(refused, NO_INTS).names if refused else ()
    complete: Bools = (held.books.totals(np.where(is_counted, 0.0, 1.0)) == 0) & ~np.isin(
        held.books.names, lacking
    )
    return complete


def book_digests(held: Holdings, is_counted: Bools) -> Ints:
    """[book]: equal on two days if the same trades count, in the same versions."""
    # Sums of 30 bits are exact in a float for millions of trades.
    return held.books.totals(np.where(is_counted, held.digests % 2**30 + 1.0, 0.0)).astype(np.int64)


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


def issue_rows(notices: Iterable[Notice]) -> NamedRows:
    return "run_issues", issues_frame(dict.fromkeys(notices)).drop("as_of")
