"""The stress tests of the settings, on the day's book."""

import math
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from tailbook.engine.measures.allocation import BookPnl
from tailbook.engine.measures.assessment import Reading
from tailbook.engine.measures.valuation_context import ValuationContext
from tailbook.engine.notices import Notice, UnusableMarketError, nearest
from tailbook.engine.numerics.arrays import Floats
from tailbook.engine.scenarios.base_market import ShockConvention
from tailbook.engine.scenarios.historical import History
from tailbook.engine.scenarios.methods import Method
from tailbook.engine.scenarios.scenario_set import Shocks, scenario_count
from tailbook.engine.sensitivities.stress import chosen_shocks, factor_keys, period_shocks
from tailbook.tasks.common.frames import NamedRows
from tailbook.tasks.market.data import MarketData
from tailbook.tasks.risk import tables
from tailbook.tasks.settings import Settings
from tailbook.tasks.settings.risk import StressTest
from tailbook.tasks.validate.portfolio import Holdings


class StressTests:
    """Holds the moves of the past periods, which the dates of a chunk share."""

    def __init__(self, data: MarketData, settings: Settings) -> None:
        self.settings, convention = settings, settings.shock_convention(settings.methods[0])
        self.periods = {name: History(market, convention) for name, market in data.periods.items()}
        normal = settings.shock_convention(Method.named("bachelier_level")).smile
        self.convention_of_shocks = ShockConvention(normal, relative_option_vols=True)

    def _revalued(
        self, held: Holdings, context: ValuationContext, shocks: Shocks, name: str
    ) -> tuple[BookPnl, NamedRows]:
        states = context.shocked(shocks, scenario_count(shocks))
        result = context.on(states)
        failures = context.portfolio.explain(~result.priced & (context.scale > 0), states)
        return result, tables.failure_rows(held, failures, f"stress {name}")

    def _measures(self, held: Holdings, name: str, pnl: Floats) -> Iterator[NamedRows]:
        count = pnl.shape[1]
        measures = tuple(m for m in self.settings.risk_measures if m.whole_in_tail(count))
        if measures:
            values = Reading(measures, count).figures(pnl)
            for days in self.settings.measures.horizon_days:
                rows = tables.by_measure(
                    measures, {"book": held.books.names}, value=values * math.sqrt(days)
                )
                yield (
                    "stressed_measures",
                    rows.with_columns(
                        name=pl.lit(name),
                        horizon_days=days,
                        estimator=pl.lit(measures[0].estimator),
                        scenarios=count,
                    ),
                )

    def _test(
        self, held: Holdings, context: ValuationContext, test: StressTest
    ) -> Iterator[NamedRows]:
        day, is_counted, has_history = context.base_market.day, context.scale > 0, True

        def note(check: str, detail: str) -> NamedRows:
            return tables.issue_rows(
                [Notice(day, "stress", test.name, check, "warning", "flagged", detail)]
            )

        period = self.periods.get(test.name)
        if test.shocks:
            context = replace(context, shock_convention=self.convention_of_shocks)
            shocks, unused = chosen_shocks(context.base_market, test.shocks)
            if narrow := sorted(key for key in unused if " " in key):
                meant = nearest(narrow[0], factor_keys(context.base_market))
                yield note("unused_shock", f"the book has no factor {', '.join(narrow)}{meant}")
        elif period is None or period.market.days[-1] > day or len(period.market.days) < 2:
            yield note("not_run", "its period has not ended, or holds no business day")
            return
        else:
            daily, incomplete = period_shocks(context.base_market, period)
            if incomplete:
                names = ", ".join(map(str, incomplete[:10]))
                yield note(
                    "no_history",
                    f"on days of the period without quotes, these stand still: {names}",
                )
            result, failures = self._revalued(held, context, daily, test.name)
            yield from (failures, *self._measures(held, test.name, result.pnl))
            shocks = {group: moves.sum(axis=1, keepdims=True) for group, moves in daily.items()}
            is_counted, has_history = is_counted & result.priced, not incomplete
        result, failures = self._revalued(held, context, shocks, test.name)
        is_complete = tables.is_complete(held, is_counted & result.priced) & has_history
        yield failures
        yield (
            "stress_tests",
            pl.DataFrame(
                {
                    "book": held.books.names,
                    "name": test.name,
                    "pnl": result.pnl[:, 0],
                    "is_complete": is_complete,
                }
            ),
        )

    def rows(self, held: Holdings, context: ValuationContext) -> Iterator[NamedRows]:
        """A test that no curve can follow is listed as not run; the day stands."""
        for test in self.settings.stress if context.base_market.factors else ():
            try:
                yield from list(self._test(held, context, test))
            except UnusableMarketError as error:
                yield tables.issue_rows(
                    [
                        Notice(
                            context.base_market.day,
                            "stress",
                            test.name,
                            "not_run",
                            "error",
                            "flagged",
                            str(error),
                        )
                    ]
                )
