"""What one date's figures rest on, and whether it is enough."""

import hashlib
from collections.abc import Iterator
from functools import cache
from itertools import permutations

import polars as pl

from tailbook.engine.market.market import CREDIT_PARTS, VEHICLE_CURRENCIES, Block, Market, Needs
from tailbook.engine.notices import UnusableMarketError
from tailbook.engine.numerics.arrays import Ints
from tailbook.engine.products.fixings import fixing_spans
from tailbook.engine.rates.dates import to_date
from tailbook.engine.scenarios.today import CURVE_PARTS, SMILE_PARTS, curve_of, layout_of
from tailbook.tasks.capital.stage import CapitalStage
from tailbook.tasks.common.frames import NamedRows
from tailbook.tasks.inputs.kinds import CURVE_KINDS, VOL_KINDS
from tailbook.tasks.market.data import KIND_OF_PART, REPORTED_KINDS, MarketData
from tailbook.tasks.risk.scenarios import DayBook
from tailbook.tasks.settings import Settings
from tailbook.tasks.xva.stage import XvaStage

Span = tuple[str, str | None, int, int]
# No stress test can have this name.
_STRESS_HISTORY = None


def _is_quoted(market: Market, block: Block, row: int) -> bool:
    if block.part in SMILE_PARTS:
        return bool(market.rates[block.market].smiles.is_quoted[row])
    if block.part in CURVE_PARTS and (curves := curve_of(market, block)):
        return bool(curves.is_quoted[row])
    return bool(market.series[block].is_quoted[row].any())


def require_market(book: DayBook) -> None:
    """A gap is filled from the days before it, but a day with nothing new is not produced."""
    today = book.today.without({})
    if today.factors and not any(_is_quoted(today.market, b, today.row) for b in today.factors):
        markets = ", ".join(sorted({block.market for block in today.factors})[:5])
        raise UnusableMarketError(
            f"there are no usable {markets} quotes dated {to_date(today.day)}. Load them, or see "
            "`data_issues` for any that were refused."
        )


def _rates_blocks(code: str, *, with_smiles: bool) -> list[Block]:
    return [Block(part, code) for part in (*CURVE_PARTS, *SMILE_PARTS[:with_smiles])]


def _blocks(needs: Needs) -> list[Block]:
    rates = (
        b for code in needs.curves for b in _rates_blocks(code, with_smiles=code in needs.smiles)
    )
    return sorted([*rates, *needs.series])


def _digest(market: Market, block: Block, row: int) -> bytes:
    """Changes when, and only when, that day's factors do."""
    layout = layout_of(market, block, row)
    if layout is None or not layout.is_live.any():
        return b""
    if block.part in SMILE_PARTS:
        smiles = market.rates[block.market].smiles
        panels = [smiles.atm_vol, smiles.smiles.rho, smiles.smiles.nu, smiles.shape_is_observed]
    elif block.part in CURVE_PARTS and (curves := curve_of(market, block)):
        panels = [curves.par_rates]
    else:
        panels = [market.series[block].values]
    about = repr((block, layout.live_names, _is_quoted(market, block, row))).encode()
    return hashlib.sha256(
        about + b"".join(one[row, layout.is_live].tobytes() for one in panels)
    ).digest()


def _spans(market: Market, block: Block, rows: slice) -> Iterator[Span]:
    days, curves = market.days[rows], curve_of(market, block)
    kinds: tuple[str, ...]
    if block.part in KIND_OF_PART:
        kinds = (KIND_OF_PART[block.part],)
        rests_on = market.series[block].rests_on[rows] if block in market.series else days
    elif curves is None:
        kinds, rests_on = CURVE_KINDS if block.part in CURVE_PARTS else VOL_KINDS, days
    elif block.part in CURVE_PARTS:
        kinds, rests_on = (curves.kind,) if curves.tenors else CURVE_KINDS, curves.rests_on[rows]
    else:
        kinds, rests_on = (
            (*VOL_KINDS, curves.kind),
            market.rates[block.market].smiles.rests_on[rows],
        )
    return ((kind, block.market, int(rests_on.min()), int(days[-1])) for kind in kinds)


def _rival_series(market: Market, blocks: list[Block]) -> Iterator[tuple[str, str]]:
    """Those that would be used as well, or instead, if they were quoted."""
    for block in blocks:
        if block.part in CREDIT_PARTS:
            yield from ((KIND_OF_PART[part], block.market) for part in CREDIT_PARTS)
    pairs = [b.market for b in blocks if b.part == "spot" and market.is_pair(b.market)]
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
        self._digest = cache(lambda name, block, row: _digest(self._markets[name], block, row))

    def _used(
        self, days: Ints, today: DayBook, yesterday: DayBook, xva: XvaStage, capital: CapitalStage
    ) -> Iterator[tuple[str | None, Block, slice]]:
        market, row, blocks = today.today.market, today.today.row, _blocks(today.needs)
        in_window = _blocks(today.needs | xva.needs)
        yield from (("", b, slice(market.row_of(days[0]), row + 1)) for b in in_window)
        yield from (("", b, slice(row - 1, row + 1)) for b in _blocks(yesterday.needs))
        for code in market.rates:  # any currency shows in `curves` and `smiles`
            yield from (("", b, slice(row, row + 1)) for b in _rates_blocks(code, with_smiles=True))
        for name, period in self._markets.items():
            if name and period.days[-1] <= today.desk.day:
                yield from ((name, block, slice(0, len(period.days))) for block in blocks)
        if capital.history and (known := capital.history.market.row_of(today.desk.day + 1)):
            yield from ((_STRESS_HISTORY, block, slice(0, known)) for block in blocks)

    def of(
        self, days: Ints, today: DayBook, yesterday: DayBook, xva: XvaStage, capital: CapitalStage
    ) -> tuple[str, NamedRows]:
        """`days` are those of the scenarios. A change to a listed input makes the date stale."""
        day = today.desk.day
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
        if xva.agreements:
            spans.add(("hazard_curves", None, int(days[0]), day))
        spans.update((kind, None, first, day) for kind, first in capital.rests_on.items())
        spans.add(("trades", None, yesterday.desk.day, day))
        for name, block, rows in self._used(days, today, yesterday, xva, capital):
            parts += [self._digest(name, block, row) for row in range(rows.start, rows.stop)]
            for kind, series, first, last in _spans(self._markets[name], block, rows):
                # A search would also see quotes that are older than any yet loaded.
                is_open = name is _STRESS_HISTORY and capital.searches_all
                spans.add((kind, series, 0 if is_open else first, last))
        for book in (today, yesterday):
            parts.append(book.held.digest)
            for _, sleeve in book.desk.swaps:
                one = sleeve.book
                parts += [one.accrued.growth.tobytes(), one.accrued.missing.tobytes()]
                needed = fixing_spans(one.swaps.floating, one.day, one.convention)
                spans |= {("fixings", one.convention.index, *span) for span in needed}
        market = self._markets[""]
        since = int(market.days[max(today.today.row - 1 - self._settings.data.max_fill_days, 0)])
        rivals = _rival_series(market, _blocks(today.needs | yesterday.needs | xva.needs))
        spans |= {(kind, series, since, day) for kind, series in rivals}
        schema = {
            "kind": pl.String,
            "series": pl.String,
            "first_date": pl.Date,
            "last_date": pl.Date,
        }
        used = pl.DataFrame(list(spans), schema=schema, orient="row")
        return hashlib.sha256(b"".join(parts)).hexdigest(), ("run_inputs", used)
