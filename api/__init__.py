"""tailbook from Python: the same operations as the commands.

The names in `__all__` are the public interface. Every other module of `tailbook` is internal.
Each function imports what it needs when it is called, so that a query does not wait for Prefect.
"""

from tailbook.api.analysis import group_risk, query, report, view
from tailbook.api.calculators import capital, indifference, kva
from tailbook.api.operations import (
    backfill,
    demo,
    diff,
    export,
    ingest,
    init,
    preview,
    review,
    run,
    serve,
    status,
    whatif,
    withdraw,
)
from tailbook.api.validation import backtest, study
from tailbook.tasks.common.errors import InputError, TailbookError
from tailbook.tasks.common.outcome import (
    Backtest,
    Capital,
    DatesFailedError,
    Kva,
    Load,
    Outcome,
    Preview,
    Study,
    Withdrawal,
)

__all__ = [
    "Backtest",
    "Capital",
    "DatesFailedError",
    "InputError",
    "Kva",
    "Load",
    "Outcome",
    "Preview",
    "Study",
    "TailbookError",
    "Withdrawal",
    "backfill",
    "backtest",
    "capital",
    "demo",
    "diff",
    "export",
    "group_risk",
    "indifference",
    "ingest",
    "init",
    "kva",
    "preview",
    "query",
    "report",
    "review",
    "run",
    "serve",
    "status",
    "study",
    "view",
    "whatif",
    "withdraw",
]
