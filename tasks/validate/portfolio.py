"""The validated trades of a run in the engine's arrays, and those held on each day."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from tailbook.engine.measures.hierarchy import Hierarchy
from tailbook.engine.numerics.arrays import Ints
from tailbook.engine.products.booked_swaps import BookedSwaps
from tailbook.engine.products.catalogue import PRODUCTS, names_where
from tailbook.engine.products.product import Product
from tailbook.engine.products.trades import PAYER, RECEIVER, Trades
from tailbook.engine.time.dates import NO_DAY, to_date
from tailbook.tasks.common.frames import dates_or_tenors, day_numbers, floats
from tailbook.tasks.ingest.records import BEGINNING
from tailbook.tasks.inputs.kinds import COUPON_MONTHS
from tailbook.tasks.validate.issuers import KnownIssuers
from tailbook.tasks.validate.netting_sets import Agreements

PRODUCT, SIDE, UNDERLYING = pl.col("product"), pl.col("side"), pl.col("underlying")


def is_product(condition: Callable[[Product], bool]) -> pl.Expr:
    return PRODUCT.is_in(names_where(condition))


IS_RATES = is_product(lambda one: one.underlying == "index")


@dataclass(frozen=True)
class Holdings:
    """The trades held on one day."""

    names: pl.DataFrame  # trade_id and book of each of `trades`
    trades: Trades
    books: Hierarchy
    refused: pl.DataFrame  # trade_id, book, reason, check_name, detail, netting_set
    digest: bytes
    netting_set: pl.Series  # of each of `trades`, or null
    digests: NDArray[np.uint64]  # of the terms of each of `trades`; 0 in a what-if
    stated: Ints  # the day in whose shares each one's quantity and strike are
    swaps: BookedSwaps | None = None


def _digest(held: pl.DataFrame) -> bytes:
    """A trade's own digest leaves out `closed`, which counts only where it is invalid."""
    invalid = held.filter(~pl.col("closed_after_booked"))
    return hashlib.sha256(
        b"".join(rows["digest"].to_numpy().tobytes() for rows in (held, invalid))
    ).digest()


@dataclass(frozen=True)
class Portfolio:
    """The versions of trades in force from shortly before a run's first day to its last."""

    rows: pl.DataFrame  # by trade_id and date; `reason` is null for one that the engine can take
    trades: Trades  # those of the rows that it can take
    agreements: Agreements = field(default_factory=Agreements)
    issuers: KnownIssuers = field(default_factory=KnownIssuers)
    _latest: dict[int, Holdings] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def _days_of_change(self) -> Ints:
        dates = pl.concat([self.rows["held_from"], self.rows["held_until"]])
        return day_numbers(dates.unique().sort())

    def held_on(self, day: int) -> Holdings:
        """Days between which no trade is booked, amended or closed share their holdings."""
        spell = int(np.searchsorted(self._days_of_change, day, side="right"))
        if spell not in self._latest:
            date = to_date(day)
            held = self.rows.filter(pl.col("held_from") <= date, pl.col("held_until") > date)
            digest = _digest(held)
            stated = day_numbers(held.filter(pl.col("reason").is_null())["stated"])
            same = [
                one
                for one in self._latest.values()
                if one.digest == digest and np.array_equal(one.stated, stated)
            ]
            self._latest.clear()
            found = same[0] if same else self._holdings(held, digest)
            self._latest[spell] = replace(found, swaps=self._booked_swaps(found, day))
        return self._latest[spell]

    def _booked_swaps(self, held: Holdings, day: int) -> BookedSwaps | None:
        """Those that have been held by this day, with the book and the strike of a held option."""
        options = held.names.select("book", strike=held.trades.strike).filter(
            held.trades.expiry.is_date
        )
        if options.is_empty():
            return None
        rows = self.rows.filter(pl.col("reason").is_null())
        position, since = rows["position"].to_numpy(), pl.col("held_from")
        rows = (
            rows.with_columns(strike=self.trades.strike[position])
            .filter(pl.Series(self.trades.expiry.is_absent[position]))
            .filter(since <= to_date(day), since < pl.col("held_until"))
            .join(options, ["book", "strike"], "semi", maintain_order="left")
            .with_columns(first_day=since.min().over("trade_id").replace(BEGINNING, None))
        )
        return BookedSwaps(
            self.trades[rows["position"].to_numpy()],
            _objects(rows["trade_id"]),
            day_numbers(pl.Series(held.books.leaves).search_sorted(rows["book"])),
            day_numbers(rows["first_day"].cast(pl.Int64).fill_null(NO_DAY)),
            day_numbers(rows["held_until"]),
        )

    def _holdings(self, held: pl.DataFrame, digest: bytes) -> Holdings:
        accepted = held.filter(pl.col("reason").is_null())
        # A book whose trades are all refused keeps its rows, which say that it is incomplete.
        leaves = held["book"].unique().sort()
        leaf = leaves.search_sorted(accepted["book"]).to_numpy().astype(np.int64)
        return Holdings(
            names=accepted.select("trade_id", "book"),
            trades=self.trades[accepted["position"].to_numpy()],
            books=Hierarchy.of(leaves.to_list(), leaf),
            refused=held.drop_nulls("reason").select(
                "trade_id", "book", "reason", "check_name", "detail", "netting_set"
            ),
            digest=digest,
            netting_set=accepted["netting_set"],
            stated=day_numbers(accepted["stated"]),
            digests=accepted["digest"].cast(pl.UInt64).to_numpy(),
        )


def _objects(column: pl.Series) -> NDArray[np.object_]:
    """Equal texts share one object."""
    distinct = column.unique().sort()
    shared: NDArray[np.object_] = np.array(distinct.to_list(), dtype=object)[
        distinct.search_sorted(column).to_numpy()
    ]
    return shared


def engine_trades(rows: pl.DataFrame) -> Trades:
    rows = rows.with_columns(underlying=pl.when(~IS_RATES).then(UNDERLYING).fill_null(""))
    priced_with = PRODUCT.replace_strict(
        {name: one.pricing_group for name, one in PRODUCTS.items()}
    )
    group = pl.format("{} {} {}", "currency", priced_with, UNDERLYING).rank("dense")
    return Trades(
        product=rows["product"].to_numpy().astype(np.str_),
        currency=_objects(rows["currency"]),
        underlying=_objects(rows["underlying"]),
        pricing_group=day_numbers(rows.select(group).to_series()),
        notional=floats(rows["notional"]),
        sign=np.where(
            rows["side"].is_in(["receiver", "put"]).fill_null(value=False), RECEIVER, PAYER
        ),
        expiry=dates_or_tenors(rows["expiry"]),
        start=dates_or_tenors(rows["start"]),
        maturity=dates_or_tenors(rows["maturity"]),
        strike=floats(rows["strike"]),
        strike_is_offset=rows["strike_from_atm"].to_numpy(),
        is_physical=rows["settlement"].ne_missing("cash").to_numpy(),
        coupon_months=day_numbers(
            rows["frequency"]
            .fill_null("annual")
            .replace_strict(COUPON_MONTHS, return_dtype=pl.Int64)
        ),
        booked=day_numbers(rows["booked"].cast(pl.Int64).fill_null(NO_DAY)),
    )
