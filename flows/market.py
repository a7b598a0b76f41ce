"""Reading as much history as a plan needs."""

from tailbook.flows.steps import step
from tailbook.tasks.common.issues import Issues
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.market.build import build_market, earlier_start
from tailbook.tasks.market.data import MarketData
from tailbook.tasks.plan.dates import Plan
from tailbook.tasks.validate.quotes import Quotes, validate_quotes


def read_market(workspace: Workspace, plan: Plan) -> tuple[Quotes, MarketData, Issues]:
    first_day: int | None = plan.first_guess_of_history()
    while first_day is not None:
        quotes = step(validate_quotes)(workspace, plan, first_day)
        data, issues = step(build_market)(plan, quotes)
        first_day = earlier_start(workspace, plan, data, first_day)
    return quotes, data, issues
