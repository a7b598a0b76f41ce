"""The market of a day as it would be if its quarantined quotes were right."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from typing import NamedTuple

import numpy as np
import polars as pl

from tailbook.engine.market.factors import (
    CURVE,
    DISCOUNT_CURVE,
    SERIES_TYPES,
    SMILE_LEVEL,
    SPOT,
    FactorGroup,
    MarketRequirements,
)
from tailbook.engine.market.ids import DiscountId, IndexId
from tailbook.engine.market.market import Market
from tailbook.engine.market.nodes import node_forwards
from tailbook.engine.market.smile_history import SmileHistory
from tailbook.engine.models.sabr import Smiles, matching_atm
from tailbook.engine.numerics.arrays import Floats
from tailbook.engine.time.dates import to_date, to_day
from tailbook.tasks.inputs.kinds import CURVE_KINDS, KINDS, VOL_KINDS
from tailbook.tasks.market.smiles import fitted_cube
from tailbook.tasks.validate.quotes import Quotes


class RefusedQuote(NamedTuple):
    kind: str
    key: str
    value: float
    group: FactorGroup


@dataclass(frozen=True)
class RawDay:
    """Only what differs from the market that is used."""

    quotes: list[RefusedQuote] = field(default_factory=list)
    values: dict[FactorGroup, Floats] = field(default_factory=dict)  # of curves and of series
    cubes: dict[IndexId, SmileHistory] = field(default_factory=dict)  # of this day alone

    def digest(self, required: MarketRequirements) -> bytes:
        return repr([quote[:3] for quote in self.quotes if quote.group in required]).encode()


def _with_row(panel: Floats, row: int, values: Floats) -> Floats:
    panel = panel.copy()
    panel[row] = values
    return panel


def on_raw_quotes(market: Market, raw: dict[int, RawDay]) -> Market:
    """Prices are left as they are, because a raw one need not be positive."""
    curves, cubes, series = dict(market.curves), dict(market.cubes), dict(market.series)
    for row, day in enumerate(market.days.tolist()):
        for group, values in raw.get(day, RawDay()).values.items():
            if group.type.source == "curve":
                rates = _with_row(curves[group.id].par_rates, row, values)
                curves[group.id] = replace(curves[group.id], par_rates=rates)
            elif group.type != SPOT:
                quoted = _with_row(series[group].values, row, values)
                series[group] = replace(series[group], values=quoted)
        for index, cube in raw.get(day, RawDay()).cubes.items():
            used = cubes[index]
            parameters = (
                _with_row(getattr(used.smiles, one.name), row, getattr(cube.smiles, one.name)[0])
                for one in fields(Smiles)
            )
            cubes[index] = replace(
                used,
                forward=_with_row(used.forward, row, cube.forward[0]),
                atm_vol=_with_row(used.atm_vol, row, cube.atm_vol[0]),
                smiles=Smiles(*parameters),
            )
    return replace(market, curves=curves, cubes=cubes, series=series)


def _places(
    market: Market, kind: str, quote: dict[str, str]
) -> Iterator[tuple[FactorGroup, list[str], Floats, str, str]]:
    """The factors that a quote is of: their names and history, its own name, and its column."""
    if kind in CURVE_KINDS:
        code = quote["currency"]
        group = (
            FactorGroup(DISCOUNT_CURVE, DiscountId.domestic(code))
            if quote["discounts"]
            else FactorGroup(CURVE, market.standard_index(code))
        )
        if curve := market.curves.get(group.id):
            yield group, list(map(str, curve.tenors)), curve.par_rates, quote["tenor"], "rate"
    for one in (one for one in SERIES_TYPES if one.tables[0] == kind):
        if series := market.series.get(group := FactorGroup(one, quote["symbol"])):
            yield group, list(series.names), series.values, quote["key"], one.column


def _add_plain_quotes(
    raw: dict[int, RawDay], market: Market, refused: dict[str, pl.DataFrame]
) -> None:
    """A quote of a factor that the day lacks moves nothing: a trade that needs it has failed."""
    for kind, rows in refused.items():
        for quote in rows.iter_rows(named=True) if kind not in VOL_KINDS else ():
            day = to_day(quote["date"])
            for group, names, panel, name, column in _places(market, kind, quote):
                used = panel[market.row_of(day)]
                if name in names and quote[column] is not None:
                    if np.isnan(used[place := names.index(name)]):
                        continue
                    found = raw.setdefault(day, RawDay())
                    found.values.setdefault(group, used.copy())[place] = quote[column]
                    value = quote[KINDS[kind].quote or column]
                    found.quotes.append(RefusedQuote(kind, quote["key"], value, group))


def _refitted(market: Market, index: IndexId, quotes: Quotes) -> SmileHistory:
    """On some days, which need not follow one another. A level or a shape that these quotes do not
    give stays as it is used."""
    used, curves = market.cubes[index], market.curves[index]
    discounting = market.discount_history(index.currency)
    unfilled = replace(curves, model=replace(curves.model, max_fill_days=0))
    fitted, _ = fitted_cube(unfilled, discounting, quotes)
    atm_vol, rho, nu = used.atm_vol.copy(), used.smiles.rho.copy(), used.smiles.nu.copy()
    places = {name: place for place, name in enumerate(used.nodes.names)}
    for own, name in enumerate(fitted.nodes.names):
        if (node := places.get(name)) is not None:
            has_level = ~np.isnan(fitted.atm_vol[:, own] + atm_vol[:, node])
            has_shape = fitted.shape_is_observed[:, own]
            atm_vol[has_level, node] = fitted.atm_vol[has_level, own]
            rho[has_shape, node] = fitted.smiles.rho[has_shape, own]
            nu[has_shape, node] = fitted.smiles.nu[has_shape, own]
    forward, expiry = node_forwards(used.nodes, curves, discounting)
    smiles = matching_atm(atm_vol, forward, expiry, rho, nu, curves.model.backbone)
    return replace(used, forward=forward, atm_vol=atm_vol, smiles=smiles)


def _add_cube(
    raw: dict[int, RawDay],
    market: Market,
    index: IndexId,
    quotes: Quotes,
    refused: dict[str, pl.DataFrame],
) -> None:
    """Only smiles with a refused quote are fitted again, or all on a day when the curve moves."""
    is_ours, group = pl.col("currency") == index.currency, FactorGroup(SMILE_LEVEL, index)
    curve_moves = [
        day
        for day, found in raw.items()
        if any(one.type.source == "curve" and one.name == index.currency for one in found.values)
    ]
    days, tables = set(curve_moves), {}
    on_new_curve = pl.col("date").is_in([to_date(day) for day in curve_moves])
    for kind in VOL_KINDS:
        doubted = refused[kind].filter(is_ours)
        for date, key, value in doubted["date", "key", KINDS[kind].quote or ""].rows():
            days.add(day := to_day(date))
            raw.setdefault(day, RawDay()).quotes.append(RefusedQuote(kind, key, value, group))
    if not days:
        return
    nodes = pl.concat(
        refused[kind].filter(is_ours).select("date", "expiry", "tenor")
        for kind in VOL_KINDS
        if "expiry" in refused[kind]
    )
    for kind in VOL_KINDS:
        used, doubted = quotes.tables[kind].filter(is_ours), refused[kind].filter(is_ours)
        touched = nodes if "expiry" in used else doubted.select("date")
        beside = used.filter(~on_new_curve).join(touched, touched.columns, "semi")
        tables[kind] = pl.concat([used.filter(on_new_curve), beside, doubted], how="diagonal")
    then = on_raw_quotes(market.rows(np.isin(market.days, list(days))), raw)
    with np.errstate(all="ignore"):  # a raw quote can be anything
        cube = _refitted(then, index, replace(quotes, days=tuple(sorted(days)), tables=tables))
    for row, day in enumerate(sorted(days)):
        raw[day].cubes[index] = cube.rows(slice(row, row + 1))


def _could_be_used(kind: str) -> pl.Expr:
    """No vol is negative, no smile is outside SABR's own domain, and a spare index is not used."""
    if kind in CURVE_KINDS:
        return ~pl.col("is_spare")
    if kind == "sabr_params":
        return (
            (pl.col("alpha") > 0)
            & pl.col("beta").is_between(0, 1)
            & (pl.col("rho").abs() < 1)
            & (pl.col("nu") >= 0)
        )
    return pl.col("vol") > 0 if KINDS[kind].quote == "vol" else pl.lit(value=True)


def raw_days(market: Market, quotes: Quotes, first_day: int) -> dict[int, RawDay]:
    """For the days from `first_day` on which a quote was quarantined, and not by an analyst."""
    kinds = {*CURVE_KINDS, *VOL_KINDS, *(one.tables[0] for one in SERIES_TYPES)}
    refused = {
        kind: quotes.quarantined[kind]
        .filter(pl.col("date") >= to_date(first_day), _could_be_used(kind))
        .sort("date", "key")
        for kind in sorted(kinds)
    }
    raw: dict[int, RawDay] = {}
    _add_plain_quotes(raw, market, refused)
    for index in market.indices:
        if len(market.cubes[index].nodes):
            _add_cube(raw, market, index, quotes, refused)
    return raw
