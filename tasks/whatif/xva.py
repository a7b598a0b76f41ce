"""What proposed trades would add to the XVA of the netting sets that they name."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from tailbook.engine.products.trades import Trades
from tailbook.engine.xva.adjustments import Simulation
from tailbook.engine.xva.calibration import Calibration
from tailbook.engine.xva.netting_set import NettingSet
from tailbook.engine.xva.schedule import ADJUSTMENTS
from tailbook.engine.xva.terms import UnusableSetError
from tailbook.tasks.common.errors import InputError, TailbookError
from tailbook.tasks.validate.portfolio import Holdings
from tailbook.tasks.whatif.baseline import Baseline, Refusal
from tailbook.tasks.xva.stage import StoredSet, calibration_of

# The netting set, the measure, and its value before and after.
Change = tuple[str, str, float, float | None]


def _quick(stored: StoredSet, new: Trades, calibration: Calibration) -> dict[str, float | None]:
    added = stored.quick.of(NettingSet(new, calibration)) if stored.quick else None
    return {name: None if added is None else added.get(name, 0.0) for name in ADJUSTMENTS}


def _exact(
    baseline: Baseline, stored: StoredSet, both: Holdings, calibration: Calibration
) -> list[dict[str, float]]:
    """Before and after, on the same paths and dates: before, the new trades have no notional."""
    is_old = both.names["trade_id"].is_in(stored.trade_ids).to_numpy()
    found = []
    for notional in (both.trades.notional * is_old, both.trades.notional):
        held = NettingSet(replace(both.trades, notional=notional), calibration)
        values = dict.fromkeys(ADJUSTMENTS, 0.0)
        if len(held.flows.legs.trade):
            simulation = Simulation(held, stored.agreement, baseline.settings.xva.model)
            values = simulation.run(baseline.scenarios.threads, explain=False).values
        found.append(values)
    return found


def xva_changes(
    baseline: Baseline, rows: pl.DataFrame, held: Holdings, refuse: Refusal, *, exact: bool
) -> Iterator[Change]:
    sets, names = baseline.vectors.netting_sets, held.netting_set.drop_nulls().unique().sort()
    if exact and not (sets and len(names)):
        raise InputError("--exact-xva needs a run with XVA, and trades that name a `netting_set`.")
    calibration = calibration_of(baseline.scenarios, baseline.row)
    for name in names if sets else ():
        members = np.flatnonzero(held.netting_set.eq_missing(name).to_numpy())
        if name not in sets:
            why = f"the run of {baseline.as_of} has no XVA for a netting set {name}"
            raise refuse(held.names["trade_id"][int(members[0])], why)
        try:
            for measure, added in _quick(sets[name], held.trades[members], calibration).items():
                before = sets[name].values.get(measure, 0.0)
                yield name, f"{measure}_quick", before, None if added is None else before + added
            if exact:
                old = baseline.known_trades(sets[name].trade_ids)
                both = baseline.held(
                    pl.concat([old, rows.filter(netting_set=name)], how="diagonal_relaxed"), refuse
                )
                without, together = _exact(baseline, sets[name], both, calibration)
                yield from ((name, one, without[one], together[one]) for one in ADJUSTMENTS)
        except UnusableSetError as error:
            raise TailbookError(
                f"With these trades the netting set {name} has no XVA: {error}."
            ) from None
