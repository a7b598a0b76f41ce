"""The stages `validate`, `curves` and `smiles`, over as much history as a plan needs."""

from tailbook.engine.market.market import Market
from tailbook.flows.steps import stage
from tailbook.tasks.common.issues import Issues
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.market.build import complete_market, earlier_start
from tailbook.tasks.market.curves import build_curves
from tailbook.tasks.market.data import MarketData
from tailbook.tasks.market.expiries import with_expiry_curves
from tailbook.tasks.market.periods import with_stress_periods
from tailbook.tasks.plan.dates import Plan
from tailbook.tasks.plan.stages import StageLog
from tailbook.tasks.validate.portfolio import Portfolio
from tailbook.tasks.validate.quotes import Quotes, validate_quotes


def _market_since(
    log: StageLog, workspace: Workspace, plan: Plan, first_day: int
) -> tuple[Quotes, MarketData, Issues]:
    quotes = stage(log, "validate", validate_quotes)(workspace, plan, first_day)
    curves = stage(log, "curves", build_curves)(plan, quotes)
    return quotes, *stage(log, "smiles", complete_market)(plan, quotes, curves)


def read_market(
    log: StageLog, workspace: Workspace, plan: Plan, portfolio: Portfolio
) -> tuple[Quotes, MarketData, Issues]:
    first_day: int | None = plan.first_guess_of_history()
    while first_day is not None:
        quotes, data, issues = _market_since(log, workspace, plan, first_day)
        first_day = earlier_start(workspace, plan, data, first_day)

    def read_earlier(period: Plan, first_day: int) -> Market:
        return _market_since(log, workspace, period, first_day)[1].market

    return quotes, with_expiry_curves(plan, portfolio.trades, data, read_earlier), issues


def read_market_and_stress_periods(
    log: StageLog, workspace: Workspace, plan: Plan, portfolio: Portfolio
) -> tuple[MarketData, Issues]:
    def read_period(period: Plan, first_day: int) -> tuple[MarketData, Issues]:
        return _market_since(log, workspace, period, first_day)[1:]

    data, issues = read_market(log, workspace, plan, portfolio)[1:]
    return with_stress_periods(workspace, plan, data, issues, read_period)
