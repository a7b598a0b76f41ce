"""A day's curves and smiles as rows of the result tables."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from tailbook.engine.market.bootstrap import quoted_legs
from tailbook.engine.market.factors import BASIS_POINT
from tailbook.engine.market.ids import IndexId
from tailbook.engine.market.market import Market
from tailbook.engine.market.nodes import CAPLET
from tailbook.engine.time.dates import DAYS_PER_YEAR, add_periods
from tailbook.tasks.common.frames import NamedRows, dates_of, each, nullable


def curve_rows(market: Market, index: IndexId, row: int) -> Iterator[NamedRows]:
    day, history, curves = (
        int(market.days[row]),
        market.curves[index],
        market.swap_curves(index, row),
    )
    roles = [("single", history, curves.forward)]
    if not curves.is_single and (discounting := market.discount_history(index.currency)):
        roles = [
            ("projection", history, curves.forward),
            ("discount", discounting, curves.discount),
        ]
    for role, quoted, curve in roles:
        tenors, is_par = quoted.tenors_on(row), quoted.kind == "swap_rates"
        maturity = (
            quoted_legs(day, tenors, quoted.model.convention).last_end
            if is_par
            else add_periods(day, tenors)
        )
        yield (
            "curves",
            pl.DataFrame(
                {
                    "currency": index.currency,
                    "tenor": [str(tenor) for tenor in tenors],
                    "maturity": dates_of(maturity),
                    "par_rate": nullable(np.where(is_par, quoted.quotes(row)[:, 0], np.nan)),
                    "discount_factor": curve.discounts(maturity)[:, 0],
                    "zero_rate": -curve.log_discounts(maturity)[:, 0]
                    * DAYS_PER_YEAR
                    / (maturity - day),
                    "role": role,
                }
            ),
        )


def smile_rows(market: Market, index: IndexId, row: int) -> NamedRows:
    smiles, backbone = market.cubes[index], market.curves[index].model.backbone
    usable = ~np.isnan(smiles.smiles.alpha[row])
    pairs = smiles.nodes.only(usable).pairs
    return "smiles", pl.DataFrame(
        {
            "currency": each([index.currency], len(pairs)),
            "expiry": pl.Series([str(expiry) for expiry, _ in pairs], dtype=pl.String),
            "tenor": pl.Series(
                ["caplet" if tenor == CAPLET else str(tenor) for _, tenor in pairs], dtype=pl.String
            ),
            "forward": smiles.forward[row, usable],
            "atm_normal_vol": smiles.atm_vol[row, usable],
            "alpha": smiles.smiles.alpha[row, usable],
            "beta": np.full(len(pairs), float(backbone.beta)),
            "rho": smiles.smiles.rho[row, usable],
            "nu": smiles.smiles.nu[row, usable],
            "shift": np.full(len(pairs), float(backbone.shift)),
            "shape_is_observed": smiles.shape_is_observed[row, usable],
            "fit_error_bp": nullable(smiles.fit_error[row, usable] / BASIS_POINT),
        }
    )
