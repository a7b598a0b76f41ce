"""Capital of a book of every product: its sensitivities, supplied ones, what-ifs and KVA."""

import math
from datetime import date

import numpy as np
import polars as pl
import pytest
import QuantLib as ql  # noqa: N813

from support.markets import NODES, TENORS
from support.peers import PeerMarket
from support.whole_book import HEADER, WHOLE_BOOK, WHOLE_SETTINGS, whole_market, whole_workspace
from support.workspaces import DATES, SETTINGS, load, make_workspace, market_tables, query
from tailbook import api
from tailbook.engine.time.dates import to_day

TODAY = DATES[-1]
STANDARDISED = '[capital]\nregimes = ["frtb_sa", "basel_standardised"]\n'
ISSUERS = """issuer,equity_bucket,credit_bucket,rating,issuer_type,seniority
ACME,6,4,BBB+,,
SHAKY,,12,B,,subordinated
GBP,,1,AA,sovereign,
"""
CRIF = """Date,Portfolio ID,Trade ID,RiskType,Qualifier,Bucket,Label1,Label2,Amount
{day},exotics,x1,GIRR_DELTA,USD,,{tenor},SOFR,-4e7
{day},exotics,x1,RRAO_01_PERCENT,,,,,1e6
{day},rates,x2,COMM_DELTA,WTI,2,1,,1e5
"""
VERTICES = [0.25, 0.5, 1, 2, 3, 5, 10, 15, 20, 30]


def each_alone(book):
    """Every trade in a book of its own, under its old one."""
    rows = [line.split(",", 2) for line in book.splitlines()[1:]]
    return HEADER + "".join(f"{name},{old}/{name},{rest}\n" for name, old, rest in rows)


def values(folder, sql):
    return {row[0] if len(row) == 2 else row[:-1]: row[-1] for row in query(folder, sql).rows()}


def sensitivities(folder, trade, risk_type, labels="label1"):
    return values(
        folder,
        f"""SELECT {labels}, amount FROM capital_sensitivities
        WHERE book LIKE '%/{trade}' AND risk_type = '{risk_type}'""",
    )


def basel(folder, book):
    where = f"regime = 'basel_standardised' AND book LIKE '%{book}'"
    return values(folder, f"SELECT component, value FROM capital WHERE {where}")


def test_a_swaptions_sensitivities_are_those_of_quantlib(tmp_path):
    vol, size, strike = 0.009, -2e7, 0.024
    nodes = pl.DataFrame(
        [(str(e), str(t)) for e, t in NODES.pairs], ["expiry", "tenor"], orient="row"
    )
    vols = pl.DataFrame({"date": DATES}).join(nodes, how="cross")
    vols = vols.with_columns(
        currency=pl.lit("USD"), strike_offset_bp=0, vol_type=pl.lit("normal"), vol=vol
    )
    trades = f"{HEADER}o,x/o,swaption,USD,receiver,{size},2025-06-30,,7Y,{strike},,\n"
    trades += "s,x/s,swap,USD,payer,1e7,,2024-03-15,2029-09-15,3.5%,,\n"
    settings = f"{SETTINGS}{STANDARDISED}[sabr]\nbeta = 0.0\ndefault_nu = 0.0\n"
    folder = make_workspace(tmp_path, settings, trades, swaption_vols=vols)
    api.run(workspace=folder)

    rates = market_tables()["swap_rates"].filter(date=TODAY)["rate"].to_numpy()
    peer, quote = PeerMarket("USD", to_day(TODAY), TENORS, rates), ql.SimpleQuote(vol)
    _, swaption = peer.swaption(ql.Date(30, 6, 2025), 7, strike, -size, False, quote)

    def value(shift):
        peer.move_to(rates + shift)
        return -swaption.NPV()

    years, shock = [tenor.years for tenor in TENORS], 0.017 / math.sqrt(2)
    deltas = {
        f"{vertex:g}": (value(1e-4 * np.interp(years, VERTICES, unit)) - value(0)) / 1e-4
        for vertex, unit in zip(VERTICES, np.eye(10), strict=True)
    }
    ours = dict.fromkeys(deltas, 0) | sensitivities(folder, "o", "GIRR_DELTA")
    assert ours == pytest.approx(deltas, abs=1)
    slope = shock * sum(deltas.values())
    assert sensitivities(folder, "o", "GIRR_CURV") == pytest.approx(
        {"UP": value(0) - value(shock) + slope, "DOWN": value(0) - value(-shock) - slope}
    )
    assert not sensitivities(folder, "s", "GIRR_CURV")

    value(0)
    vega, delta = -swaption.vega() * vol, swaption.delta() / swaption.annuity()
    vegas = sensitivities(folder, "o", "GIRR_VEGA", "label1, label2")
    shares = {(a, b): 0.5 * x for a in ("1", "3") for b, x in (("5", 0.6), ("10", 0.4))}
    assert {key: x / vega for key, x in vegas.items()} == pytest.approx(shares, abs=0.003)
    assert sum(vegas.values()) == pytest.approx(vega)

    # The swap is short a bond of 6.2 years and long one of 8 months, in zones 3 and 1.
    assert basel(folder, "x/s")["total"] == pytest.approx(1e7 * (0.0325 - 0.007 + 1.0 * 0.007))
    # By its delta the sold receiver is short 9 years and long 2, at a low coupon: zones 3 and 2.
    held, found = size * delta, basel(folder, "x/o")
    assert found["interest_rate_general"] == pytest.approx(held * (0.045 - 0.0175 + 0.4 * 0.0175))
    assert found["options_vega"] == pytest.approx(-0.25 * vega)
    gamma = -vega / (vol**2 * (date(2025, 6, 30) - TODAY).days / 365)
    assert found["options_gamma"] == pytest.approx(gamma * 0.006**2 / 2)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = whole_workspace(
        tmp_path_factory.mktemp("whole"),
        WHOLE_SETTINGS + STANDARDISED,
        each_alone(WHOLE_BOOK),
        issuers=ISSUERS,
        crif=CRIF.format(day=DATES[-2], tenor=10),
    )
    api.run(workspace=folder)
    return folder


def price(symbol):
    return whole_market()["prices"].filter(date=TODAY, symbol=symbol)["close"].item()


def test_a_stock_option_by_black_scholes(whole):
    spot, years = price("ACME"), (date(2024, 3, 15) - TODAY).days / 365
    pv = values(whole, "SELECT trade_id, pv FROM valuations")["put"]
    curve = query(whole, "FROM curves WHERE currency = 'USD' ORDER BY maturity")
    times = (curve["maturity"] - TODAY).dt.total_days() / 365
    discount = math.exp(np.interp(years, times, curve["discount_factor"].log()))
    growth = math.exp(-0.02 * years) / discount
    deviation = ql.blackFormulaImpliedStdDev(
        ql.Option.Put, 95, spot * growth, pv / 15_000, discount, 0.0, 0.2, 1e-12
    )

    def change(move, scale=1.0):
        forward = spot * growth * (1 + move)
        return (
            15_000 * ql.blackFormula(ql.Option.Put, 95, forward, deviation * scale, discount) - pv
        )

    delta = change(0.01) / 0.01
    assert sensitivities(whole, "put", "EQ_DELTA", "bucket") == pytest.approx({"6": delta})
    assert sensitivities(whole, "put", "EQ_CURV") == pytest.approx(
        {"UP": 0.35 * delta - change(0.35), "DOWN": -0.35 * delta - change(-0.35)}
    )
    vega, share = (change(0, 1.0001) - change(0, 0.9999)) / 0.0002, (years - 0.5) / 0.5
    assert sensitivities(whole, "put", "EQ_VEGA") == pytest.approx(
        {"0.5": vega * (1 - share), "1": vega * share}
    )
    assert sensitivities(whole, "put", "DRC_NS", "label2, credit_quality") == pytest.approx(
        {("EQUITY", "BBB"): years * (pv - 15_000 * 95 * discount)}
    )


def test_bonds_stocks_and_exchange_rates(whole):
    pv = values(whole, "SELECT trade_id, pv FROM valuations")
    bumped = values(
        whole,
        "SELECT trade_id, value FROM sensitivities WHERE risk_class = 'credit' AND factor = 'ACME'",
    )
    spreads = sensitivities(whole, "corporate", "CSR_NS_DELTA", "bucket, label1")
    assert {bucket for bucket, _ in spreads} == {"4"}
    assert sum(spreads.values()) == pytest.approx(bumped["corporate"] / 1e-4, rel=2e-4)
    jumps = {
        "corporate": {("SENIOR", "BBB"): pv["corporate"] - 0.25 * 5e6},
        "risky": {("NON_SENIOR", "B"): pv["risky"]},
        "foreign-stock": {("EQUITY", "UNRATED"): pv["foreign-stock"]},
    }
    for trade, jump in jumps.items():
        assert sensitivities(whole, trade, "DRC_NS", "label2, credit_quality") == pytest.approx(
            jump
        )
    # Sterling is crossed through the euro, which must carry none of its risk.
    for trade, code in (("gilt", "GBP"), ("foreign-stock", "GBP"), ("euro-swap", "EUR")):
        assert sensitivities(whole, trade, "FX_DELTA", "qualifier") == pytest.approx(
            {code: pv[trade]}
        )
    assert set(sensitivities(whole, "euro-swap", "GIRR_DELTA", "label2")) == {"EURIBOR6M", "OIS"}
    short = -pv["foreign-stock"]
    assert basel(whole, "foreign-stock") == pytest.approx(
        dict.fromkeys(("equity_specific", "equity_general", "fx"), 0.08 * short)
        | {"total": 0.24 * short}
    )
    euros = sensitivities(whole, "fx-forward", "FX_DELTA", "qualifier")["EUR"]
    assert basel(whole, "fx-forward")["fx"] == pytest.approx(0.08 * euros)
    assert basel(whole, "/corporate") == pytest.approx(
        {
            "interest_rate_specific": 0.016 * pv["corporate"],
            "interest_rate_general": 0.0225 * pv["corporate"],
            "total": 0.0385 * pv["corporate"],
        }
    )


def test_what_is_unknown_or_left_out_is_said(whole):
    found = values(
        whole, "SELECT check_name, key, detail FROM data_issues WHERE kind IN ('capital', 'crif')"
    )
    assert set(found) == {
        ("unknown_issuer", "BRIT"),
        ("crif_left_out", "basel_standardised"),
        ("missing", "exotics"),
        ("missing", "rates"),
    }
    assert "other sector of equities" in found["unknown_issuer", "BRIT"]


def test_shares_add_up_and_the_calculator_reads_the_view(whole, tmp_path):
    totals = values(
        whole, "SELECT book, value FROM capital WHERE regime = 'frtb_sa' AND component = 'total'"
    )
    shares = values(whole, "SELECT book, sum(value) FROM capital_contributions GROUP BY book")
    assert shares == pytest.approx(totals)
    assert totals["exotics"] == pytest.approx(4e7 * 0.011 / math.sqrt(2) + 1000)
    (file,) = api.export(["capital_sensitivities"], output=tmp_path / "crif.csv", workspace=whole)
    assert api.capital(file).total == pytest.approx(totals["total"])


def test_a_corrected_crif_replaces_the_trades_rows(tmp_path):
    folder = api.init(tmp_path)
    load(folder, "first", CRIF.format(day=TODAY, tenor=10))
    (loaded,) = load(folder, "second", "\n".join(CRIF.format(day=TODAY, tenor=5).splitlines()[:2]))
    assert loaded.notes == ("1 earlier sensitivities of these trades were withdrawn",)
    assert sorted(query(folder, "SELECT label1 FROM crif")["label1"]) == ["", "1", "5"]
    with pytest.raises(api.InputError, match="line 2: the tenor"):
        load(folder, "third", CRIF.format(day=TODAY, tenor=4))


def test_a_file_of_spreads_with_ratings_beside_them_is_not_taken_for_issuers(tmp_path):
    rows = "date,issuer,spread,rating,sector,region\n2023-06-30,ACME,1%,BBB,Industry,EU"
    assert load(api.init(tmp_path), "spreads", rows)[0].kind == "credit_spreads"


ALL_REGIMES = """
[scenarios]
window = 55
[measures]
estimator = "gaussian"
var_confidence = [0.99, 0.975]
[kva]
step_ratio = 1.0
capital = "{base}"
[capital]
regimes = ["frtb_sa", "basel_standardised", "frtb_ima"]
options = "scenario"
stress_from = {first}
stress_to = {last}
non_modellable = ["rates USD 10Y"]
idiosyncratic = ["credit"]
default = {{ draws = 10000 }}
"""


@pytest.mark.parametrize("base", ["frtb_sa", "frtb_ima"])
def test_a_what_if_gives_the_capital_of_a_full_run(tmp_path, base):
    settings = ALL_REGIMES.format(base=base, first=DATES[1], last=DATES[60])
    lines = WHOLE_BOOK.splitlines(keepends=True)
    added = [lines.pop(place) for place in (13, 7, 2)]
    folder = whole_workspace(tmp_path, settings, "".join(lines), issuers=ISSUERS)
    sql = """SELECT book, 'capital_' || regime, value FROM capital WHERE component = 'total'
        UNION ALL SELECT book, 'kva', value FROM kva"""
    api.run(workspace=folder)
    before = values(folder, sql)
    (folder / "new.csv").write_text(HEADER + "".join(added))
    found = api.whatif(folder / "new.csv", workspace=folder)
    found = found.filter(pl.col("measure").str.contains("capital|kva"))
    api.ingest(folder / "new.csv", workspace=folder)
    api.run(workspace=folder)
    after = values(folder, sql)
    assert len(found) == 4 * 4
    for book, measure, old, new in found["book", "measure", "before", "after"].rows():
        assert (old, new) == pytest.approx((before[book, measure], after[book, measure])), measure
    profile = values(folder, f"SELECT book, capital FROM kva_profile WHERE date = '{TODAY}'")
    assert profile == pytest.approx({b: x for (b, m), x in after.items() if m == f"capital_{base}"})


def test_kva_on_a_constant_charge_has_a_closed_form(tmp_path):
    settings = SETTINGS + 'capital = "frtb_sa"\nrun_off_days = 112\n'
    trades = f"{HEADER}a,x,stock,USD,,100,,,,,ACME,\nb,x,stock,USD,,50,,,,,ACME,\n"
    inputs = dict.fromkeys(market_tables()) | {
        "prices": whole_market()["prices"],
        "issuers": ISSUERS,
    }
    folder = make_workspace(tmp_path, settings, trades, **inputs)
    api.run(workspace=folder)
    profile = query(folder, "FROM kva_profile WHERE book = 'x' ORDER BY date")
    charge = 150 * price("ACME") * (0.35 + 0.06)
    assert profile["capital"].to_list() == pytest.approx([charge] * 5 + [0])
    # It is held for 56 days, and falls to nothing over 56 more.
    rate = 0.1 * 56 / 365
    kva = charge * (1 - math.exp(-rate) * (1 - math.exp(-rate)) / rate)
    assert profile["value"][0] == pytest.approx(kva)
    shares = values(folder, "SELECT trade_id, value FROM kva_contributions WHERE book = 'x'")
    assert shares == pytest.approx({"a": kva * 2 / 3, "b": kva / 3})
    assert query(folder, "FROM capital").is_empty()
