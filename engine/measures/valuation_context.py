"""A portfolio and its day's market, ready for any shocks."""

from dataclasses import dataclass

from tailbook.engine.measures.allocation import BookPnl, book_pnl
from tailbook.engine.measures.hierarchy import Hierarchy
from tailbook.engine.notices import UnusableMarketError
from tailbook.engine.numerics.arrays import Floats
from tailbook.engine.pricing.portfolio import PricedPortfolio
from tailbook.engine.scenarios.base_market import BaseMarket, ShockConvention
from tailbook.engine.scenarios.scenario_set import ScenarioSet, Shocks


@dataclass(frozen=True)
class ValuationContext:
    base_market: BaseMarket
    shock_convention: ShockConvention
    portfolio: PricedPortfolio
    books: Hierarchy
    scale: Floats  # [trade]: zero for one that is left out
    threads: int

    def on(self, market: ScenarioSet) -> BookPnl:
        return book_pnl(self.portfolio, market, self.books, self.threads, self.scale)

    def shocked(self, shocks: Shocks, count: int) -> ScenarioSet:
        """It has every market that the base market has, or there is none."""
        states = self.base_market.undated(shocks, self.shock_convention, count)
        for group in states.missing.keys() - self.base_market.missing.keys():
            raise UnusableMarketError(states.missing[group])
        return states

    def under(self, shocks: Shocks, count: int) -> BookPnl:
        return self.on(self.shocked(shocks, count))
