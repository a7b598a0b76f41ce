"""The operations that validate a model. Import them from `tailbook.api`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tailbook.api.operations import Date, Folder, as_date, flow_session
from tailbook.tasks.common.outcome import Backtest, Study
from tailbook.tasks.common.workspace import Workspace


def backtest(
    file: Folder,
    *,
    confidence: float | None = None,
    es_confidence: float | None = None,
    window: int | None = None,
    estimator: str = "order_statistic",
    losses: bool = False,
    significance: float = 0.05,
    min_observations: int = 30,
    simulations: int | None = None,
    seed: int = 1,
    **options: Any,
) -> Backtest:
    """Test a file of date, pnl, var and optionally es and tail_probability. It needs no workspace.

    `window` says that the forecasts rank that many past days. `options` are those of `ingest`.
    """
    from tailbook.tasks.backtest.calculator import BacktestOptions, backtest_file
    from tailbook.tasks.inputs.options import checked_options, read_options

    given = {
        "confidence": confidence,
        "es_confidence": es_confidence,
        "window": window,
        "estimator": estimator,
        "losses": losses,
        "significance": significance,
        "min_observations": min_observations,
        "simulations": simulations,
        "seed": seed,
    }
    return backtest_file(
        Path(file), checked_options(BacktestOptions, given), read_options(**options)
    )


def study(
    first: Date,
    last: Date,
    *,
    workspace: Folder = ".",
    methods: Sequence[str] | None = None,
    black_shifts: Sequence[float] | None = None,
    betas: Sequence[float] | None = None,
    sabr_shifts: Sequence[float] | None = None,
    ewma_decays: Sequence[float] | None = None,
    age_decays: Sequence[float] | None = None,
    book: str | None = None,
    split: Date | None = None,
    settings: dict[str, Any] | None = None,
) -> Study:
    """Backtest and rank a grid of methods over a window, for a book and its mirror image.

    With `split`, a variant is chosen on the days up to it and judged on the rest. The results are
    stored in the views `study_*`; the official figures are not touched.
    """
    from tailbook.tasks.plan.request import Request
    from tailbook.tasks.study.grid import checked_study

    first, last = as_date(first), as_date(last)
    choices = {
        "methods": methods,
        "black_shifts": black_shifts,
        "betas": betas,
        "sabr_shifts": sabr_shifts,
        "ewma_decays": ewma_decays,
        "age_decays": age_decays,
        "book": book,
        "split": None if split is None else as_date(split),
    }
    grid, _ = checked_study(Workspace.open(workspace), first, last, choices, settings or {})
    with flow_session(workspace, "study", Request()) as folder:
        from tailbook.flows.study import study as run_study

        return run_study(folder, first, last, grid.model_dump(), settings)
