"""Small generated markets, and pricing through the engine alone."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from tailbook.engine.market.curve_history import CurveHistory, curve_history
from tailbook.engine.market.fixings import NO_FIXINGS
from tailbook.engine.market.market import Market
from tailbook.engine.market.nodes import Nodes
from tailbook.engine.market.smile_history import SmileHistory, smile_history
from tailbook.engine.market.smile_quotes import SuppliedSmiles, VolQuotes
from tailbook.engine.measures.valuation_context import ValuationContext
from tailbook.engine.models.sabr import Backbone, Smiles
from tailbook.engine.pricing.portfolio import StaticData, resolve_portfolio
from tailbook.engine.scenarios.base_market import BaseMarket, ShockConvention
from tailbook.engine.scenarios.historical import History
from tailbook.engine.scenarios.smile_methods import smile_method
from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.dates import Period, to_day
from tailbook.tasks.ingest.reader import read_tables
from tailbook.tasks.inputs.options import ReadOptions
from tailbook.tasks.settings import Settings
from tailbook.tasks.validate.portfolio import engine_trades

METHODS = [f"{a}_{b}" for a in ("black", "bachelier", "sabr") for b in ("level", "smile")]
TRADE_HEADER = (
    "trade_id,book,product,currency,side,notional,expiry,start,maturity,strike,settlement"
)


def periods(text):
    return tuple(map(Period.parse, text.split()))


TENORS = periods("3M 6M 1Y 2Y 3Y 5Y 7Y 10Y 15Y 20Y 30Y")
NODES = Nodes.of(tuple((e, t) for e in periods("3M 1Y 5Y 10Y") for t in periods("1Y 5Y 10Y")))
NO_QUOTES = VolQuotes(np.empty(0, int), np.empty(0), np.empty(0), np.empty(0))
NO_SMILES = SuppliedSmiles(np.empty(0, int), Smiles(*np.empty((3, 0))), np.empty(0), np.empty(0))


@dataclass(frozen=True)
class RatesHistory:
    """One index's curve and cube."""

    curves: CurveHistory
    smiles: SmileHistory

    @property
    def model(self):
        return self.curves.model

    @property
    def days(self):
        return self.curves.days

    def rows(self, rows):
        return RatesHistory(self.curves.rows(rows), self.smiles.rows(rows))


def rates_model(currency="USD", beta=0.5, shift=0.03, **changes):
    return replace(Settings().rates_model(currency), backbone=Backbone(beta, shift), **changes)


def days_until(last, count, model):
    business = calendar(model.convention.calendar)
    return business.between(int(business.advance(to_day(last), 1 - count)), to_day(last))


def par_rate_paths(random, days, level=0.02, tenors=TENORS):
    years = np.array([tenor.years for tenor in tenors])
    moves = random.normal(0, 4e-4, (days, 1)) + random.normal(0, 2e-4, (days, 1)) * np.exp(
        -years / 5
    )
    return level + 0.01 * (1 - np.exp(-years / 8)) + np.cumsum(moves, axis=0)


def vol_paths(random, days, offsets, nodes=NODES):
    """[day, node, offset]: normal vols on parabolas whose level, slope and bend all wander."""

    def wander(size):
        return np.cumsum(random.normal(0, size, (days, 1, 1)), axis=0)

    level = np.linspace(0.009, 0.007, len(nodes))[:, None] * np.exp(wander(0.01))
    offsets = np.asarray(offsets)
    return level + (0.06 + wander(0.001)) * offsets + 2.5 * np.exp(wander(0.01)) * offsets**2


def vol_quotes(vols, offsets, black_shift=np.nan):
    """From [day, node, offset], where NaN is no quote."""
    flat = vols.reshape(-1, len(offsets))
    cell, column = np.nonzero(~np.isnan(flat))
    shift = np.full(len(cell), black_shift)
    return VolQuotes(cell, np.asarray(offsets, float)[column], flat[cell, column], shift)


def history_of(
    model, days, rates, quotes=NO_QUOTES, supplied=NO_SMILES, tenors=TENORS, nodes=NODES
):
    curves, curve_notices = curve_history(model, days, tenors, rates)
    smiles, smile_notices = smile_history(curves, nodes, quotes, supplied)
    return RatesHistory(curves, smiles), curve_notices + smile_notices


def generated_history(model, last=date(2023, 6, 15), count=61, level=0.02, seed=1):
    random, offsets = np.random.default_rng(seed), [-0.01, -0.005, 0, 0.005, 0.01]
    rates = par_rate_paths(random, count, level)
    quotes = vol_quotes(vol_paths(random, count, offsets), offsets)
    return history_of(model, days_until(last, count, model), rates, quotes)[0]


def market_of(history):
    index = history.model.index.id
    return Market(index.currency, history.days, {index: history.curves}, {index: history.smiles})


def terms_of(history, method="black_smile"):
    backbone = history.model.backbone
    return ShockConvention(smile_method(method, backbone, backbone.shift))


def past_moves(history, method="black_smile", row=None):
    """The last day's factors, or those of `row`, and every move of the history."""
    last, market = len(history.days) - 1, market_of(history)
    required = market.rates_factors(market.base_currency, with_smiles=True)
    base = BaseMarket.of(market, last if row is None else row, required, 5).without({})
    return History(market, terms_of(history, method)).shocks(base, slice(0, last))


def scenario_set(history, method="black_smile", row=None):
    base, shocks = past_moves(history, method, row)
    return base.states(shocks, terms_of(history, method), history.days[1:])


def curve_of(states):
    (curve,) = states.curves.values()
    return curve


def cube_of(states):
    (cube,) = states.cubes.values()
    return cube


def node_forwards_of(states, convention):
    return NODES.forwards(states.swap_curves(*states.cubes), convention)


def context_of(history, trades, books):
    """The trades, in the history's currency, and the scenarios of its last day."""
    (base, _), states = past_moves(history), scenario_set(history)
    priced = resolved(trades, states, history.model)
    return ValuationContext(base, terms_of(history), priced, books, np.ones(len(trades)), 1), states


def trades_of(*rows):
    """Each row is product, side, notional, expiry, start, maturity, strike and settlement."""
    lines = [TRADE_HEADER]
    for number, row in enumerate(rows):
        product, rest = row.split(",", 1)
        lines.append(f"t{number},desk,{product},USD,{rest}" + "," * (7 - row.count(",")))
    return engine_trades(read_tables("trades", "\n".join(lines).encode(), ReadOptions())[0].rows)


def resolved(trades, states, model, fixings=NO_FIXINGS):
    """The trades as a priced portfolio, in the model's currency."""
    code, convention = model.currency, model.convention
    trades = replace(trades, currency=np.array([code], dtype=object)[np.zeros(len(trades), int)])
    static = StaticData({code: convention}, {convention.index: fixings}, {}, 365)
    market = Market(code, np.array([states.day]), dict.fromkeys(states.curves), {})
    return resolve_portfolio(trades, market, 0, static).priced_on(states)


def values_of(portfolio, states, threads=1):
    """[trade, state]"""
    values = np.zeros((len(portfolio.last_day), len(states.dates)))
    for trades, chunk in portfolio.values(states, threads):
        values[trades] = chunk
    return values
