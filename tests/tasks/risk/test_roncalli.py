"""The values of Roncalli, "Handbook of Financial Risk Management", chapter 2."""

import json

import numpy as np
import polars as pl
import pytest

from support.roncalli import bond_covariance, with_covariance
from support.workspaces import load, query, tailbook
from tailbook import api

CENT = 0.0051
STOCKS = """calendar = "NYSE"
[measures]
estimator = "interpolated"
var_confidence = [0.99]
es_confidence = [0.99, 0.975]
horizon_days = 10
[[stress]]
name = "crisis"
from = 2007-10-09
to = 2009-03-09
[capital]
regimes = ["basel_2_5"]
stress_from = 2007-10-09
stress_to = 2009-03-09
"""


@pytest.fixture(scope="module")
def stocks(shared, tmp_path_factory):
    folder = api.init(tmp_path_factory.mktemp("stocks"))
    (folder / "tailbook.toml").write_text(STOCKS)
    (folder / "inbox/trades.csv").write_text(
        "trade_id,book,product,currency,notional,underlying\na,x,stock,USD,10,AAPL\nk,x,stock,USD,20,KO\n"
    )
    assert tailbook("ingest", shared / "data/prices.csv", cwd=folder).returncode == 0
    assert tailbook("run", "--date", "2015-01-02", cwd=folder).returncode == 0
    return folder


def column(folder, sql):
    rows = json.loads(tailbook("query", sql, "--format", "json", cwd=folder).stdout)
    return [value for row in rows for value in row.values()]


def test_apple_and_coca_cola(stocks):
    expected = {
        "SELECT -pnl FROM scenario_pnl WHERE book = 'x' ORDER BY pnl LIMIT 6": [
            84.34,
            51.46,
            43.31,
            40.75,
            35.91,
            35.42,
        ],
        "SELECT value FROM risk_measures WHERE book = 'x' AND horizon_days = 1 ORDER BY 1": [
            47.39,
            48.53,
            67.90,
        ],
        """SELECT value FROM risk_contributions WHERE book = 'x'
        AND (measure = 'var' OR confidence = 0.975) ORDER BY measure, trade_id""": [
            44.32,
            4.22,
            43.92,
            3.47,
        ],
        """SELECT scenarios, value FROM stressed_measures
        WHERE book = 'x' AND measure = 'var' AND horizon_days = 1""": [356, 125.38],
    }
    for sql, values in expected.items():
        assert column(stocks, sql) == pytest.approx(values, abs=CENT), sql
    capital = column(
        stocks,
        "SELECT value FROM capital WHERE book = 'x' AND component <> 'total' ORDER BY value",
    )
    # Within a cent, though the second is 1,189.4955 on these prices and so rounds up.
    assert capital == pytest.approx([449.54, 1189.49], abs=0.01)


@pytest.mark.parametrize(
    ("choice", "figures", "shares"),
    [
        ("estimator=kernel", [47.44, 60.53, 45.28], []),
        ("estimator=gaussian", [41.21], [30.96, 10.25]),
        ("estimator=student", [46.93], []),
        ("allocation=elliptical", [47.39], [35.35, 12.03]),
        ("allocation=kernel", [47.39], [39.21, 8.17]),
    ],
)
def test_their_other_estimators(stocks, choice, figures, shares):
    api.run(
        "2015-01-02",
        workspace=stocks,
        label=choice,
        settings=dict([f"measures.{choice}".split("=")]),
    )
    where = f"WHERE label = '{choice}' AND book = 'x'"
    ours = query(
        stocks,
        f"FROM all_runs.risk_measures {where} AND horizon_days = 1 ORDER BY measure DESC, "
        f"confidence DESC",
    )
    assert ours["value"].to_list()[: len(figures)] == pytest.approx(figures, abs=CENT)
    ours = query(
        stocks, f"FROM all_runs.risk_contributions {where} AND measure = 'var' ORDER BY trade_id"
    )
    assert ours["value"].to_list()[: len(shares)] == pytest.approx(shares, abs=CENT)


def test_examples_15_and_17(tmp_path):
    """The print counts whole years; these five hold a leap day, and two end on a weekend."""
    folder = api.init(tmp_path)
    (folder / "tailbook.toml").write_text(
        'calendar = "WEEKDAYS"\n[measures]\nestimator = "gaussian"\n'
        '[currencies.USD]\ncalendar = "WEEKDAYS"'
    )
    days = np.busday_offset("2014-12-31", np.arange(-250, 1)).tolist()
    levels = np.cumsum(np.c_[np.zeros(5), with_covariance(bond_covariance())], axis=1)
    rates = levels - levels[:, -1:] + np.c_[[0.431, 0.879, 1.276, 1.569, 1.777]] / 100
    rows = [
        (day, "USD", f"{n + 1}Y", rates[n, row]) for row, day in enumerate(days) for n in range(5)
    ]
    load(
        folder,
        "zeros",
        pl.DataFrame(rows, ["date", "currency", "tenor", "zero_rate"], orient="row"),
    )
    load(
        folder,
        "credit",
        pl.DataFrame({"date": days, "issuer": "X", "hazard_rate": 0.02, "recovery": 0.5}),
    )
    load(
        folder,
        "trades",
        "trade_id,book,product,currency,notional,maturity,coupon,issuer\nsafe,safe,bond,USD,1e6,5Y,5%,\nrisky,risky,bond,USD,1e6,5Y,5%,X\n",
    )
    api.run(workspace=folder)
    pv = dict(query(folder, "SELECT trade_id, pv / 1e4 FROM valuations").rows())
    assert pv == pytest.approx({"safe": 115.47, "risky": 109.75}, abs=0.015)
    var = query(
        folder, "SELECT value FROM risk_measures WHERE book = 'safe' AND confidence = 0.99"
    ).item()
    assert var == pytest.approx(4971 * 1826 / 1825, abs=1)


def test_the_greeks_of_example_18(tmp_path):
    """With nine scenarios, each confidence picks one of them. 73 days hold the variance and the
    interest of the print's 52 trading days at a vol and a rate scaled to match."""
    folder, stretch = api.init(tmp_path), 52 / 252 / 0.2
    (folder / "tailbook.toml").write_text("""calendar = "WEEKDAYS"
[scenarios]
window = 9
[measures]
var_confidence = [0.88, 0.77, 0.66, 0.55]
es_confidence = [0.5]
[kva]
confidence = 0.5
[analysis]
approximations = ["delta", "delta_gamma"]
""")
    days = np.busday_offset("2015-01-05", np.arange(-9, 1)).tolist()
    closes = np.cumprod(
        1 + np.array([0, -1.93, -0.69, -0.71, -0.73, 1.22, 1.01, 1.04, 1.08, -1.61]) / 100
    )
    load(
        folder,
        "prices",
        pl.DataFrame({"date": days, "symbol": "S", "close": 100 * closes / closes[-1]}),
    )
    load(
        folder,
        "vols",
        pl.DataFrame({"date": days, "symbol": "S", "expiry": "1Y", "vol": 0.2 * stretch**0.5}),
    )
    load(
        folder,
        "zeros",
        pl.DataFrame({"date": days, "currency": "USD", "tenor": "1Y", "zero_rate": 0.05 * stretch}),
    )
    load(
        folder,
        "trades",
        "trade_id,book,product,currency,side,notional,expiry,strike,underlying\nc,x,option,USD,call,100,73D,100,S\n",
    )
    api.run(workspace=folder)
    ours = query(
        folder,
        "FROM approximations WHERE book = 'x' AND measure = 'var' ORDER BY approximation, "
        "confidence DESC",
    )
    assert ours["value"].to_list() == pytest.approx(
        [108.69, 90.67, 41.11, 39.98, 100.61, 85.05, 39.96, 38.89], abs=CENT
    )
