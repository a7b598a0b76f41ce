"""What one date's figures rest on, and whether it is enough."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import permutations

import numpy as np
import polars as pl

from tailbook.engine.market.factors import CREDIT_TYPES, SPOT, FactorGroup, MarketRequirements
from tailbook.engine.market.market import VEHICLE_CURRENCIES, Market
from tailbook.engine.notices import Notice, UnusableMarketError
from tailbook.engine.numerics.arrays import Ints
from tailbook.engine.pricing.exercise import is_decided
from tailbook.engine.pricing.groups import PricingGroup
from tailbook.engine.scenarios.base_market import layout_of, quotes_of
from tailbook.engine.scenarios.historical import History
from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.dates import to_date
from tailbook.tasks.capital.stage import CapitalStage
from tailbook.tasks.common.frames import NamedRows
from tailbook.tasks.inputs.kinds import ACTIONS, CURVE_KINDS, VOL_KINDS
from tailbook.tasks.market.data import REPORTED_KINDS, MarketData
from tailbook.tasks.market.raw_quotes import RawDay
from tailbook.tasks.risk.scenarios import DayBook
from tailbook.tasks.run.stand_ins import StandInUses, is_young, route_notices
from tailbook.tasks.settings import Settings
from tailbook.tasks.xva.stage import XvaStage

Span = tuple[str, str | None, int, int]
# No stress test can have this name.
_STRESS_HISTORY = None


@dataclass(frozen=True)
class XvaInputs:
    """What XVA adds to a date's inputs: nothing, if it could not be prepared."""

    requirements: MarketRequirements = frozenset()
    digest: bytes = b""
    has_agreements: bool = False

    @classmethod
    def of(cls, stage: XvaStage) -> "XvaInputs":
        return cls(stage.requirements, stage.digest, bool(stage.agreements))


@dataclass(frozen=True)
class RegimeInputs:
    """The same of capital."""

    history: History | None = None
    digest: bytes = b""
    rests_on: dict[str, int] = field(default_factory=dict)
    searches_all: bool = False

    @classmethod
    def of(cls, stage: CapitalStage) -> "RegimeInputs":
        return cls(stage.history, stage.digest, stage.rests_on, stage.searches_all)


def _is_quoted(market: Market, group: FactorGroup, row: int) -> bool:
    if group.type.source == "series":
        return bool(market.series[group].is_quoted[row].any())
    history = market.cubes[group.id] if group.type.source == "cube" else market.curves[group.id]
    return bool(history.is_quoted[row])


def require_market(book: DayBook, raw: RawDay | None = None) -> None:
    """A gap is filled from the days before it, but a day with nothing new is not produced.
    A quarantined price is new: it may be a crash, which the day must report. Nothing new is due
    on a holiday of all the book's markets."""
    if raw and any(one.type == SPOT and one in book.requirements for one in raw.values):
        return
    base = book.base_market.without({})
    if all(base.market.is_closed(one)[base.row] for one in base.factors):
        return
    if not any(_is_quoted(base.market, one, base.row) for one in base.factors):
        markets = ", ".join(sorted({group.name for group in base.factors})[:5])
        raise UnusableMarketError(
            f"there are no usable {markets} quotes dated {to_date(base.day)}. Load them, or see "
            "`data_issues` for any that were refused."
        )


def _digest(market: Market, group: FactorGroup, row: int) -> bytes:
    """Changes when, and only when, that day's factors do."""
    layout = layout_of(market, group, row)
    if layout is None or not layout.is_live.any():
        return b""
    if group.type.source == "cube":
        cube = market.cubes[group.id]
        panels = [cube.atm_vol, cube.smiles.rho, cube.smiles.nu, cube.shape_is_observed]
    else:
        panels = [quotes_of(market, group)]
    on_index = market.cubes if group.type.source == "cube" else market.curves
    jumps = on_index[group.id].index_jumps if group.id in on_index else None
    if jumps is not None and jumps[row, layout.is_live].any():
        panels.append(jumps)
    about = repr(
        (group.type.name, group.id, layout.live_names, _is_quoted(market, group, row))
    ).encode()
    if group.type == SPOT:
        about += repr(market.series[group].adjustments.of_day(int(market.days[row]))).encode()
    return hashlib.sha256(
        about + b"".join(one[row, layout.is_live].tobytes() for one in panels)
    ).digest()


def _spans(market: Market, group: FactorGroup, rows: slice) -> Iterator[Span]:
    days, curve, kinds = market.days[rows], market.curves.get(group.id), group.type.tables
    rests_on = market.series[group].rests_on[rows] if group in market.series else days
    if curve and group.type.source == "curve":
        kinds, rests_on = (curve.kind,) if curve.tenors else kinds, curve.rests_on[rows]
    elif curve:
        kinds, rests_on = (*kinds, curve.kind), market.cubes[group.id].rests_on[rows]
    return ((kind, group.name, int(rests_on.min()), int(days[-1])) for kind in kinds)


def _group_digests(group: PricingGroup) -> Iterator[bytes]:
    """Of what its fixings and its exercises have settled."""
    yield from (group.accrued.growth.tobytes(), group.accrued.missing.tobytes())
    if group.is_exercised is not None:
        yield group.is_exercised.tobytes() + repr((group.unpriced, group.delivered)).encode()


def _action_spans(market: Market, group: FactorGroup, rows: slice) -> Iterator[Span]:
    """A split of any age can change a position, and so can a trade's version on the eve of one."""
    if group.type == SPOT and not market.is_pair(group.name):
        last, history = int(market.days[rows][-1]), market.series.get(group)
        yield ACTIONS, group.name, 0, last
        for action in history.adjustments.actions if history else ():
            if action.split != 1 and action.day <= last:
                yield "trades", None, action.day - 1, action.day - 1


def _expiry_spans(group: PricingGroup, settings: Settings) -> Iterator[Span]:
    """The quotes that decide its exercises, and the swaps that were booked for them."""
    if group.is_exercised is None:
        return
    held, days = group.instruments, calendar(settings.calendar_name)
    for expiry in np.unique(held.expiry[is_decided(held, group.day, group.day)]).tolist():
        first = int(days.advance(expiry, -settings.data.max_fill_days - 1))
        yield from ((kind, group.currency, first, expiry) for kind in CURVE_KINDS)
        if group.delivered:
            yield "trades", None, expiry, group.day


def _rival_series(market: Market, groups: MarketRequirements) -> Iterator[tuple[str, str]]:
    """Those that would be used as well, or instead, if they were quoted."""
    for group in groups:
        if group.type in CREDIT_TYPES:
            yield from ((one.tables[0], group.name) for one in CREDIT_TYPES)
    pairs = [one.name for one in groups if one.type == SPOT and market.is_pair(one.name)]
    if pairs:
        codes = {*VEHICLE_CURRENCIES, *(pair[:3] for pair in pairs), *(pair[3:] for pair in pairs)}
        yield from (("prices", first + second) for first, second in permutations(codes, 2))


class Provenance:
    """A digest of a date's inputs, and the dates of each that its figures rest on."""

    def __init__(self, data: MarketData, settings: Settings) -> None:
        self._markets: dict[str | None, Market] = {"": data.market}
        self._markets.update(data.periods.items())
        if data.stress_history:
            self._markets[_STRESS_HISTORY] = data.stress_history
        self._settings, self._reported_pnl = settings, data.reported_pnl
        self._raw_days = data.raw_days
        self._stand_ins = StandInUses(self._markets, settings.shock_convention(settings.methods[0]))
        self._digest = cache(lambda name, group, row: _digest(self._markets[name], group, row))

    def _used(
        self,
        days: Ints,
        since: int,
        today: DayBook,
        yesterday: DayBook,
        xva: XvaInputs,
        capital: RegimeInputs,
    ) -> Iterator[tuple[str | None, FactorGroup, slice]]:
        market, row, groups = (
            today.base_market.market,
            today.base_market.row,
            sorted(today.requirements),
        )
        in_window = sorted(today.requirements | xva.requirements)
        yield from (("", one, slice(market.row_of(days[0]), row + 1)) for one in in_window)
        yield from (
            ("", one, slice(market.row_of(since), row + 1))
            for one in sorted(yesterday.requirements)
        )
        for index in market.indices:  # any currency shows in `curves` and `smiles`
            shown = sorted(market.rates_factors(index.currency, with_smiles=True))
            yield from (("", group, slice(row, row + 1)) for group in shown)
        for name, period in self._markets.items():
            if name and period.days[-1] <= today.portfolio.day:
                yield from ((name, group, slice(0, len(period.days))) for group in groups)
        if capital.history and (known := capital.history.market.row_of(today.portfolio.day + 1)):
            yield from ((_STRESS_HISTORY, group, slice(0, known)) for group in groups)

    def _rival_spans(
        self, required: MarketRequirements, first_day: int, row: int
    ) -> Iterator[Span]:
        market = self._markets[""]
        filled_from = int(market.days[max(row - 1 - self._settings.data.max_fill_days, 0)])
        for kind, series in _rival_series(market, required):
            # One that is quoted lacks only its history, to be taken as the route.
            is_waiting = kind == "prices" and is_young(market, series, row)
            first = min(first_day, filled_from) if is_waiting else filled_from
            yield kind, series, first, int(market.days[row])

    def notices(
        self, days: Ints, today: DayBook, yesterday: DayBook, xva: XvaInputs, capital: RegimeInputs
    ) -> list[Notice]:
        """Of the proxies and the routes that the date rests on."""
        uses = self._used(days, yesterday.portfolio.day, today, yesterday, xva, capital)
        return [*self._stand_ins.notices(uses, today.base_market), *route_notices(today)]

    def of(
        self,
        days: Ints,
        since: int,
        today: DayBook,
        yesterday: DayBook,
        xva: XvaInputs,
        capital: RegimeInputs,
    ) -> tuple[str, NamedRows]:
        """`days` are those of the scenarios, and yesterday's book rests on the market from `since`.
        A change to a listed input makes the date stale."""
        day = today.portfolio.day
        parts = [
            days.tobytes(),
            repr(self._reported_pnl.get(day)).encode(),
            xva.digest,
            capital.digest,
        ]
        spans: set[Span] = {
            (kind, None, day, day)
            for kind in (*CURVE_KINDS, *VOL_KINDS, *REPORTED_KINDS, "netting_sets")
        }
        if xva.has_agreements:
            spans.add(("hazard_curves", None, int(days[0]), day))
        spans.update((kind, None, first, day) for kind, first in capital.rests_on.items())
        spans.add(("trades", None, yesterday.portfolio.day, day))
        uses = list(self._used(days, since, today, yesterday, xva, capital))
        for name, group, rows in (*uses, *self._stand_ins.sources(uses, today.base_market.row)):
            parts += [self._digest(name, group, row) for row in range(rows.start, rows.stop)]
            for kind, series, first, last in _spans(self._markets[name], group, rows):
                # A search would also see quotes that are older than any yet loaded.
                is_open = name is _STRESS_HISTORY and capital.searches_all
                spans.add((kind, series, 0 if is_open else first, last))
            spans.update(_action_spans(self._markets[name], group, rows))
        for book in (today, yesterday):
            parts.append(book.held.digest)
            if raw := self._raw_days.get(book.portfolio.day):
                parts.append(raw.digest(today.requirements | yesterday.requirements))
            for priced in book.portfolio.groups:
                parts += _group_digests(priced)
                spans |= {("fixings", *span) for span in priced.fixing_spans()}
                spans |= set(_expiry_spans(priced, self._settings))
        required = today.requirements | yesterday.requirements | xva.requirements
        spans |= set(self._rival_spans(required, int(days[0]), today.base_market.row))
        schema = {
            "kind": pl.String,
            "series": pl.String,
            "first_date": pl.Date,
            "last_date": pl.Date,
        }
        used = pl.DataFrame(list(spans), schema=schema, orient="row")
        return hashlib.sha256(b"".join(parts)).hexdigest(), ("run_inputs", used)
