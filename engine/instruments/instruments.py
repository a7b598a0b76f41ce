"""What a product resolves its trades into. Nothing that reads them knows the product.

An instrument is worth notional · sign · (underlying - strike · annuity), or an option on that. A
trade is any number of instruments.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from tailbook.engine.instruments.cash_flows import FIXED, CashFlows, Coupons
from tailbook.engine.market.indices import RateIndex
from tailbook.engine.notices import Failure
from tailbook.engine.numerics.arrays import NO_FLOATS, NO_INTS, Bools, Floats, Ints, offsets_of
from tailbook.engine.time.dates import NO_DAY

Table = TypeVar("Table", bound=tuple[Any, ...])


class Positions(NamedTuple):
    """A row for each instrument."""

    trade: Ints
    notional: Floats  # negative if sold
    sign: Floats  # +1 to receive the underlying: a payer, cap or call
    strike: Floats
    strike_is_offset: Bools  # from the day's ATM strike


class Options(NamedTuple):
    """The instrument pays only if that is in its holder's favour: a caplet, a call or a put."""

    instrument: Ints = NO_INTS
    expiry: Ints = NO_INTS


class Exercises(NamedTuple):
    """The right to enter the instrument's coupons on a day, or to take their value in cash."""

    instrument: Ints = NO_INTS
    day: Ints = NO_INTS
    is_physical: Bools = np.empty(0, dtype=np.bool_)
    tenor_years: Floats = NO_FLOATS  # of the smile that prices it


class Settlements(NamedTuple):
    """The instrument's one period is paid early, discounted at the rate just fixed, as a FRA is."""

    instrument: Ints = NO_INTS
    day: Ints = NO_INTS


class Legs(NamedTuple):
    """Where to find an instrument's legs among its `Coupons`, and a leg's coupons."""

    of_instrument: Ints  # [instrument + 1]
    coupons: Ints  # [leg + 1]

    @classmethod
    def of(cls, coupons: Coupons, instruments: int) -> "Legs":
        counts = np.bincount(coupons.instrument, minlength=instruments)
        return cls(offsets_of(counts), offsets_of(coupons.counts))


@dataclass(frozen=True)
class Instruments:
    """In one currency. Their shares and their credit are those of one symbol."""

    positions: Positions
    underlying: CashFlows
    annuity: CashFlows = field(default_factory=CashFlows)  # fixed, for a unit of strike
    indices: tuple[RateIndex, ...] = ()  # options take the smiles of the first
    options: Options = field(default_factory=Options)
    exercises: Exercises = field(default_factory=Exercises)
    settlements: Settlements = field(default_factory=Settlements)
    failures: tuple[Failure, ...] = ()  # trades whose terms contradict each other

    def __len__(self) -> int:
        return len(self.positions.trade)

    def _spread(self, instruments: Ints, values: Any, elsewhere: Any) -> Any:
        column = np.full(len(self), elsewhere)
        column[instruments] = values
        return column

    @cached_property
    def legs(self) -> tuple[Legs, Legs]:
        """Of the underlying, and of the annuity."""
        return Legs.of(self.underlying.coupons, len(self)), Legs.of(self.annuity.coupons, len(self))

    @cached_property
    def expiry(self) -> Ints:
        """[instrument], like all that follow; NO_DAY for what is no option."""
        expiry: Ints = self._spread(self.options.instrument, self.options.expiry, NO_DAY)
        expiry[self.exercises.instrument] = self.exercises.day
        return expiry

    @cached_property
    def has_exercise(self) -> Bools:
        return np.asarray(self._spread(self.exercises.instrument, True, False))

    @cached_property
    def is_physical(self) -> Bools:
        exercises = self.exercises
        return np.asarray(self._spread(exercises.instrument, exercises.is_physical, False))

    @cached_property
    def tenor_years(self) -> Floats:
        exercises = self.exercises
        return np.asarray(self._spread(exercises.instrument, exercises.tenor_years, 0.0))

    @cached_property
    def settlement_day(self) -> Ints:
        return np.asarray(self._spread(self.settlements.instrument, self.settlements.day, NO_DAY))

    @cached_property
    def has_shares(self) -> Bools:
        return np.asarray(self._spread(self.underlying.shares.instrument, True, False))

    @cached_property
    def is_caplet(self) -> Bools:
        is_caplet: Bools = (self.expiry != NO_DAY) & ~self.has_exercise & ~self.has_shares
        return is_caplet

    @cached_property
    def maturity(self) -> Ints:
        """The day of the last cash flow; NO_DAY for shares that are simply held."""
        last = np.full(len(self), NO_DAY)
        for (coupons, payments, shares), legs in zip(
            (self.underlying, self.annuity), self.legs, strict=True
        ):
            np.maximum.at(last, coupons.instrument, coupons.pay_day[legs.coupons[1:] - 1])
            np.maximum.at(last, payments.instrument, payments.pay_day)
            np.maximum.at(last, shares.instrument, shares.delivery_day)
        return last

    @cached_property
    def last_day(self) -> Ints:
        """When its risk ends. One that is exercised physically lives on as its coupons."""
        ends_early = np.where(
            self.has_exercise & ~self.is_physical, self.expiry, self.settlement_day
        )
        return np.where(ends_early == NO_DAY, self.maturity, ends_early)


def _concatenated(tables: Sequence[Table], shared: dict[tuple[int, ...], Any]) -> Table:
    """Columns that are one array in each part stay one, which halves a large book's schedules."""
    columns = []
    for parts in zip(*tables, strict=True):
        key = tuple(map(id, parts))
        if key not in shared:
            shared[key] = np.concatenate(parts), parts  # holding the parts keeps their ids taken
        columns.append(shared[key][0])
    return type(tables[0])(*columns)


def joined(parts: Iterable[Instruments]) -> Instruments:
    """One after the other. Their trades must be numbered alike."""
    parts = list(parts)
    if len(parts) == 1:
        return parts[0]
    indices = tuple(dict.fromkeys(index for part in parts for index in part.indices))
    firsts = offsets_of(np.array([len(part) for part in parts]))
    shared: dict[tuple[int, ...], Any] = {}

    def table(tables: Iterable[Any]) -> Any:
        numbered = [
            one._replace(instrument=one.instrument + first)
            for one, first in zip(tables, firsts, strict=False)
        ]
        return _concatenated(numbered, shared)

    def on_joint_indices(coupons: Coupons, part: Instruments) -> Coupons:
        places = np.array([*map(indices.index, part.indices), FIXED])
        return coupons._replace(rate_index=places[coupons.rate_index])

    def cash_flows(sides: list[CashFlows]) -> CashFlows:
        return CashFlows(
            table(map(on_joint_indices, (side.coupons for side in sides), parts)),
            table(side.payments for side in sides),
            table(side.shares for side in sides),
        )

    return Instruments(
        _concatenated([part.positions for part in parts], shared),
        cash_flows([part.underlying for part in parts]),
        cash_flows([part.annuity for part in parts]),
        indices,
        table(part.options for part in parts),
        table(part.exercises for part in parts),
        table(part.settlements for part in parts),
        tuple(failure for part in parts for failure in part.failures),
    )


def of_trades(instruments: Instruments, trades: Ints) -> Instruments:
    """With trade `i` numbered `trades[i]`."""
    positions = instruments.positions._replace(trade=trades[instruments.positions.trade])
    failures = tuple(replace(one, trade=int(trades[one.trade])) for one in instruments.failures)
    return replace(instruments, positions=positions, failures=failures)
