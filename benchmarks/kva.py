"""Pavlou's two-asset case, 10,000 x 10,000 scenarios and 30 steps, beside plain NumPy."""

import resource
import time
from pathlib import Path

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from tailbook.engine.kva.black_scholes.profile import Charge
from tailbook.engine.kva.black_scholes.simulation import Simulation, simulated_kva
from tailbook.engine.models.options import black
from tailbook.engine.numerics.threads import usable_cores
from tailbook.tasks.kva.portfolio_file import PortfolioFile
from tailbook.tasks.settings.reading import read_toml

FILE = Path(__file__).parents[1] / "examples/kva/collar_and_fence.toml"
PATHS = SCENARIOS = 10_000
STEPS, SAMPLED_PATHS, CORRELATION, SEEDS, ROUNDS = 30, 400, 0.3, 100, 3
# Asset, sign, strike and notional. A share of each asset is held too.
OPTIONS = [(0, -1, 90, 1), (0, 1, 110, -1), (1, -1, 130, -1), (1, -1, 160, 1), (1, 1, 190, -1)]


def plain_numpy(held, paths):
    """The KVA of each path, as in Pavlou 2.4 and 4.2: one Halton set serves every node, and its
    growth factors are computed once a step."""
    assets, rate = held.assets, held.rate
    root, trend = np.linalg.cholesky(assets.covariance), (assets.drift - assets.vol**2 / 2)[:, None]
    inner = root @ ndtri(qmc.Halton(2, seed=1).random(SCENARIOS)).T
    random, step = np.random.default_rng(1), held.years / STEPS
    spots, kva = np.repeat(assets.spot[:, None], paths, axis=1), np.zeros(paths)
    for index in range(STEPS):
        left, worst = held.years - index * step, np.empty(paths)
        growth, discount = np.exp(trend * left + left**0.5 * inner), np.exp(-rate * left)
        for path in range(paths):
            later = spots[:, path, None] * growth
            payoff = later[0] + later[1]
            for asset, sign, strike, notional in OPTIONS:
                gain = later[asset] - strike if sign > 0 else strike - later[asset]
                payoff += notional * np.maximum(gain, 0)
            worst[path] = np.partition(payoff, SCENARIOS // 40)[: SCENARIOS // 40].mean()
        value = spots.sum(axis=0) + discount * sum(
            notional * black(spots[asset] / discount, strike, left, assets.vol[asset], sign)
            for asset, sign, strike, notional in OPTIONS
        )
        weight = 0.1 * step * np.exp(-(rate + 0.1) * index * step) * (1 if index else 0.5)
        kva += weight * (value - discount * worst)
        spots *= np.exp(trend * step + step**0.5 * root @ random.standard_normal((2, paths)))
    return kva


def timed(work):
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def main():
    file = PortfolioFile.model_validate(read_toml(FILE) | {"correlation": CORRELATION})
    held, cores = file.portfolio(file.correlations()), usable_cores()

    def ours(paths, scenarios, nested_paths, seed=1, threads=1):
        size = Simulation(STEPS, paths, scenarios, nested_paths, seed, threads)
        return simulated_kva(held, Charge(0.1, 0.025), size)

    # The smallest of these that is as accurate as the plain simulation is the one that is timed.
    candidates = [(paths, 256, paths // 8) for paths in range(640, 5121, 320)]
    reference = ours(100_000, SCENARIOS, 0, threads=cores).kva[0]
    sample = plain_numpy(held, SAMPLED_PATHS)
    plain_error = sample.std(ddof=1) / PATHS**0.5
    assert abs(sample.mean() - reference) < 4 * sample.std() / SAMPLED_PATHS**0.5
    for size in candidates:
        kvas = np.array([ours(*size, seed).kva[0] for seed in range(SEEDS)])
        if (error := np.sqrt(((kvas - reference) ** 2).mean())) <= plain_error:
            break
    work = {
        "plain": lambda: plain_numpy(held, SAMPLED_PATHS),
        "nested, 1 thread": lambda: ours(PATHS, SCENARIOS, 0),
        f"nested, {cores} threads": lambda: ours(PATHS, SCENARIOS, 0, threads=cores),
        "regression, 1 thread": lambda: [ours(*size, seed) for seed in range(20)][-1],
    }
    rounds = [{name: timed(one) for name, one in work.items()} for _ in range(ROUNDS)]
    seconds = {name: np.median([one[name][0] for one in rounds]) for name in work}
    seconds["regression, 1 thread"] /= 20
    plain = seconds.pop("plain") * PATHS / SAMPLED_PATHS
    print(f"KVA {reference:.5f}; regression with {size[0]} paths, {size[2]} nested x {size[1]}")
    print(f"{'plain NumPy':24}{plain:8.3f} s  error {plain_error / reference:.2%}")
    for name, took in seconds.items():
        found = rounds[0][name][1]
        assert abs(found.kva[0] - reference) < 4 * found.standard_error
        own = error if name.startswith("regression") else found.standard_error
        print(f"{name:24}{took:8.3f} s  error {own / reference:.2%}  {plain / took:,.0f} times")
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GB")


if __name__ == "__main__":
    main()
