"""Five generated years of markets: negative rates, a stress, and a change of the beta and shift at
which the SABR parameters are supplied."""

from collections.abc import Mapping
from datetime import date
from itertools import product
from typing import Any

import numpy as np
import polars as pl
from scipy.signal import lfilter

from tailbook.engine.market.bootstrap import years_of
from tailbook.engine.market.curve_history import curve_history
from tailbook.engine.market.model import RatesModel
from tailbook.engine.market.nodes import Nodes, node_forwards
from tailbook.engine.models.sabr import Backbone, matching_atm
from tailbook.engine.models.smile_factors import rebase
from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.dates import Period, to_day

SEED = 2015
FIRST_DATE, LAST_DATE = date(2016, 1, 4), date(2020, 12, 31)
_NEW_YORK_HOLIDAY = date(2020, 11, 26)
STRESS_DATE, REBASING_DATE = date(2020, 3, 9), date(2020, 10, 1)
BEFORE_REBASING, AFTER_REBASING = Backbone(beta=0.6, shift=0.02), Backbone(beta=0.25, shift=0.03)

TENORS = tuple(map(Period.parse, ["6M", *(f"{n}Y" for n in (1, 2, 3, 5, 7, 10, 15, 20, 30))]))
NODES = Nodes.of(
    tuple(
        (Period.parse(expiry), Period.parse(tenor))
        for expiry in ("1M", "6M", "1Y", "2Y", "5Y", "10Y")
        for tenor in ("1Y", "2Y", "5Y", "10Y", "20Y")
    )
)
_STRESS_MULTIPLE, _STRESS_DECAY_DAYS = 2.0, 45.0


def _wander(random: np.random.Generator, scale: Floats, autocorrelation: float) -> Floats:
    """A mean-reverting path with fat-tailed daily moves."""
    path: Floats = lfilter([1.0], [1.0, -autocorrelation], scale * random.standard_t(6, len(scale)))
    return path


def _stress(days: Ints) -> Floats:
    since = days - to_day(STRESS_DATE)
    return np.where(since >= 0, np.exp(-np.abs(since) / _STRESS_DECAY_DAYS), 0.0)


def _par_rates(random: np.random.Generator, days: Ints) -> Floats:
    """A short rate, a long rate and a hump, in the manner of Nelson and Siegel."""
    unrest = 1 + _STRESS_MULTIPLE * _stress(days)
    age = np.linspace(0, 1, len(days))
    short = -0.003 - 0.002 * age + _wander(random, 0.00006 * unrest, 0.99)
    long = np.interp(age, [0, 0.55, 0.85, 1], [0.014, 0.016, 0.003, 0.004])
    long += _wander(random, 0.00026 * unrest, 0.99)
    hump = -0.008 + _wander(random, 0.0003 * unrest, 0.98)
    scaled = years_of(TENORS) / 2.5
    decay = -np.expm1(-scaled) / scaled
    rates = np.outer(short, decay) + np.outer(long, 1 - decay)
    rates += np.outer(hump, decay - np.exp(-scaled))
    return np.round(rates + random.normal(0, 0.000005, rates.shape), 7)


def _smiles(
    random: np.random.Generator, days: Ints, forward: Floats, expiry: Floats, model: RatesModel
) -> dict[str, Floats]:
    stress = _stress(days)
    unrest, nearness = 1 + stress, 1 / (1 + expiry) ** 0.6
    level = 0.0062 - 0.0042 * np.exp(-(expiry + 0.5 * NODES.grid().columns) / 3)
    move = _wander(random, 0.016 * unrest, 0.985) + 0.6 * stress
    atm_vol = level * np.exp(nearness * move[:, None] + random.normal(0, 0.002, forward.shape))
    rho = np.tanh(0.1 - 0.2 * (1 - nearness) + _wander(random, 0.01 * unrest, 0.98)[:, None])
    nu = (0.15 + 0.45 * nearness) * np.exp(_wander(random, 0.01 * unrest, 0.98))[:, None]
    at = model.backbone
    smiles = matching_atm(atm_vol, forward, expiry, rho, nu, at)
    is_later = (days >= to_day(REBASING_DATE))[:, None]
    before, after = (
        vars(rebase(smiles, forward, expiry, beta=at.beta, shift=at.shift, to=to)[0]) | vars(to)
        for to in (BEFORE_REBASING, AFTER_REBASING)
    )
    return {
        name: np.broadcast_to(np.where(is_later, after[name], before[name]), forward.shape)
        for name in ("alpha", "beta", "rho", "nu", "shift")
    }


def _by_day(days: Ints, keys: Mapping[str, list[Any]], values: dict[str, Floats]) -> pl.DataFrame:
    dates = pl.DataFrame({"date": pl.Series(days).cast(pl.Date)})
    rows = dates.join(pl.DataFrame(keys), how="cross", maintain_order="left_right")
    return rows.with_columns(
        pl.Series(name, panel.ravel()).round(9) for name, panel in values.items()
    )


def _other_markets(random: np.random.Generator, days: Ints) -> dict[str, pl.DataFrame]:
    """Two stocks and an exchange rate that fall together in the stress, their vols, and credit."""
    stress = _stress(days)
    unrest = 1 + _STRESS_MULTIPLE * stress
    common = _wander(random, 0.006 * unrest, 0.998) - 0.12 * stress
    spots = {
        "ACME": (80.0, 1.0, 0.007),
        "GLOBEX": (150.0, 1.2, 0.008),
        "EURUSD": (1.13, 0.1, 0.0035),
    }
    closes = [
        start * np.exp(beta * common + _wander(random, own * unrest, 0.998))
        for start, beta, own in spots.values()
    ]
    levels = {
        symbol: level * np.exp(_wander(random, 0.015 * unrest, 0.98) + 0.4 * stress)
        for symbol, level in (("ACME", 0.22), ("EURUSD", 0.075))
    }
    points = list(product(levels, ("3M", "1Y", "3Y"), (0.6, 0.9, 1.0, 1.1, 1.4)))
    vols = [
        levels[symbol]
        * (1 - 0.8 * np.log(moneyness) + 2 * np.log(moneyness) ** 2)
        * Period.parse(expiry).years ** -0.05
        for symbol, expiry, moneyness in points
    ]
    surface = dict(
        zip(("symbol", "expiry", "moneyness"), map(list, zip(*points, strict=True)), strict=True)
    )
    spread = 0.011 * np.exp(_wander(random, 0.012 * unrest, 0.99) + 0.2 * stress)
    dollar_tenors = {"currency": ["USD"] * len(TENORS), "tenor": list(map(str, TENORS))}
    prices = _by_day(days, {"symbol": list(spots)}, {"close": np.column_stack(closes)})
    is_shut = (pl.col("symbol") == "GLOBEX") & (pl.col("date") == _NEW_YORK_HOLIDAY)
    return {
        "prices": prices.filter(~is_shut),
        "option_vols": _by_day(days, surface, {"vol": np.column_stack(vols)}),
        "credit_spreads": _by_day(days, {"symbol": ["ACME"]}, {"spread": spread}),
        "usd_swap_rates": _by_day(days, dollar_tenors, {"rate": 0.012 + _par_rates(random, days)}),
    }


def generated_market(model: RatesModel) -> dict[str, pl.DataFrame]:
    random = np.random.default_rng(SEED)
    days = calendar(model.convention.calendar).between(to_day(FIRST_DATE), to_day(LAST_DATE))
    rates = _par_rates(random, days)
    forward, expiry = node_forwards(NODES, curve_history(model, days, TENORS, rates)[0])
    tenors = {"currency": [model.currency] * len(TENORS), "tenor": list(map(str, TENORS))}
    nodes = {
        "currency": [model.currency] * len(NODES),
        "expiry": [str(expiry) for expiry, _ in NODES.pairs],
        "tenor": [str(tenor) for _, tenor in NODES.pairs],
    }
    return {
        "swap_rates": _by_day(days, tenors, {"rate": rates}),
        "sabr_params": _by_day(days, nodes, _smiles(random, days, forward, expiry, model)),
        "fixings": _by_day(days, {"index": [model.convention.index]}, {"rate": rates[:, 0]}),
    } | _other_markets(random, days)
