"""What a day's quarantined quotes, and its unexplained jumps, put at stake in each book."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from tailbook.engine.market.factors import SPOT, FactorGroup, MarketRequirements
from tailbook.engine.market.market import Market
from tailbook.engine.measures.hierarchy import NO_BOOK, TOTAL, parent_of
from tailbook.engine.notices import Notice, UnusableMarketError
from tailbook.engine.numerics.arrays import Bools, Floats
from tailbook.engine.scenarios.base_market import ShockConvention
from tailbook.engine.scenarios.historical import History
from tailbook.engine.scenarios.scenario_set import ScenarioSet
from tailbook.engine.sensitivities.explained_pnl import next_day
from tailbook.engine.time.dates import to_date
from tailbook.tasks.common.frames import nullable
from tailbook.tasks.market.raw_quotes import RawDay, on_raw_quotes
from tailbook.tasks.risk.scenarios import DayBook, Evaluation, Scenarios

MOST_QUOTES_NAMED = 3


@dataclass(frozen=True)
class _Stake:
    """By book. An amount is NaN where a trade has no price on the raw quotes."""

    amounts: dict[str, float]
    factors: dict[str, set[FactorGroup]]  # the doubted ones that its changed trades rest on

    @classmethod
    def of(cls, book: DayBook, change: Floats, doubted: MarketRequirements) -> "_Stake":
        books, portfolio = book.held.books, book.portfolio
        factors: dict[str, set[FactorGroup]] = defaultdict(set)
        for group, required in zip(portfolio.groups, portfolio.group_requirements, strict=True):
            changed = group.members[change[group.members] != 0]
            for number in np.setdiff1d(books.lineage[np.unique(books.leaf[changed])], NO_BOOK):
                factors[books.names[number]] |= required & doubted
        totals = dict(zip(books.names, books.totals(change).tolist(), strict=True))
        return cls({name: totals[name] for name in factors}, factors)


def _doubted(*days: RawDay) -> MarketRequirements:
    return frozenset(quote.group for day in days for quote in day.quotes)


def _resting_on(book: DayBook, factors: MarketRequirements) -> tuple[DayBook, Bools]:
    """With only the pricing groups that need one of the factors; and which trades those are."""
    portfolio, is_kept = book.portfolio, np.zeros(len(book.held.trades), dtype=np.bool_)
    kept = [place for place, one in enumerate(portfolio.group_requirements) if one & factors]
    for place in kept:
        is_kept[portfolio.groups[place].members] = True
    part = replace(
        portfolio,
        groups=tuple(portfolio.groups[place] for place in kept),
        group_requirements=tuple(portfolio.group_requirements[place] for place in kept),
    )
    return replace(book, portfolio=part), is_kept


class _RawQuotes:
    """Yesterday and today, with the quotes that were quarantined on them."""

    def __init__(self, scenarios: Scenarios, row: int, convention: ShockConvention) -> None:
        self.scenarios, self.row, self.convention = scenarios, row, convention
        self.days = scenarios.market.days[row - 1 : row + 1].tolist()
        self.raw = [scenarios.raw_days.get(day, RawDay()) for day in self.days]

    @cached_property
    def market(self) -> Market:
        used = self.scenarios.market.rows(slice(self.row - 1, self.row + 1))
        return on_raw_quotes(used, self.scenarios.raw_days)

    def _with_prices(self, states: ScenarioSet, first: int) -> ScenarioSet:
        """The states are those of the days from `first`, in the shares of that day."""
        series = dict(states.series)
        for group in (one for one in _doubted(*self.raw) if one.type == SPOT and one in series):
            history = self.market.series[group]
            prices = [one.values.get(group, history.values[at]) for at, one in enumerate(self.raw)]
            for action in history.adjustments.actions_on(self.days[1])[::-1] if not first else ():
                prices[1] = action.cum_price(prices[1])
            series[group] = np.column_stack(prices[first:])
        return replace(states, series=series)

    def values(self, book: DayBook, first: int) -> Floats:
        """[trade, day] of the book of yesterday (0) or today (1), from that day on."""
        values = np.full((len(book.held.trades), 2 - first), np.nan)
        base = replace(book.base_market, market=self.market, row=first)
        with np.errstate(all="ignore"):  # a raw quote can be anything
            try:
                states = (
                    base.undated({}, self.convention, 0)
                    if first
                    else next_day(base, History(self.market, self.convention)).take(slice(2))
                )
            except UnusableMarketError:
                return values
            states = self._with_prices(states, first)
            portfolio = book.portfolio.priced_on(states)
            for trades, chunk in portfolio.values(states, self.scenarios.threads):
                values[trades] = chunk
        values[~portfolio.is_priceable] = np.nan
        return np.where(np.isfinite(values), values, np.nan)

    def stake(self, book: DayBook, first: int, used: Floats, counts: Bools) -> _Stake:
        """In yesterday's book's P&L, or in today's book's value."""
        doubted = _doubted(*self.raw[first:]) & book.requirements
        if not doubted:
            return _Stake({}, {})
        part, is_kept = _resting_on(book, doubted)
        values = self.values(part, first)
        raw = values[:, 0] if first else values[:, 1] - values[:, 0]
        return _Stake.of(book, np.where(is_kept & counts, raw - used, 0.0), doubted)


def _material(stake: _Stake, official: Evaluation, scenarios: Scenarios) -> set[str]:
    """A quarantined price is far from the one in use, so it needs no comparison with the VaR."""
    data = scenarios.settings.data
    sizes = {name: np.nan_to_num(abs(one), nan=np.inf) for name, one in stake.amounts.items()}
    if not (large := [name for name, size in sizes.items() if size >= data.material_amount]):
        return set()
    risk = np.abs(official.reading.figures(official.result.pnl)[:, 0])
    var = dict(zip(official.context.books.names, risk, strict=True))
    return {
        name
        for name in large
        if sizes[name] >= data.material_share * var.get(name, 0.0)
        or any(group.type == SPOT for group in stake.factors[name])
    }


def _books_above(books: set[str]) -> set[str]:
    above = set()
    for book in books:
        while book != TOTAL:
            above.add(book := parent_of(book))
    return above


def _lowest(books: set[str]) -> list[str]:
    return sorted(books - _books_above(books))


def _named(day: RawDay, factors: set[FactorGroup]) -> str:
    quotes = [f"{q.kind} {q.key} at {q.value:g}" for q in day.quotes if q.group in factors]
    quotes = list(dict.fromkeys(quotes))
    more = len(quotes) - MOST_QUOTES_NAMED
    return ", ".join(quotes[:MOST_QUOTES_NAMED]) + f" and {more:,} more" * (more > 0)


def _quote_notice(
    raw: _RawQuotes, book: str, value: _Stake, pnl: _Stake, hypothetical: float
) -> Notice:
    day, factors = raw.days[1], value.factors.get(book, set()) | pnl.factors.get(book, set())
    in_value, in_pnl = value.amounts.get(book, 0.0), pnl.amounts.get(book, 0.0)
    effects = [f"the value changes by {in_value:+,.0f}"] * (book in value.amounts) + [
        f"the P&L is {hypothetical + in_pnl:,.0f} and not {hypothetical:z,.0f}"
    ] * (book in pnl.amounts)
    effect = "the book has no price" if np.isnan(in_value + in_pnl) else ", and ".join(effects)
    before, now = (_named(one, factors) for one in raw.raw)
    quotes = "; ".join(filter(None, [now, before and f"on the day before, {before}"]))
    check = "quote_at_stake" if now else "provisional_pnl"  # else it was an alert yesterday
    detail = f"quarantined: {quotes}. If that is right, {effect}. `accept`, `reject` or correct it"
    return Notice(day, "daily_pnl", book, check, "warning", "flagged", detail)


def _jump_notices(
    scenarios: Scenarios, yesterday: DayBook, day: int, hypothetical: Floats
) -> Iterator[Notice]:
    """For the books whose P&L holds a jump that may be a split."""
    for group in sorted(one for one in yesterday.requirements if one.type == SPOT):
        history = scenarios.market.series.get(group)
        for jump in history.adjustments.jumps if history else ():
            if jump.used_from != day:
                continue
            only = frozenset([group])
            stake = _Stake.of(yesterday, hypothetical * _resting_on(yesterday, only)[1], only)
            least = scenarios.settings.data.material_amount
            for book in _lowest({name for name, one in stake.amounts.items() if abs(one) >= least}):
                detail = (
                    f"{group.name} moved by {jump.ratio - 1:+.0%} on {to_date(jump.day)}, like a "
                    f"split or a change of unit. The new level is in use, which gives a P&L of "
                    f"{stake.amounts[book]:+,.0f} and no scenario. Load the split into "
                    f"`corporate_actions`, correct the price, or `accept` that of "
                    f"{to_date(jump.day)} if the move is real"
                )
                yield Notice(day, "daily_pnl", book, "likely_split", "warning", "flagged", detail)


def provisional_pnl(
    scenarios: Scenarios,
    yesterday: DayBook,
    today: DayBook,
    official: Evaluation,
    convention: ShockConvention,
    hypothetical: Floats,
    counts: Bools,
) -> tuple[list[pl.Series], list[Notice]]:
    """The columns `is_provisional` and `on_raw_quotes` of yesterday's books, and the reasons.
    `hypothetical` is by trade, and `counts` says which trades the P&L covers."""
    books, raw = yesterday.held.books, _RawQuotes(scenarios, today.base_market.row, convention)
    hypothetical = np.where(counts, hypothetical, 0.0)
    totals = dict(zip(books.names, books.totals(hypothetical).tolist(), strict=True))
    pnl = raw.stake(yesterday, 0, hypothetical, counts)
    value = raw.stake(today, 1, official.pv, official.valued)
    material = _material(pnl, official, scenarios) | _material(value, official, scenarios)
    notices = [
        *(_quote_notice(raw, one, value, pnl, totals.get(one, 0.0)) for one in _lowest(material)),
        *_jump_notices(scenarios, yesterday, today.portfolio.day, hypothetical),
    ]
    marked = {notice.key for notice in notices}
    marked |= _books_above(marked)
    on_raw = np.array([total + pnl.amounts.get(book, 0.0) for book, total in totals.items()])
    return [
        pl.Series("is_provisional", [book in marked for book in books.names]),
        nullable(on_raw).alias("on_raw_quotes"),
    ], notices
