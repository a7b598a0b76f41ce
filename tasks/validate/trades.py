"""Putting the trades, netting sets and issuers known to a run through their suites."""

from dataclasses import replace
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from tailbook.engine.products.catalogue import PRODUCTS
from tailbook.engine.time.dates import to_date
from tailbook.tasks.common.errors import TailbookError
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.ingest.records import BEGINNING, END
from tailbook.tasks.inputs.kinds import KINDS
from tailbook.tasks.plan.dates import Plan
from tailbook.tasks.settings import Settings
from tailbook.tasks.store.database import connect, frame, quoted, sql
from tailbook.tasks.validate.issuers import known_issuers
from tailbook.tasks.validate.known import with_sources
from tailbook.tasks.validate.netting_sets import agreements_of
from tailbook.tasks.validate.portfolio import (
    IS_RATES,
    PRODUCT,
    SIDE,
    UNDERLYING,
    Portfolio,
    engine_trades,
    is_product,
)
from tailbook.tasks.validate.suites import findings

# A day's P&L is that of the business day before, which may lie beyond a run of holidays.
_DAYS_BEFORE = 15
_HAS_RATE = is_product(lambda one: one.strike_is_rate)


def _lacks(column: str) -> pl.Expr:
    """Its name, where the trade's product needs it and nothing stands in for it."""
    cases = [
        (name == PRODUCT) & pl.all_horizontal(pl.col(choices).is_null())
        for name, product in PRODUCTS.items()
        for choices in ((one,) if isinstance(one, str) else one for one in product.required)
        if choices[0] == column
    ]
    return pl.when(pl.any_horizontal(False, *cases)).then(pl.lit(column))


_CHECKS = {
    "rate_strike": pl.when(_HAS_RATE & ~pl.col("strike_from_atm")).then("strike"),
    "atm_offset": pl.when("strike_from_atm").then("strike"),
    "lacks": pl.concat_str(
        [_lacks(name) for name in ("side", "expiry", "maturity", "start", "strike", "underlying")],
        separator=" and ",
        ignore_nulls=True,
    ),
    "side_fits_product": SIDE.is_null()
    | pl.any_horizontal(
        (name == PRODUCT) & (side == SIDE) for name, one in PRODUCTS.items() for side in one.sides
    ),
    "currency_fits_pair": pl.when("is_pair").then(
        (pl.col("currency") == UNDERLYING.str.head(3))
        | (pl.col("currency") == UNDERLYING.str.tail(3))
    ),
    "closed_after_booked": pl.col("closed") >= pl.col("booked"),
}


def _unsupported(settings: Settings) -> pl.Expr:
    indices = {code: convention.index for code, convention in settings.conventions.items()}
    index = pl.col("currency").replace_strict(indices, default=None)
    return (
        pl.when(index.is_null() & is_product(lambda one: one.has_cash_flows))
        .then(pl.format("{} has no conventions; add them under [currencies]", "currency"))
        .when(IS_RATES & (index != UNDERLYING))
        .then(pl.format("it is on {}, and the curve is that of {}", UNDERLYING, index))
        .when(~is_product(lambda one: one.takes_frequency) & pl.col("frequency").is_not_null())
        .then(pl.lit("only a bond takes a frequency; swaps have their currency's"))
    )


def with_checks(rows: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The columns that the suite of trades looks at."""
    codes = sorted(settings.currency_codes)
    is_pair = UNDERLYING.str.head(3).is_in(codes) & UNDERLYING.str.slice(3).is_in(codes)
    return rows.with_columns(is_pair=(is_pair & ~_HAS_RATE).fill_null(value=False)).with_columns(
        **_CHECKS
    )


def portfolio_of(rows: pl.DataFrame, invalid: pl.DataFrame, settings: Settings) -> Portfolio:
    """A trade on a currency pair is priced in the second of the two, whichever it names."""
    if "held_from" not in rows:  # they come straight from a file
        is_closed = pl.col("closed_after_booked").fill_null(value=True)
        rows = rows.with_columns(
            held_from=pl.col("booked").fill_null(BEGINNING),
            held_until=pl.when(is_closed).then("closed").fill_null(END),
            loaded_on=END,
        )
    unsupported = _unsupported(settings)
    currency = pl.when("is_pair").then(UNDERLYING.str.tail(3)).otherwise("currency")
    first_faults = invalid.select(pl.col("row").cast(pl.UInt32), "check_name", "detail").unique(
        "row", keep="first", maintain_order=True
    )
    rows = (
        rows.with_columns(currency=currency)
        .with_row_index("row")
        .join(first_faults, "row", "left", maintain_order="left")
        .with_columns(
            reason=pl.when(pl.col("check_name").is_not_null())
            .then(pl.lit("invalid_trade"))
            .when(unsupported.is_not_null())
            .then(pl.lit("unsupported")),
            detail=pl.coalesce("detail", unsupported),
        )
    )
    is_accepted = pl.col("reason").is_null()
    rows = rows.with_columns(
        position=is_accepted.cast(pl.Int64).cum_sum() - 1,
        stated=pl.when(pl.col("held_from") > BEGINNING).then("held_from").otherwise("loaded_on"),
    )
    kept = ("trade_id", "book", "held_from", "held_until", "closed_after_booked", "digest")
    return Portfolio(
        rows.select(*kept, "stated", "position", "netting_set", "reason", "check_name", "detail"),
        engine_trades(rows.filter(is_accepted)),
    )


def _undated(connection: Connection, plan: Plan, kind: str) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Its rows, and what is wrong with them."""
    query = sql("known_undated", table=kind, key=quoted(KINDS[kind].key))
    rows = frame(connection, query, [plan.last_load_id])
    found = findings(kind, rows, {})
    return rows, with_sources(connection, rows[found["row"]].hstack(found))


def known_trades(connection: Connection, load_id: int, first: date, last: date) -> pl.DataFrame:
    """The versions that bear on these days, by trade and then by date."""
    days = {"last_load_id": load_id, "first": first, "last": last}
    return frame(connection, sql("known_trades"), days)


def _versions_of(connection: Connection, plan: Plan) -> pl.DataFrame:
    """Only those that the run can hold, so that it does not grow with the book's past."""
    first, last = to_date(plan.days[0] - _DAYS_BEFORE), to_date(plan.days[-1])
    rows = known_trades(connection, plan.last_load_id, first, last)
    if plan.settings.swaption_exercise == "automatic":
        days = {"last_load_id": plan.last_load_id, "first": first, "last": last}
        former = frame(connection, sql("former_swaps"), days)
        rows = pl.concat([former, rows]).sort("trade_id", maintain_order=True)
    if rows.is_empty():  # the book may be empty on these days only
        rows = known_trades(connection, plan.last_load_id, BEGINNING, END).head(1)
    if rows.is_empty():
        raise TailbookError("There are no trades. Load them with `tailbook ingest`.")
    return rows


def validate_trades(workspace: Workspace, plan: Plan) -> Portfolio:
    with connect(workspace) as connection:
        rows = with_checks(_versions_of(connection, plan), plan.settings)
        found = findings("trades", rows, plan.settings.data.model_dump())
        invalid = with_sources(connection, rows[found["row"]].hstack(found))
        agreements = agreements_of(*_undated(connection, plan, "netting_sets"))
        issuers = known_issuers(*_undated(connection, plan, "issuers"))
    return replace(
        portfolio_of(rows, invalid, plan.settings), agreements=agreements, issuers=issuers
    )
