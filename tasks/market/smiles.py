"""The history of each currency's smiles, fitted on its curves."""

import numpy as np
import polars as pl

from tailbook.engine.market.caplets import CapQuotes, caplet_node, stripped_vols
from tailbook.engine.market.curve_history import CurveHistory
from tailbook.engine.market.factors import BASIS_POINT
from tailbook.engine.market.nodes import Nodes
from tailbook.engine.market.smile_history import SmileHistory, smile_history
from tailbook.engine.market.smile_quotes import SuppliedSmiles, VolQuotes
from tailbook.engine.models.sabr import Smiles
from tailbook.engine.notices import Notice
from tailbook.engine.numerics.arrays import Ints
from tailbook.engine.time.dates import Period, to_date, to_day
from tailbook.tasks.common.frames import dates_or_tenors, day_numbers, floats
from tailbook.tasks.inputs.kinds import VOL_KINDS
from tailbook.tasks.market.panels import by_length
from tailbook.tasks.validate.quotes import Quotes


def _caplet_vols(
    curves: CurveHistory, discounting: CurveHistory | None, caps: pl.DataFrame
) -> tuple[pl.DataFrame, list[Notice]]:
    """As ATM quotes of nodes of their own."""
    model, stripped, notices = curves.model, [], []

    def ignore(day: int, tenor: Period | str, why: str) -> None:
        key = f"{model.currency} {tenor}"
        notices.append(Notice(day, "cap_vols", key, "not_stripped", "warning", "ignored", why))

    caps = caps.with_columns(months=dates_or_tenors(caps["tenor"]).months)
    is_strip = pl.col("months") > model.convention.caplet_months
    for date, tenor in caps.filter(~is_strip)["date", "tenor"].unique().rows():
        ignore(to_day(date), tenor, "a cap must be whole months, and longer than one caplet")
    for rows in caps.filter(is_strip).sort("months", "strike").partition_by("date"):
        day = to_day(rows["date"][0])
        row = int(np.searchsorted(curves.days, day))
        if not curves.on_curve(row).any():
            continue
        quoted = CapQuotes(
            day_numbers(rows["months"]),
            *(floats(rows[name]) for name in ("strike", "vol", "black_shift")),
        )
        for months, vol in zip(
            *(
                x.tolist()
                for x in stripped_vols(quoted, curves.swap_curves(row, discounting), model)
            ),
            strict=True,
        ):
            if np.isnan(vol):
                ignore(
                    day, Period(months), "no caplet vol gives this cap's price, or a shorter one's"
                )
            else:
                stripped.append((to_date(day), *map(str, caplet_node(months, model)), vol))
    schema = {"date": pl.Date, "expiry": pl.String, "tenor": pl.String, "vol": pl.Float64}
    return pl.DataFrame(stripped, schema=schema, orient="row").with_columns(
        strike_offset_bp=0.0
    ), notices


def _cube_quotes(
    vols: pl.DataFrame, parameters: pl.DataFrame, days: Ints
) -> tuple[Nodes, VolQuotes, SuppliedSmiles]:
    node = ("expiry", "tenor")
    pairs = pl.concat([vols.select(node), parameters.select(node)]).unique().rows()
    pairs.sort(key=lambda pair: (by_length(pair[0]), by_length(pair[1])))
    numbered = pl.DataFrame(pairs, schema=dict.fromkeys(node, pl.String), orient="row")

    def with_cells(rows: pl.DataFrame) -> pl.DataFrame:
        rows = rows.join(numbered.with_row_index("node"), on=node)
        first_cell = np.searchsorted(days, day_numbers(rows["date"])) * len(pairs)
        return rows.with_columns(cell=pl.Series(first_cell) + rows["node"])

    vols = with_cells(vols).sort("cell", "strike_offset_bp")
    parameters = with_cells(parameters).sort("cell")
    alpha, rho, nu, beta, shift = (
        floats(parameters[name]) for name in ("alpha", "rho", "nu", "beta", "shift")
    )
    return (
        Nodes.of(tuple((Period.parse(expiry), Period.parse(tenor)) for expiry, tenor in pairs)),
        VolQuotes(
            vols["cell"].to_numpy(),
            floats(vols["strike_offset_bp"]) * BASIS_POINT,
            floats(vols["vol"]),
            floats(vols["black_shift"]),
        ),
        SuppliedSmiles(parameters["cell"].to_numpy(), Smiles(alpha, rho, nu), beta, shift),
    )


def fitted_cube(
    curves: CurveHistory, discounting: CurveHistory | None, quotes: Quotes
) -> tuple[SmileHistory, list[Notice]]:
    is_ours = pl.col("currency") == curves.model.currency
    vols, parameters, caps = (quotes.tables[kind].filter(is_ours) for kind in VOL_KINDS)
    caplets, cap_notices = _caplet_vols(curves, discounting, caps)
    vols = pl.concat([vols, caplets], how="diagonal")
    days = np.array(quotes.days)
    smiles, smile_notices = smile_history(
        curves, *_cube_quotes(vols, parameters, days), discounting
    )
    return smiles, cap_notices + smile_notices
