"""The indifference charge of proposed trades, with the moments of their scenario P&L."""

import csv
import io
import math
from pathlib import Path

import numpy as np

from tailbook.engine.kva.aged_book import KvaModel
from tailbook.engine.kva.indifference import (
    Bank,
    Deal,
    DealTooLargeError,
    DependentInstrumentError,
    return_for_hurdle,
)
from tailbook.engine.kva.sample_prices import Sample
from tailbook.engine.measures.parametric import normal_es
from tailbook.engine.numerics.arrays import Floats
from tailbook.engine.time.dates import BUSINESS_DAYS_PER_YEAR, DAYS_PER_YEAR, to_day
from tailbook.tasks.common.errors import InputError
from tailbook.tasks.ingest.reader import read_tables
from tailbook.tasks.inputs.options import ReadOptions
from tailbook.tasks.kva.deal_file import closed_form_prices
from tailbook.tasks.risk.scenarios import Evaluation
from tailbook.tasks.whatif.baseline import Baseline

Figures = dict[str, tuple[float | None, float | None, float | None]]


def _hedge_pnl(baseline: Baseline) -> Floats:
    """[hedge, scenario]. Each is read as a line of a trades file, in a book of its own."""
    hedges, pnl = baseline.settings.indifference.hedges, []
    for hedge in hedges:
        where, text = f"[[indifference.hedges]] {hedge.name}", io.StringIO()
        terms = hedge.model_dump(exclude={"name", "expected_pnl"}, exclude_none=True)
        csv.writer(text).writerows(
            [["trade_id", "book", *terms], ["hedge", "hedge", *terms.values()]]
        )
        options = ReadOptions(kind="trades", decimal="point")
        rows = read_tables(where, text.getvalue().encode(), options)[0].rows

        def refuse(_: str, why: str, where: str = where) -> InputError:
            return InputError(f"{where}: {why}.")

        pnl.append(baseline.evaluate(rows, "The hedges under [indifference]", refuse)[1].pnl[0])
    return np.array(pnl).reshape(len(hedges), -1 if hedges else baseline.vectors.pnl.shape[1])


def _bank(baseline: Baseline, model: KvaModel, capital: float, covariance: Floats) -> Bank:
    """Its instruments are the hedges, then the book as it stands."""
    chosen, curve = baseline.settings.indifference, model.curve
    multiplier, funding_rate = (
        chosen.multiplier or normal_es(1 - model.confidence),
        chosen.funding_rate,
    )
    if funding_rate is None:
        year_end = np.array([to_day(baseline.as_of) + int(DAYS_PER_YEAR)])
        funding_rate = float(1 / curve.discounts(year_end)[0, 0] - 1) if curve else 0.0
    returns, of_book = (
        np.array([one.expected_pnl for one in chosen.hedges]),
        chosen.book_expected_pnl,
    )
    if of_book is None:
        sharpe_ratio = multiplier * max(model.hurdle_rate - funding_rate, 0.0)
        of_book = return_for_hurdle(covariance, returns, sharpe_ratio)
    return Bank(capital, multiplier, funding_rate, covariance, np.append(returns, of_book))


def indifference_figures(
    baseline: Baseline, added: Evaluation, model: KvaModel, expected_pnl: float, file: Path
) -> Figures:
    """Before, after and change. A charge is nothing before, and a fact has no change."""
    chosen, count = baseline.settings.indifference, added.reading.scenarios
    if chosen.capital is None:
        return {}
    unequal = added.reading.probabilities
    probability = np.full(count, 1 / count) if unequal is None else unequal
    daily = np.vstack(
        [_hedge_pnl(baseline)[:, :count], baseline.vectors.pnl[0, :count], added.pnl[0]]
    )
    yearly = math.sqrt(BUSINESS_DAYS_PER_YEAR) * (daily - daily @ probability[:, None])
    covariance = (yearly * probability) @ yearly.T
    try:
        bank = _bank(baseline, model, chosen.capital, covariance[:-1, :-1])
        deal = Deal(expected_pnl, float(covariance[-1, -1]), covariance[-1, :-1])
        prices = closed_form_prices(bank, deal)
    except DealTooLargeError as error:
        raise InputError(
            f"{file}: even hedged, these trades are too large for the capital of "
            f"{chosen.capital:,.0f} under [indifference]. The largest size that fits is "
            f"{error.largest:.6g} times their notionals."
        ) from None
    except DependentInstrumentError as error:
        name = [*(f"the hedge {one.name}" for one in chosen.hedges), "the book"][error.instrument]
        raise InputError(
            f"In the scenarios, {name} has no risk of its own beside the hedges before it under "
            "[indifference]. Take one of them out."
        ) from None
    if chosen.sample_prices:
        payoffs = yearly + np.append(bank.excess_return, deal.mean)[:, None]
        sample = Sample(bank, deal, payoffs[:-1], payoffs[-1], probability)
        prices["shareholders"] = sample.shareholders_price()
        prices["shareholders_second_order"] = sample.second_order_price()
        prices["median"] = sample.median_price()
    facts = {name: prices.pop(name) for name in ("hurdle_rate", "largest_size")}
    charges = {"charge": prices.pop("price")} | prices
    figures: Figures = {f"indifference_{name}": (0.0, one, one) for name, one in charges.items()}
    return figures | {f"indifference_{name}": (None, one, None) for name, one in facts.items()}
