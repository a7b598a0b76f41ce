"""The figures of each book, before and after a file's trades."""

import math
import sys
from pathlib import Path

import numpy as np

from tailbook.engine.kva.aged_book import Kva, KvaModel, book_kva, cost_of_capital
from tailbook.engine.kva.capital_paths import PathPnl, path_capital, profiles
from tailbook.engine.notices import UnusableMarketError
from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.time.dates import to_day
from tailbook.tasks.common.errors import InputError, TailbookError
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.ingest.files import read_bytes
from tailbook.tasks.ingest.reader import read_tables
from tailbook.tasks.inputs.options import ReadOptions, options_for
from tailbook.tasks.kva.stage import kva_model
from tailbook.tasks.publish.baseline import Vectors
from tailbook.tasks.risk.scenarios import measured
from tailbook.tasks.settings import read_settings
from tailbook.tasks.store.published import Rows
from tailbook.tasks.whatif.baseline import read_baseline
from tailbook.tasks.whatif.capital import CapitalChange
from tailbook.tasks.whatif.indifference import indifference_figures
from tailbook.tasks.whatif.xva import xva_changes

COLUMNS = ["as_of", "book", "measure", "confidence", "before", "after", "change", "netting_set"]


def _kva_before_and_after(
    vectors: Vectors, places: Ints, added: Kva, probabilities: Floats | None, model: KvaModel
) -> list[Floats]:
    """`places` are the books' among the stored ones, or -1. NaN where their P&L was not kept."""
    days = max(added.days, vectors.kva_days, key=len)
    is_lost = places >= (len(vectors.kva_pnl[0].nested) if vectors.kva_pnl else math.inf)
    before = [pnl.of_books(np.where(is_lost, -1, places)) for pnl in vectors.kva_pnl]
    after = [old + new for old, new in zip(before, added.pnl, strict=False)]
    after += max(before, added.pnl, key=len)[len(after) :]

    def today(dates: list[PathPnl]) -> Floats:
        capital = [path_capital(pnl, model.confidence, probabilities) for pnl in dates]
        cost = cost_of_capital(days[: len(dates) + 1], model)
        return np.where(is_lost, np.nan, profiles(cost, capital, len(places)).value[0])

    return [today(before), today(after)]


def what_if(
    workspace: Workspace,
    file: Path,
    given: ReadOptions,
    expected_pnl: float | None,
    *,
    exact_xva: bool,
) -> Rows:
    current = read_settings(workspace.settings_file)
    if expected_pnl is not None and not (
        current.indifference.capital and math.isfinite(expected_pnl)
    ):
        raise InputError(
            "--expected-pnl needs a finite amount, and `capital` under [indifference]."
        )
    options = options_for(file, current.sources, given.model_copy(update={"kind": "trades"}))
    rows = read_tables(str(file), read_bytes(file), options)[0].rows
    if rows.is_empty() or "trade_id" not in rows:
        raise InputError(f"{file} holds no trades.")
    baseline = read_baseline(workspace, current, file, rows["trade_id"].to_list())
    vectors, model = (
        baseline.vectors,
        kva_model(baseline.settings, baseline.data.market, baseline.row),
    )

    if lost := baseline.failed_stages:
        print(
            f"There is no figure from {' or '.join(sorted(lost))}, which failed on "
            f"{baseline.as_of}. `tailbook run --date {baseline.as_of}` tries again.",
            file=sys.stderr,
        )

    def refuse(trade_id: str, why: str) -> InputError:
        line = rows.filter(trade_id=trade_id)["line"][0]
        return InputError(f"{file}, line {line}, trade {trade_id}: {why}.")

    try:
        held, added = baseline.evaluate(rows, "These trades", refuse)
        reading, books = added.reading, held.books.names
        places = np.array([vectors.books.index(b) if b in vectors.books else -1 for b in books])
        base, unknown = baseline.settings.kva.capital, [np.full(len(books), np.nan)] * 2
        capital = None if "capital" in lost else CapitalChange(baseline, held, added, refuse)
        if "kva" in lost:
            kvas = unknown
        elif base == "es":
            kva = book_kva(added.context, added.states, reading.probabilities, model, math.inf)
            for failure in kva.failures:
                raise refuse(held.names["trade_id"][failure.trade], failure.detail)
            kvas = _kva_before_and_after(vectors, places, kva, reading.probabilities, model)
        else:
            kvas = capital.kva(base, model) if capital else unknown
        wanted = baseline.settings.capital.regimes_on(to_day(baseline.as_of))
        regimes = list(
            capital.charges() if capital else ((f"capital_{one}", unknown) for one in wanted)
        )
        pv = np.array([baseline.pv.get(name, 0.0) for name in books])
        pnl = vectors.pnl[places] * (places >= 0)[:, None]
        before, after = (
            np.column_stack(
                [
                    values,
                    measured(reading, scenario_pnl, books)[0],
                    kvas[side],
                    *(one[side] for _, one in regimes),
                ]
            )
            for side, (values, scenario_pnl) in enumerate(
                ((pv, pnl), (pv + held.books.totals(added.result.pv), pnl + added.result.pnl))
            )
        )
        charges = indifference_figures(baseline, added, model, expected_pnl or 0.0, file)
        xva = (
            []
            if "xva" in lost
            else list(xva_changes(baseline, rows, held, refuse, exact=exact_xva))
        )
    except UnusableMarketError as error:
        raise TailbookError(f"With the trades of {file}, {error}") from None
    names = [("pv", None), *((m.name, m.confidence) for m in reading.measures), ("kva", None)]
    names += [(name, None) for name, _ in regimes]
    lines = [
        (
            baseline.as_of,
            name,
            *figure,
            *((None,) * 3 if math.isnan(old + new) else (old, new, new - old)),
        )
        for name, olds, news in zip(books, before.tolist(), after.tolist(), strict=True)
        for figure, old, new in zip(names, olds, news, strict=True)
    ]
    lines[len(names) : len(names)] = [
        (baseline.as_of, books[0], name, None, *figures) for name, figures in charges.items()
    ]
    of_sets = [
        (
            baseline.as_of,
            books[0],
            measure,
            None,
            old,
            new,
            None if new is None else new - old,
            name,
        )
        for name, measure, old, new in xva
    ]
    return Rows(COLUMNS, [*((*line, None) for line in lines), *of_sets])
