"""A product that is one file gets every figure, and the same as its parts booked apart."""

import polars as pl
import pytest

from support.whole_book import whole_workspace
from support.workspaces import DATES, query
from tailbook import api

SETTINGS = f"""
[scenarios]
window = 55
[measures]
estimator = "gaussian"
var_confidence = [0.99, 0.975]
[backtest]
simulations = 99
[report]
automatic = false
[kva]
step_ratio = 1.0
method = "regression"
paths = 16
nested_paths = 8
[xva]
paths = 256
steps = 6
[capital]
regimes = ["frtb_sa", "basel_standardised", "frtb_ima"]
stress_from = {DATES[1]}
stress_to = {DATES[60]}
default = {{ draws = 10000 }}
"""
HEADER = (
    "trade_id,book,netting_set,product,side,currency,notional,expiry,maturity,strike,settlement"
)
TERMS = ["USD,-2e7,2025-03-17,5Y,ATM+40bp,physical", "USD,1e7,1Y,2Y,2.5%,cash"]
TRADES = "\n".join(
    [HEADER]
    + [f"s{n},whole,whole,straddle,,{terms}" for n, terms in enumerate(TERMS)]
    + [
        f"{side}{n},parts,parts,swaption,{side},{terms}"
        for n, terms in enumerate(TERMS)
        for side in ("payer", "receiver")
    ]
    + [f"sided,wrong,,straddle,payer,{TERMS[0]}"]
)
SETS = "netting_set,counterparty,hazard_rate,recovery\nwhole,A,2%,40%\nparts,A,2%,40%\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = whole_workspace(tmp_path_factory.mktemp("straddle"), SETTINGS, TRADES, sets=SETS)
    api.run(workspace=folder)
    return folder


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT book, 1, pv FROM book_values",
        "SELECT book, scenario, pnl FROM scenario_pnl",
        "SELECT book, (measure, confidence, horizon_days), value FROM risk_measures",
        "SELECT book, (sensitivity, bucket), sum(value) FROM sensitivities GROUP BY ALL",
        "SELECT book, 1, hypothetical FROM daily_pnl",
        "SELECT book, date, capital FROM kva_profile",
        "SELECT book, 1, value FROM kva",
        "SELECT netting_set, adjustment, value FROM xva",
        "SELECT book, (regime, component), value FROM capital",
    ],
)
def test_a_straddle_has_the_figures_of_its_two_swaptions(folder, sql):
    rows = query(folder, f"FROM ({sql}) AS figures(owner, key, figure) ORDER BY key")
    whole, parts = (rows.filter(owner=name)["figure"].to_list() for name in ("whole", "parts"))
    assert max(map(abs, whole)) > 100
    assert whole == pytest.approx(parts, rel=1e-9, abs=1e-5)


def test_a_straddle_gets_each_regime_and_takes_no_side(folder):
    regimes = query(folder, "FROM capital WHERE book = 'whole' AND component = 'total'")
    assert regimes.filter(pl.col("value") > 0)["regime"].n_unique() == 3
    ((trade, detail),) = query(folder, "SELECT trade_id, detail FROM trade_failures").rows()
    assert (trade, detail.partition(";")[0]) == ("sided", "a straddle cannot have the side payer")
