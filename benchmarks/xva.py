"""The cost of XVA's sensitivities beside bumping, and a netting set of 1,000 swaps."""

import resource
import time
from dataclasses import replace

import numpy as np

from support.markets import generated_history, market_of, rates_model, terms_of, trades_of
from tailbook.engine.market.factors import OPTION_VOL, SPOT, FactorGroup
from tailbook.engine.market.series_history import series_history
from tailbook.engine.numerics.grid import Grid
from tailbook.engine.numerics.threads import usable_cores
from tailbook.engine.pricing.portfolio import StaticData
from tailbook.engine.scenarios.historical import History
from tailbook.engine.xva.adjustments import Simulation
from tailbook.engine.xva.calibration import Calibration, Choices
from tailbook.engine.xva.netting_set import NettingSet
from tailbook.engine.xva.terms import Agreement, Collateral, Credit, TermRates, XvaModel

RANDOM, DAYS, STOCKS, OPTIONS_PER_STOCK = np.random.default_rng(1), 251, 89, 10
RATES = generated_history(rates_model(), count=DAYS)
CREDIT = Credit(TermRates.flat(0.02), 0.4)
UNSECURED = Agreement("them", CREDIT)
SECURED = Agreement("them", CREDIT, Collateral(1e6, has_initial_margin=True))


def with_stocks(market):
    common, series = RANDOM.normal(size=DAYS), {}
    for name in (f"S{number}" for number in range(STOCKS)):
        prices = 100 * np.exp(np.cumsum(0.01 * (common + RANDOM.normal(size=DAYS))))
        quotes = {
            SPOT: (None, prices / prices[-1] * 100),
            OPTION_VOL: (Grid(*np.ones((2, 1))), np.full(DAYS, 0.25)),
        }
        for factor_type, (grid, values) in quotes.items():
            series[FactorGroup(factor_type, name)] = series_history(
                factor_type.name, market.days, (name,), grid, values[:, None], 0
            )[0]
    return replace(market, series=series)


def swaps(count):
    """Each starts on a day of its own."""
    return [
        f"swap,{RANDOM.choice(['payer', 'receiver'])},{RANDOM.uniform(1e6, 2e7)},,"
        f"{RANDOM.integers(1, 730)}D,{RANDOM.integers(1, 29)}Y,{RANDOM.uniform(0.01, 0.03)}"
        for _ in range(count)
    ]


def trades(rows, underlying=()):
    made = trades_of(*rows)
    names = np.array([*underlying, *[""] * (len(rows) - len(underlying))], dtype=object)
    group = np.unique(names, return_inverse=True)[1]
    return replace(
        made,
        currency=np.full(len(rows), "USD", dtype=object),
        underlying=names,
        pricing_group=group,
    )


def timed(market, held, agreement, model, *, explain):
    started = time.perf_counter()
    static = StaticData({"USD": RATES.model.convention}, {}, {}, 365)
    choices = Choices(0.03, 5, {}, DAYS - 1, 0)
    calibration = Calibration(History(market, terms_of(RATES)), DAYS - 1, static, choices)
    found = Simulation(NettingSet(held, calibration), agreement, model).run(
        usable_cores(), explain=explain
    )
    return time.perf_counter() - started, found


def sensitivities():
    market, model = with_stocks(market_of(RATES)), XvaModel(CREDIT, TermRates.flat(0.01), 4096)
    count = STOCKS * OPTIONS_PER_STOCK
    options = [
        f"option,{RANDOM.choice(['call', 'put'])},{RANDOM.normal(0, 1e4)},"
        f"{RANDOM.integers(3, 60)}M,,,{RANDOM.uniform(80, 120)}"
        for _ in range(count)
    ]
    held = trades(options + swaps(100), [f"S{number % STOCKS}" for number in range(count)])
    group = FactorGroup(SPOT, "S0")
    moved = market.series | {
        group: replace(market.series[group], values=market.series[group].values * 1.000001)
    }
    timed(market, held[np.array([0, count])], SECURED, replace(model, paths=256), explain=True)
    alone, found = min(
        (timed(market, held, UNSECURED, model, explain=False) for _ in range(3)),
        key=lambda run: run[0],
    )
    whole, explained = min(
        (timed(market, held, UNSECURED, model, explain=True) for _ in range(3)),
        key=lambda run: run[0],
    )
    bump, other = timed(replace(market, series=moved), held, UNSECURED, model, explain=False)
    buckets, slopes = explained.explanation.buckets, explained.explanation.sensitivities["cva"]
    (place,) = (at for at, one in enumerate(buckets) if (one.factor, one.bucket) == ("S0", "spot"))
    assert abs((other.values["cva"] - found.values["cva"]) * 1e4 / slopes[place] - 1) < 1e-3
    deltas = sum(one.sensitivity == "delta" for one in buckets)
    print(
        f"{len(held)} trades, {deltas} deltas, {STOCKS} vegas, {len(found.days)} dates, 4,096 paths"
    )
    print(f"  XVA alone {alone:.1f} s")
    print(f"  with every sensitivity and both allocations {whole:.1f} s: {whole / alone:.1f} times")
    print(f"  by one bump for each delta, from one timed, {alone + deltas * bump:.0f} s")


def large_set():
    market, held = market_of(RATES), trades(swaps(1000))
    model = XvaModel(CREDIT, TermRates.flat(0.01), paths=5000, steps=100)
    timed(market, held[np.arange(2)], SECURED, replace(model, paths=256), explain=True)
    for name, agreement in (("unsecured", UNSECURED), ("with a threshold", SECURED)):
        seconds, found = timed(market, held, agreement, model, explain=True)
        error = found.standard_errors["cva"] / found.values["cva"]
        print(
            f"1,000 swaps x 5,000 paths x {len(found.days)} dates, {name}: "
            f"{seconds:.1f} s, CVA to {error:.2%}"
        )


if __name__ == "__main__":
    for work in (large_set, sensitivities):
        work()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        print(f"  peak memory so far {peak:.2f} GB")
