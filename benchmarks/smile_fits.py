"""Fitting SABR to a year of smiles, beside SciPy and QuantLib on a sample.

The smiles are those of the real USD cube if TAILBOOK_SHARED names its folder, and else generated.
SciPy solves our problem: rho and nu, with alpha matched to the ATM vol. QuantLib's calibration
has Hagan's expansion and a free alpha, so it is timed, but its errors are those of another model.
"""

import math
import time

import numpy as np
import polars as pl
import QuantLib as ql  # noqa: N813
from measuring import peak_gigabytes, result, shared_folder, side_by_side
from scipy.optimize import brentq, least_squares

from support.peers import printed_sabr_vol
from tailbook.engine.models.sabr import RHO_BOUND, Backbone
from tailbook.engine.models.sabr_fit import WingQuotes, fit_shapes
from tailbook.engine.numerics.arrays import offsets_of
from tailbook.engine.time.dates import Period

AT, FORWARD, SAMPLE = Backbone(0.5, 0.03), 0.04, 300


def smiles():
    """Expiries, ATM vols and wings. Every forward is taken as 4%, which bears on no timing."""
    if folder := shared_folder():
        cube = pl.read_csv(
            folder / "data/swaption_vols_usd_cube.csv.gz", schema_overrides={"vol": pl.Float64}
        )
        is_atm, vol = pl.col("strike_offset_bp") == 0, pl.col("vol")
        rows = cube.group_by("date", "expiry", "tenor", maintain_order=True).agg(
            atm=vol.filter(is_atm).first(),
            offsets=pl.col("strike_offset_bp").filter(~is_atm) / 1e4,
            vols=vol.filter(~is_atm),
        )
        rows = rows.filter(pl.col("atm") > 0, pl.col("vols").list.len() >= 4).head(60_000)
        expiry = np.array([Period.parse(text).years for text in rows["expiry"]])
        offsets, vols = (rows[name].explode().to_numpy().copy() for name in ("offsets", "vols"))
        counts = rows["vols"].list.len().to_numpy().astype(np.int64)
        return expiry, rows["atm"].to_numpy().copy(), WingQuotes(offsets_of(counts), offsets, vols)
    random, x = np.random.default_rng(1), np.array([-200, -100, -50, -25, 25, 50, 100, 200]) / 1e4
    expiry, atm = random.uniform(0.1, 20, 60_000), random.uniform(0.006, 0.012, 60_000)
    vols = atm[:, None] + 0.05 * x + 2 * x**2 + random.normal(0, 3e-5, (len(atm), len(x)))
    return (
        expiry,
        atm,
        WingQuotes(offsets_of(np.full(len(atm), len(x))), np.tile(x, len(atm)), vols.ravel()),
    )


def with_scipy(expiry, atm, offsets, vols):
    f, beta = FORWARD + AT.shift, AT.beta

    def errors(shape):
        rho, nu = shape

        def at_the_money(alpha):
            level = alpha * f ** (beta - 1)
            slope = beta * level * ((beta - 2) * level + 6 * rho * nu) + (2 - 3 * rho**2) * nu**2
            return alpha * f**beta * (1 + slope * expiry / 24) - atm

        try:
            alpha = brentq(at_the_money, 1e-8, 2 * atm / f**beta, xtol=1e-14)
        except ValueError:
            return np.ones(len(vols))
        return (
            printed_sabr_vol(
                FORWARD, FORWARD + offsets, expiry, alpha, beta, rho, nu, AT.shift, m=np
            )
            - vols
        )

    found = least_squares(
        lambda x: 1e4 * errors(x), [0.0, 0.3], bounds=([-RHO_BOUND, 1e-4], [RHO_BOUND, 20])
    )
    return math.sqrt(np.mean(found.fun**2)) / 1e4


def with_quantlib(expiry, atm, offsets, vols):
    order = np.argsort(np.append(offsets, 0))
    strikes, quotes = FORWARD + AT.shift + np.append(offsets, 0)[order], np.append(vols, atm)[order]
    f = FORWARD + AT.shift
    black = quotes / np.sqrt(f * strikes)  # it fits lognormal vols; this is their first order
    smile = ql.SABRInterpolation(
        strikes.tolist(), black.tolist(), expiry, f, atm / f**AT.beta, AT.beta, 0.3, 0.0,
        False, True, False, False, False, ql.EndCriteria(1000, 100, 1e-8, 1e-8, 1e-8),
        ql.LevenbergMarquardt(), 1.0, False, 1,
    )  # fmt: skip
    return smile(f, True)


def main():
    expiry, atm, wings = smiles()
    forward = np.full(len(atm), FORWARD)
    (seconds,) = side_by_side([lambda: fit_shapes(wings, atm, forward, expiry, AT)], repeats=3)
    sample = np.random.default_rng(2).choice(len(atm), SAMPLE, replace=False)
    ours, found, theirs = fit_shapes(wings, atm, forward, expiry, AT)[2][sample], {}, {}
    for fit in (with_scipy, with_quantlib):
        started, found[fit] = time.perf_counter(), []
        for smile in sample:
            own = slice(*wings.offsets[smile : smile + 2])
            found[fit].append(
                fit(expiry[smile], atm[smile], wings.strike_offset[own], wings.normal_vol[own])
            )
        theirs[fit] = (time.perf_counter() - started) / SAMPLE * len(atm)
    worse = (ours - found[with_scipy]).max() * 1e4
    detail = (
        f"{len(atm):,} smiles in {seconds:.2f} s; SciPy {theirs[with_scipy]:,.0f} s, QuantLib "
        f"{theirs[with_quantlib]:,.0f} s; mean error {ours.mean() * 1e4:.3f}bp against SciPy's "
        f"{np.mean(found[with_scipy]) * 1e4:.3f}bp, and at most {worse:.1e}bp over it; "
        f"{peak_gigabytes():.2f} GB"
    )
    result(
        "Smile fits, times SciPy's rate", theirs[with_scipy] / seconds, at_least=100, detail=detail
    )
    result("Smile fits, times QuantLib's rate", theirs[with_quantlib] / seconds, at_least=100)
    assert worse < 1e-3


if __name__ == "__main__":
    main()
