"""Why a trade has no price, and where its price rests on extrapolation."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from tailbook.engine.market.nodes import CAPLET_ROWS
from tailbook.engine.notices import Failure, Notice
from tailbook.engine.numerics.arrays import Floats, Ints
from tailbook.engine.pricing.kernel import leg_values
from tailbook.engine.pricing.pricer import Pricer
from tailbook.engine.scenarios.scenario_set import ScenarioSet
from tailbook.engine.time.dates import NO_DAY, to_date

# How far past its edge a surface still serves without a notice.
_SURFACE_MARGIN = 0.02


def _failure(pricer: Pricer, market: ScenarioSet, table: Floats, trade: int) -> Failure:
    p, cube = pricer.plan.payoffs, pricer.cube(market)
    options = np.arange(p.offsets[trade], p.offsets[trade + 1])
    if pricer.group.spot and ((p.expiry_years[options] >= 0) & (p.strike[options] <= 0)).any():
        return Failure(trade, "invalid_trade", "its strike is not positive")
    options = options[p.expiry_years[options] > 0]
    if len(options) == 0 or cube is None:
        return Failure(trade, "invalid_trade", "its value is too large to compute")
    if np.isnan(p.node_weights[options]).any():
        return Failure(trade, "missing_market_data", "there are cap vols, but no swaption vols")
    forwards = np.divide(*leg_values(p.weights, options, table))
    vols = pricer.vols(options, forwards, market)
    state = int(np.argmin((vols > 0).all(axis=0)))
    where = f" in the scenario of {to_date(market.dates[state])}" if state else ""
    where = " in a scenario" if market.dates[state] == NO_DAY else where
    strike, forward = p.strike[options].min(), forwards.min()
    lowest, shift = min(strike, forward), cube.backbone.shift
    if lowest + shift <= 0 < cube.backbone.beta:
        name, rate = ("strike", strike) if strike + shift <= 0 else ("lowest forward", forward)
        detail = (
            f"its {name} of {rate:.4%} is under the SABR shift of {shift:.2%}; "
            f"set `shift` under [sabr] above {-lowest:.4%}"
        )
        return Failure(trade, "below_shift", detail)
    nodes = np.unique(p.nodes[options])
    if broken := [cube.names[node] for node in nodes[np.isnan(cube.smiles.alpha[nodes, state])]]:
        detail = (
            f"a smile that it needs, {', '.join(broken)}, has no value{where}: that node's forward "
            "is under the SABR or the Black shift, or no alpha gives its ATM vol"
        )
        return Failure(trade, "smile_breakdown", detail)
    detail = f"the SABR expansion gives a vol of {vols[:, state].min() * 1e4:.1f}bp{where}"
    return Failure(trade, "smile_breakdown", detail)


def explain_failures(pricer: Pricer, trades: Ints, market: ScenarioSet) -> list[Failure]:
    return list(map(partial(_failure, pricer, market, pricer.table(market)), trades.tolist()))


def _extrapolations(pricer: Pricer, market: ScenarioSet) -> Iterator[tuple[str, str, str]]:
    """The kind, the key and the detail of each."""
    group, plan, years = pricer.group, pricer.plan, pricer.plan.payoffs.expiry_years
    if spot := group.spot:
        if surface := market.surfaces.get(spot.symbol):
            moneyness = plan.payoffs.strike / market.price(spot.route)[0]
            beyond = years > (1 + _SURFACE_MARGIN) * surface.rows.max()
            beyond |= moneyness < (1 - _SURFACE_MARGIN) * surface.columns.min()
            beyond |= moneyness > (1 + _SURFACE_MARGIN) * surface.columns.max()
            if count := len(np.unique(plan.trade[beyond & (years > 0)])):
                detail = f"{count:,} options lie off the surface, and take the vol at its edge"
                yield "option_vols", spot.symbol, detail
        return
    curves = [market.curves[index.id] for index in group.instruments.indices]
    last_pillar = min(one.pillars[-1] for one in (market.discount_curve(group.currency), *curves))
    is_past = group.instruments.maturity[plan.instruments] > last_pillar
    if count := len(np.unique(plan.trade[is_past])):
        pillar = f"the last pillar, {to_date(last_pillar)}"
        detail = f"{pillar}, comes before the end of {count:,} of the trades"
        detail = f"{count:,} bonds run past {pillar}" if group.issuer else detail
        yield "curves", group.currency, f"{detail}; the last forward rate continues"
    if (cube := pricer.cube(market)) and len(cube.nodes.rows):
        beyond = years > (cube.nodes.rows % CAPLET_ROWS).max()
        beyond |= group.instruments.tenor_years[plan.instruments] > cube.nodes.columns.max()
        if count := len(np.unique(plan.trade[beyond])):
            detail = (
                f"the longest expiry or tenor of the cube falls short of {count:,} of the trades"
            )
            yield "smiles", group.currency, f"{detail}; the smile at its edge is used"


def extrapolation_notices(pricer: Pricer, market: ScenarioSet) -> Iterator[Notice]:
    for kind, key, detail in _extrapolations(pricer, market):
        yield Notice(market.day, kind, key, "extrapolated", "warning", "flagged", detail)
