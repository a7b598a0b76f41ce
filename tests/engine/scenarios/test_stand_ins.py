"""Moves on days without history: by a proxy, by another route, or across a change of index."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from support.markets import (
    TENORS,
    days_until,
    generated_history,
    history_of,
    par_rate_paths,
    periods,
    rates_model,
    terms_of,
    vol_paths,
    vol_quotes,
)
from tailbook.engine.market.curve_history import curve_history
from tailbook.engine.market.factors import (
    CREDIT_SPREAD,
    CURVE,
    DISCOUNT_CURVE,
    HAZARD_RATE,
    OPTION_VOL,
    RECOVERY,
    SPOT,
    FactorGroup,
    smile_groups,
)
from tailbook.engine.market.ids import DiscountId
from tailbook.engine.market.index_changes import spliced
from tailbook.engine.market.market import Market
from tailbook.engine.market.series_history import series_history
from tailbook.engine.numerics.grid import Grid
from tailbook.engine.scenarios.base_market import BaseMarket, layout_of
from tailbook.engine.scenarios.historical import History
from tailbook.tasks.common.errors import InputError
from tailbook.tasks.settings import Settings, with_overrides

USD, EUR = rates_model(), rates_model("EUR")
COUNT, LISTED = 12, 8
DAYS = days_until(date(2023, 6, 15), COUNT, USD)
DOLLARS = generated_history(USD, count=COUNT)
TERMS = terms_of(DOLLARS)
ALL, BEFORE = slice(0, COUNT - 1), slice(0, LISTED)


def walk(seed, start=100.0, width=1):
    steps = np.random.default_rng(seed).normal(0, 0.01, (COUNT, width))
    return start * np.exp(np.cumsum(steps, axis=0))


def new(values):
    return np.where(np.arange(COUNT).reshape(-1, *[1] * (values.ndim - 1)) < LISTED, np.nan, values)


def returns(prices):
    return np.diff(np.log(prices), axis=0)


def series(factor_type, symbol, quotes, names=None, grid=None):
    history, _ = series_history("", DAYS, names or (symbol,), grid, quotes, 5)
    return {FactorGroup(factor_type, symbol): history}


def market_with(quoted=None, proxies=None, **others):
    curves, cubes = {USD.index.id: DOLLARS.curves}, {USD.index.id: DOLLARS.smiles}
    codes = frozenset({"USD", "EUR", "JPY", "SEK", "NOK"})
    market = Market("USD", DAYS, curves, cubes, quoted or {}, codes, proxies or {}, COUNT - 1)
    return replace(market, **{key: getattr(market, key) | more for key, more in others.items()})


def shocked(market, *groups):
    """The groups' moves [move, series], what is missing, and the notices."""
    history = History(market, TERMS)
    base, shocks = history.shocks(BaseMarket.of(market, COUNT - 1, frozenset(groups), 5), ALL)
    said = [n for n in history.notices(base, ALL, "any") if n.check_name in ("proxy", "fx_route")]
    return {group: moves.T for group, moves in shocks.items()}, base.missing, said


def test_a_new_listing_moves_with_the_first_of_its_chain_that_has_history():
    sector = np.where(np.arange(COUNT)[:, None] < 3, np.nan, walk(2))
    quoted = series(SPOT, "NEW", new(walk(1))) | series(SPOT, "SECTOR", sector)
    proxies = {"equity NEW": "equity SECTOR", "equity": "equity SPX"}
    stock = FactorGroup(SPOT, "NEW")
    moves, _, said = shocked(market_with(quoted | series(SPOT, "SPX", walk(3)), proxies), stock)
    expected = [returns(walk(3))[:3], returns(walk(2))[3:LISTED], returns(walk(1))[LISTED:]]
    assert moves[stock] == pytest.approx(np.vstack(expected))
    assert [(n.key, n.detail.split("lacks ")[1]) for n in said] == [
        ("equity NEW", "5 of its moves, and takes those of equity SECTOR"),
        ("equity NEW", "3 of its moves, and takes those of equity SPX"),
    ]
    assert "SECTOR and equity SPX cannot" in shocked(market_with(quoted, proxies), stock)[1][stock]
    assert (
        'for NEW. Load the missing history, give "equity NEW" a proxy'
        in (shocked(market_with(quoted), stock)[1][stock])
    )


def test_a_pair_may_be_named_either_way_up():
    quoted = series(SPOT, "USDSEK", new(walk(1))) | series(SPOT, "USDNOK", walk(2))
    pair = FactorGroup(SPOT, "USDSEK")
    for factor, like in (("fx SEKUSD", "fx NOKUSD"), ("fx USDSEK", "fx USDNOK")):
        moves, _, _ = shocked(market_with(quoted, {factor: like}), pair)
        assert moves[pair][BEFORE] == pytest.approx(returns(walk(2))[BEFORE])


def test_a_surface_takes_its_proxy_s_move_at_each_of_its_points():
    index = walk(1, 0.2, width=2)
    quoted = series(
        OPTION_VOL,
        "SPX",
        index,
        ("SPX 1Y 100%", "SPX 3Y 100%"),
        Grid(np.array([1.0, 3]), np.ones(2)),
    ) | series(
        OPTION_VOL, "NEW", new(walk(2, 0.4)), ("NEW 2Y 100%",), Grid(2 * np.ones(1), np.ones(1))
    )
    vols = FactorGroup(OPTION_VOL, "NEW")
    for like, expected in (("SPX", index.mean(axis=1)), ("SPX 3Y 100%", index[:, 1])):
        moves, _, _ = shocked(market_with(quoted, {"equity_vol NEW": f"equity_vol {like}"}), vols)
        assert moves[vols][BEFORE, 0] == pytest.approx(np.diff(expected)[BEFORE])


def test_a_spread_serves_a_hazard_rate_once():
    quoted = series(CREDIT_SPREAD, "CDX", walk(1, 0.01))
    for seed, one in enumerate((CREDIT_SPREAD, HAZARD_RATE, RECOVERY)):
        quoted |= series(one, "NEW", new(walk(seed, 0.03)))
    market, change = (
        market_with(quoted, {"credit NEW": "credit CDX"}),
        np.diff(walk(1, 0.01), axis=0),
    )
    spread, hazard, recovery = (
        FactorGroup(t, "NEW") for t in (CREDIT_SPREAD, HAZARD_RATE, RECOVERY)
    )
    moves, _, _ = shocked(market, hazard, recovery)
    assert moves[hazard][BEFORE] * (1 - 0.4) == pytest.approx(change[BEFORE])
    assert not moves[recovery][BEFORE].any()
    moves, _, _ = shocked(market, spread, hazard, recovery)
    assert moves[spread][BEFORE] == pytest.approx(change[BEFORE])
    assert not moves[hazard][BEFORE].any()


def test_a_new_curve_its_cube_and_its_discounting():
    random, offsets, index = np.random.default_rng(3), [-0.01, 0, 0.01], EUR.index.id
    rates, vols = new(par_rate_paths(random, COUNT)), new(vol_paths(random, COUNT, offsets))
    euros, _ = history_of(EUR, DAYS, rates, vol_quotes(vols, offsets))
    overnight, _ = curve_history(EUR, DAYS, periods("5Y"), new(walk(1, 0.01)))
    discount = FactorGroup(DISCOUNT_CURVE, DiscountId.domestic("EUR"))
    parts = {
        "curves": {index: euros.curves, discount.id: overnight},
        "cubes": {index: euros.smiles},
    }
    proxies = {
        "rates EUR": "rates USD",
        "rates EUR discounting": "rates EUR 5Y",
        "rates_vol EUR": "rates_vol USD",
    }
    market = market_with(proxies=proxies, **parts)
    required = market.rates_factors("EUR", with_smiles=True)
    moves, missing, _ = shocked(market, *required, *market.rates_factors("USD", with_smiles=True))
    assert not missing
    dollar_moves = np.diff(DOLLARS.curves.par_rates, axis=0)[BEFORE]
    assert moves[FactorGroup(CURVE, index)][BEFORE] == pytest.approx(dollar_moves)
    assert moves[discount][BEFORE, 0] == pytest.approx(
        dollar_moves[:, TENORS.index(*periods("5Y"))]
    )
    for ours, theirs in zip(smile_groups(index), smile_groups(USD.index.id), strict=True):
        assert moves[ours][BEFORE] == pytest.approx(moves[theirs][BEFORE])
    assert moves[smile_groups(index)[1]][BEFORE].all()
    del proxies["rates_vol EUR"]
    (why,) = shocked(market_with(proxies=proxies, **parts), *required)[1].values()
    assert f"for {euros.smiles.nodes.names[0]}, " in why


def test_a_cross_waits_for_its_history_and_its_legs_serve_a_past_period():
    legs = series(SPOT, "EURUSD", walk(1, 1.1)) | series(SPOT, "USDJPY", walk(2, 140))
    market = market_with(legs | series(SPOT, "EURJPY", new(walk(3, 150))))
    assert market.route("JPYEUR", COUNT - 1) == {"USDJPY": -1, "EURUSD": -1}
    assert replace(market, window=4).route("JPYEUR", COUNT - 1) == {"EURJPY": -1}
    cross = FactorGroup(SPOT, "EURJPY")
    past = History(market_with(legs), TERMS).on(cross, layout_of(market, cross, COUNT - 1))
    assert past.moves == pytest.approx(returns(walk(1) * walk(2)))


@pytest.mark.parametrize("overlap", ["none", "old", "new"])
@pytest.mark.parametrize("rate_shift", [None, 0.03])
def test_a_change_of_index_is_no_move_even_on_a_day_that_is_passed_over(overlap, rate_shift):
    sofr, row = DOLLARS.curves.par_rates, np.arange(COUNT)[:, None]
    panels = {
        "LIBOR": np.where(row < LISTED + (overlap == "old"), sofr + 0.0022, np.nan),
        "SOFR": np.where(row >= LISTED - (overlap == "new"), sofr, np.nan),
    }
    curve, _ = curve_history(USD, DAYS, TENORS, np.where(row < LISTED, sofr + 0.0022, sofr))
    curve, (notice,) = spliced(curve, ["LIBOR"] * LISTED + ["SOFR"] * (COUNT - LISTED), panels)
    market, group = market_with(curves={USD.index.id: curve}), FactorGroup(CURVE, USD.index.id)
    terms, before = replace(TERMS, rate_shift=rate_shift), curve.par_rates[LISTED - 1]
    real = np.diff(sofr, axis=0)[LISTED - 1] * (overlap != "none")
    move = History(market, terms).of(group).moves[LISTED - 1]
    assert terms.moved(CURVE, before, move) == pytest.approx(before + real, abs=1e-15)
    assert (notice.day, notice.check_name) == (DAYS[LISTED], "index_change")
    move = History(market.rows(row[:, 0] != LISTED), terms).of(group).moves[LISTED - 1]
    after = before + real + np.diff(sofr, axis=0)[LISTED]
    assert terms.moved(CURVE, before, move) == pytest.approx(after, abs=1e-15)


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([("equity A", "equity B"), ("equity b", "equity A")], "equity A → equity B → equity A"),
        ([("rates EUR", "rates EUR 5Y")], "circle"),
        ([("equity A", "equity B"), ("Equity a", "equity C")], "two proxies"),
        ([("equity A", "rates USD")], "another kind of quote"),
        ([("equity A", "equity")], "must name a symbol"),
        ([("NEWCO", "equity SPX")], "must start with one of"),
    ],
)
def test_proxies_that_cannot_hold_are_refused(pairs, message):
    proxies = [{"factor": factor, "like": like} for factor, like in pairs]
    with pytest.raises(InputError, match=message):
        with_overrides(Settings(), {"proxies": proxies})
