"""From validated quotes to the history of each market."""

import numpy as np
import polars as pl

from tailbook.engine.market.factors import OPTION_VOL, RECOVERY, SERIES_TYPES, FactorGroup
from tailbook.engine.market.fixings import Fixings
from tailbook.engine.market.ids import DiscountId, IndexId, MarketId
from tailbook.engine.market.market import Market
from tailbook.engine.market.series_history import SeriesHistory, series_history
from tailbook.engine.market.smile_history import SmileHistory
from tailbook.engine.notices import Notice
from tailbook.engine.numerics.arrays import Ints
from tailbook.engine.numerics.grid import Grid
from tailbook.engine.time.dates import Period, to_date, to_day
from tailbook.tasks.common.frames import day_numbers, floats
from tailbook.tasks.common.issues import condensed, issues_frame
from tailbook.tasks.common.progress import progress
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.inputs.kinds import KINDS, SUPPLIED_KINDS
from tailbook.tasks.market.curves import BuiltCurves, build_curves
from tailbook.tasks.market.data import REPORTED_KINDS, MarketData, ReportedPnl
from tailbook.tasks.market.hazard_curves import hazard_curves_of
from tailbook.tasks.market.panels import panel_of
from tailbook.tasks.market.prices import adjusted_prices
from tailbook.tasks.market.raw_quotes import raw_days
from tailbook.tasks.market.smiles import fitted_cube
from tailbook.tasks.plan.dates import Plan
from tailbook.tasks.store.database import connect, sql
from tailbook.tasks.validate.quotes import Quotes


def _series(
    quotes: Quotes, days: Ints, max_fill_days: int
) -> tuple[dict[FactorGroup, SeriesHistory], list[Notice]]:
    series, notices = {}, []
    for factor_type in SERIES_TYPES:
        kind, quote = factor_type.tables[0], factor_type.column
        for rows in quotes.tables[kind].partition_by("symbol"):
            symbol: str = rows["symbol"][0]
            names, grid = [symbol], None
            if factor_type == OPTION_VOL:
                points = rows["expiry", "moneyness", "key"].unique().rows()
                years, moneyness, keys = zip(
                    *sorted((Period.parse(e).years, m, key) for e, m, key in points), strict=True
                )
                names, grid = list(keys), Grid(np.array(years), np.array(moneyness))
            panel = panel_of(rows, "key", names, quote, days)
            history, found = series_history(
                kind,
                days,
                tuple(names),
                grid,
                panel,
                max_fill_days,
                symbol=symbol,
                closures=quotes.closures,
            )
            series[FactorGroup(factor_type, symbol)] = history
            notices += found if factor_type != RECOVERY else []  # it is in the hazard rate's row
    return adjusted_prices(series, quotes, days), notices


def complete_market(
    plan: Plan, quotes: Quotes, curves: BuiltCurves
) -> tuple[MarketData, pl.DataFrame]:
    """The market with its smiles and prices, and every issue found on the way to it."""
    settings, days = plan.settings, np.array(quotes.days)
    series, notices = _series(quotes, days, settings.data.max_fill_days)
    notices += curves.notices
    indices = [key for key in curves.histories if isinstance(key, IndexId)]
    cubes: dict[MarketId, SmileHistory] = {}
    with progress("Fitting smiles", len(indices)) as advance:
        for index in indices:
            discounting = curves.histories.get(DiscountId.domestic(index.currency))
            cubes[index], found = fitted_cube(curves.histories[index], discounting, quotes)
            notices += found
            advance(1)
    fixings = {
        rows["index"][0]: Fixings(day_numbers(rows["date"]), floats(rows["rate"]))
        for rows in quotes.tables["fixings"].sort("date").partition_by("index")
    }
    market = Market(
        settings.base_currency,
        days,
        curves.histories,
        cubes,
        series,
        settings.currency_codes,
        proxies={one.factor: one.like for one in settings.proxies},
        window=settings.window.size,
    )
    reported: ReportedPnl = {}
    for kind in REPORTED_KINDS:
        for rows in quotes.tables[kind].sort("book").partition_by("date"):
            by_book = dict(rows.select("book", KINDS[kind].quote).rows())
            reported.setdefault(to_day(rows["date"][0]), {})[kind] = by_book
    supplied = {
        kind: quotes.tables[kind].select(*KINDS[kind].key, "amount") for kind in SUPPLIED_KINDS
    }
    issues = condensed(pl.concat([quotes.issues, issues_frame(notices)]))
    hazard_curves = hazard_curves_of(quotes.tables["hazard_curves"])
    raw = raw_days(market, quotes, int(plan.calendar.advance(plan.days[0], -1)))
    return MarketData(market, fixings, {}, reported, hazard_curves, supplied, raw_days=raw), issues


def build_market(plan: Plan, quotes: Quotes) -> tuple[MarketData, pl.DataFrame]:
    """Both stages at once."""
    return complete_market(plan, quotes, build_curves(plan, quotes))


def earlier_start(workspace: Workspace, plan: Plan, data: MarketData, first_day: int) -> int | None:
    """How much further back than `first_day` the history must be read, if at all: because missing
    days lengthen the window, or because a node keeps a shape that was last seen long ago."""
    needed = data.window_start(plan, plan.days[0])
    earlier = [needed] if needed < first_day else []
    with connect(workspace) as connection:
        before_window = data.market.between(first_day, needed)
        for index in data.market.indices:
            smiles = before_window.cubes[index]
            shapeless = smiles.nodes.only(smiles.shape_is_observed.sum(axis=0) == 0).names
            if shapeless:
                known = {"currency": index.currency, "last_load_id": plan.last_load_id}
                before = known | {"before": to_date(first_day)}
                last_seen = dict(connection.execute(sql("last_shape_dates"), before).fetchall())
                earlier += [to_day(last_seen[node]) for node in shapeless if node in last_seen]
    return min(earlier, default=None)
