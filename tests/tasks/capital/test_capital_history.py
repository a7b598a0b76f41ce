"""The internal models in the daily run, against plain NumPy on a book of stocks."""

import math
import shutil
from datetime import date

import numpy as np
import polars as pl
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from support.markets import days_until, rates_model
from support.workspaces import load, query
from tailbook import api
from tailbook.engine.time.dates import to_date

DATES = [to_date(day) for day in days_until(date(2023, 6, 30), 660, rates_model())]
NAMES = ["BIG", "SMALL", "NEW", "ODD"]
BOOKS = {"cash": [100, -150, 0, 0], "growth": [40, 0, 30, 25]}
SHARES = np.sum(list(BOOKS.values()), axis=0)
PRODUCED, FIRST_OF_NEW = 66, 325
SETTINGS = """
[analysis]
sensitivities = false
attribution = false
pnl_explain = false
[backtest]
simulations = 99
window = 10
[kva]
step_ratio = 1.0
run_off_days = 7
[capital]
regimes = ["basel_2_5", "frtb_ima", "frtb_sa"]
non_modellable = ["equity odd"]
default = { draws = 10000 }
"""
ISSUERS = """issuer,equity_bucket,rating,pd
BIG,5,AA,0.01%
SMALL,10,B,0.01%
NEW,8,BB,0.01%
ODD,5,B,5%
"""


def generated_prices():
    """A crisis early on, and six falls in the days that are produced."""
    random = np.random.default_rng(2)
    moves = 0.004 * (
        random.standard_normal((len(DATES), 4)) + random.standard_normal((len(DATES), 1))
    )
    moves[40:100] *= 8
    moves[-60::10, [0, 2]] = -0.03 - 0.004 * np.arange(6)[:, None]
    return 100 * np.exp(np.cumsum(moves, axis=0))


PRICES = generated_prices()
MOVES = np.diff(np.log(PRICES), axis=0)


@pytest.fixture(scope="module")
def produced(tmp_path_factory):
    folder = api.init(tmp_path_factory.mktemp("stocks"))
    (folder / "tailbook.toml").write_text(SETTINGS)
    prices = pl.DataFrame(PRICES, NAMES).with_columns(date=pl.Series(DATES))
    prices = prices.unpivot(index="date", variable_name="symbol", value_name="close")
    is_listed = (pl.col("symbol") != "NEW") | (pl.col("date") >= DATES[FIRST_OF_NEW])
    trades = [
        f"{book}-{name},{book},stock,USD,{count},{name}"
        for book, counts in BOOKS.items()
        for name, count in zip(NAMES, counts, strict=True)
        if count
    ]
    charges = [f"{DATES[-n]},growth,irc,{x}" for n, x in ((70, 900), (11, 40), (6, 30), (1, 20))]
    charges += [f"{DATES[-9]},cash,specific,7", f"{DATES[-2]},cash,specific,5"]
    load(folder, "prices", prices.filter(is_listed))
    load(
        folder, "trades", "\n".join(["trade_id,book,product,currency,notional,underlying", *trades])
    )
    load(folder, "issuers", ISSUERS)
    load(folder, "charges", "\n".join(["date,book,charge,amount", *charges]))
    api.backfill(DATES[-PRODUCED], DATES[-1], workspace=folder)
    return folder


@pytest.fixture
def copied(produced, tmp_path):
    return shutil.copytree(produced, tmp_path / "copy", symlinks=True)


def charge(folder, regime, book="total", as_of=DATES[-1]):
    where = f"WHERE regime = '{regime}' AND book = '{book}' AND as_of = '{as_of}'"
    return [
        dict(query(folder, f"SELECT {name}, value FROM {view} {where}").rows())
        for name, view in (("component", "capital"), ("item", "capital_workings"))
    ]


def issues(folder, as_of=DATES[-1]):
    sql = f"SELECT check_name, key FROM data_issues WHERE as_of = '{as_of}'"
    return set(query(folder, sql).rows())


def losses(row, moves, shares=SHARES):
    return -np.expm1(moves) @ (PRICES[row] * shares)


def var(loss):
    return np.sort(loss, axis=-1)[..., -2]


def shortfall(row, moves, shares):
    """Over ten days, with the small stock over twenty. `moves` may hold many years."""

    def es(held):
        loss = losses(row, sliding_window_view(moves, 10, axis=0).sum(axis=2), held)
        return np.sort(sliding_window_view(loss, 241), axis=1)[:, -6:].mean(axis=1)

    return np.hypot(es(shares), es(shares * np.array([0, 1, 0, 0])))


def latest_worst(scores):
    return np.flatnonzero(scores >= scores.max() * (1 - 1e-12))[-1]


def known_moves(row):
    moves = MOVES[:row].copy()
    moves[:FIRST_OF_NEW, 2] = 0
    return moves


def stressed_var(row):
    """The new stock has no history of the crisis, and repeats its latest moves."""
    moves = known_moves(row)
    first = latest_worst(var(sliding_window_view(losses(row, moves), 250)))
    stress = moves[first : first + 250].copy()
    stress[:, 2] = moves[-250:, 2]
    return first, var(losses(row, stress))


def modelled(row, shares=SHARES):
    """The first move of the stress window, IMCC and SES."""
    moves, full, odd = known_moves(row), np.array([1, 1, 1, 0]), np.array([0, 0, 0, 1])
    first = latest_worst(shortfall(row, moves, SHARES * full))
    stress, current, reduced = (
        moves[first : first + 250],
        moves[-250:],
        shares * np.array([1, 1, 0, 0]),
    )
    ratio = shortfall(row, current, shares * full) / shortfall(row, current, reduced)
    ses = math.sqrt(2) * max(shortfall(row, one, shares * odd)[0] for one in (stress, current))
    return first, shortfall(row, stress, reduced)[0] * max(ratio[0], 1), ses


LAST = len(DATES) - 1
AVERAGED = range(LAST - 59, LAST + 1)


def exceptions():
    return sum(
        losses(row - 1, MOVES[row - 1]) > var(losses(row - 1, MOVES[row - 251 : row - 1]))
        for row in range(LAST - PRODUCED + 2, LAST + 1)
    )


def test_basel_2_5(produced):
    components, workings = charge(produced, "basel_2_5")
    assert workings["exceptions"] == exceptions() == 6
    scaled = 3.5 * math.sqrt(10)
    expected = {
        "var": scaled * np.mean([var(losses(row, MOVES[row - 250 : row])) for row in AVERAGED]),
        "stressed_var": scaled * np.mean([stressed_var(row)[1] for row in AVERAGED]),
        "specific_risk": 5,
        "incremental_risk": 30,
    }
    assert components == pytest.approx(expected | {"total": sum(expected.values())})
    assert ("no_stress_history", "basel_2_5") in issues(produced)
    assert ("short_backtest", "basel_2_5") in issues(produced)
    assert ("short_average", "basel_2_5") in issues(produced, DATES[-8]) - issues(produced)


def test_each_model_finds_its_own_worst_year(produced):
    found = query(produced, f"FROM stress_windows WHERE as_of = '{DATES[-1]}' ORDER BY regime")
    firsts = stressed_var(LAST)[0], modelled(LAST)[0]
    assert found["first_date", "last_date"].rows() == [
        (DATES[n + 1], DATES[n + 250]) for n in firsts
    ]


def test_the_frtbs_internal_model(produced):
    components, workings = charge(produced, "frtb_ima")
    _, imcc, ses = np.array([modelled(row) for row in AVERAGED]).T
    assert (workings["imcc"], workings["ses"]) == pytest.approx((imcc[-1], ses[-1]))
    # Only one issuer is likelier to default than one year in a thousand.
    defaulted = 25 * PRICES[AVERAGED, 3]
    assert [components[name] for name in ("imcc", "ses", "drc")] == pytest.approx(
        [1.76 * imcc.mean(), ses.mean(), max(defaulted[-1], defaulted.mean())]
    )
    assert ("short_attribution", "cash") in issues(produced)


def front_office(folder, book, change):
    pnl = query(
        folder,
        f"SELECT as_of AS date, book, hypothetical FROM daily_pnl WHERE book = '{book}' ORDER BY 1",
    )
    load(
        folder,
        "front_office",
        pnl.with_columns(hypothetical=change(pnl["hypothetical"].to_numpy())),
    )
    assert len(query(folder, "FROM stale_dates")) == PRODUCED


def test_a_red_desk_falls_back_and_an_amber_one_is_surcharged(copied):
    def partly_shuffled(pnl):
        order = np.argsort(pnl)
        pnl = pnl.copy()
        pnl[order[:32]] = pnl[order[:32]][::-1]
        return pnl

    front_office(copied, "growth", lambda pnl: -pnl)
    front_office(copied, "cash", partly_shuffled)
    api.backfill(stale=True, workspace=copied)
    tests = query(copied, f"FROM desk_tests WHERE as_of = '{DATES[-1]}' ORDER BY desk")
    assert tests["zone", "standing"].rows() == [("amber", "surcharged"), ("red", "standardised")]
    assert tests["spearman"].to_list() == pytest.approx(
        [1 - 2 * 32 * (32**2 - 1) / 66 / (66**2 - 1), -1]
    )
    components, workings = charge(copied, "frtb_ima")
    sa = {book: charge(copied, "frtb_sa", book)[0]["total"] for book in ("total", *BOOKS)}
    assert workings["imcc"] == pytest.approx(modelled(LAST, np.array(BOOKS["cash"]))[1])
    model = components["imcc"] + components["ses"] + components["drc"]
    surcharge = 0.5 * max(sa["cash"] - model, 0)
    assert components["total"] == pytest.approx(
        min(model + surcharge + sa["growth"], sa["total"]) + max(model - sa["cash"], 0)
    )
    assert charge(copied, "frtb_ima", "growth")[0]["total"] == pytest.approx(sa["growth"])
    alone = charge(copied, "frtb_ima", "cash")[0]
    assert alone["amber_surcharge"] == pytest.approx(0.5 * (sa["cash"] - alone["imcc"]))
    assert alone["amber_surcharge"] > 0


def test_a_day_run_again_leaves_later_days_as_they_were(produced, copied):
    api.run(DATES[-40], workspace=copied, force=True)
    for view in ("capital", "capital_workings", "desk_tests", "data_issues"):
        before, after = (query(one, f"FROM {view} ORDER BY ALL") for one in (produced, copied))
        assert before.equals(after), view


@pytest.mark.parametrize(
    ("settings", "why"),
    [
        ({"search_from": DATES[-100]}, "needs 250 past daily moves, and there are 100"),
        ({"stress_from": "2008-01-01", "stress_to": "2008-12-31"}, "none of its risk factors has"),
        ({"stress_from": DATES[50], "stress_to": DATES[60]}, "holds 11 past daily moves"),
        ({"stress_from": "2023-01-01", "stress_to": "2023-12-31"}, "lasts until 2023-12-31"),
    ],
)
def test_too_short_a_history_gives_a_message_and_no_figure(copied, settings, why):
    lines = "".join(f"{key} = {value}\n" for key, value in settings.items())
    (copied / "tailbook.toml").write_text(SETTINGS + lines)
    api.run(workspace=copied)
    regimes = query(copied, f"SELECT DISTINCT regime FROM capital WHERE as_of = '{DATES[-1]}'")
    assert regimes["regime"].to_list() == ["frtb_sa"]
    alerts = query(copied, "SELECT detail FROM alerts WHERE kind = 'no_capital'")["detail"]
    assert [why in detail for detail in alerts] == [True, True]


def test_a_reduced_set_that_explains_too_little_is_flagged(copied):
    (copied / "tailbook.toml").write_text(f'{SETTINGS}not_reduced = ["equity BIG", "fx"]\n')
    api.run(workspace=copied, label="narrow", settings={"capital.desk_level": 2})
    found = query(
        copied,
        """SELECT check_name, key FROM history.run_issues JOIN runs USING (run_id)
        WHERE label = 'narrow'""",
    )
    assert set(found.rows()) >= {
        ("reduced_set", "frtb_ima total"),
        ("no_reduced_set", "frtb_ima growth"),
        ("unused_factor", "frtb_ima"),
    }
