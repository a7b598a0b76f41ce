"""The standardised method of Basel I and II: Roncalli's examples, and ladders worked by hand."""

import math

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813

from support import ROOT
from support.workspaces import tailbook
from tailbook import api
from tailbook.engine.capital.basel.positions import modified_duration

DEBT = "asset_class,name,amount,maturity,coupon,rating,issuer_type,specific_weight"
OPTIONS = "asset_class,name,amount,side,quantity,spot,strike,expiry,vol,rate,price"
FOUR_OPTIONS = [
    ("A", -5, "call", 100, 110, 1.0, 0.2),
    ("A", -10, "call", 100, 100, 2.0, 0.2),
    ("B", 10, "call", 200, 210, 1.0, 0.3),
    ("B", 8, "put", 200, 190, 1.25, 0.35),
]
EXAMPLE_9 = [
    f"equity,{a},,{side},{n},{s},{k},{t},{v},5%," for a, n, side, s, k, t, v in FOUR_OPTIONS
]


@pytest.fixture
def charge(tmp_path):
    def of(header, rows, **options):
        (tmp_path / "positions.csv").write_text("\n".join([header, *rows]))
        found = api.capital(tmp_path / "positions.csv", **options)
        return dict(found.workings.rows() + found.components.rows())

    return of


def test_example_4_specific_risk_of_debt(charge):
    rows = [
        "rates,Bund,50e6,8.5,6%,AAA,sovereign,",
        "rates,T-Bill,-100e6,3M,0%,AA+,sovereign,",
        "rates,Corporate,10e6,3Y,4%,BBB,corporate,",
    ]
    assert charge(DEBT, rows)["interest_rate_specific"] == pytest.approx(160_000)


def test_only_the_same_issue_offsets_specific_risk(charge):
    rows = ["rates,X,100,1,5%,BB,,", "rates,X,-40,1,5%,BB,,", "rates,X,-10,2,5%,BB,,"]
    rows += ["rates,Y,10,6M,5%,A,sovereign,", "rates,Z,10,5,5%,B,,", "rates,W,10,5,5%,B,sovereign,"]
    assert charge(DEBT, rows)["interest_rate_specific"] == pytest.approx(
        60 * 0.08 + 10 * 0.08 + 10 * 0.0025 + 10 * 0.12 + 10 * 0.08
    )


def test_example_5_equities(charge):
    found = charge("asset_class,name,amount", ["index,SPX,-100", "equity,AAPL,60"])
    assert found == pytest.approx({"equity_specific": 8.8, "equity_general": 3.2, "total": 12})


def test_national_markets_do_not_offset(charge):
    rows = ["equity,AAPL,60,USD", "equity,SAP,-60,EUR"]
    assert charge("asset_class,name,amount,currency", rows)["equity_general"] == pytest.approx(9.6)


def test_example_6_currencies_and_gold(charge):
    gross = {"EUR": (170, 80), "JPY": (0, 50), "GBP": (25, 12), "CHF": (37, 9), "CAD": (11, 28)}
    gross |= {"AUD": (3, 0), "ZAR": (8, 8)}
    rows = [f"fx,{code},{x}" for code, (long, short) in gross.items() for x in (long, -short)]
    found = charge("asset_class,name,amount", [*rows, "gold,,33", "gold,,-6"])
    assert found == pytest.approx({"fx": 0.08 * 134, "gold": 0.08 * 27, "total": 12.88})


def test_example_7_commodities(charge):
    gross = {"Oil": (23, 0), "Coffee": (5, 0), "Gas": (3, 19), "Cotton": (8, 2), "Sugar": (11, 6)}
    rows = [
        f"commodity,{name},{x}" for name, (long, short) in gross.items() for x in (long, -short)
    ]
    assert charge("asset_class,name,amount", rows)["total"] == pytest.approx(10.56)


def test_the_commodity_ladder(charge):
    """800 is matched at 4 months. The 200 left is carried two bands and matched, and so is the 400
    that is then left. 200 stays open."""
    rows = [
        f"commodity,Tin,{x},{t}" for x, t in [(800, "4M"), (-1000, "5M"), (600, 1.5), (-600, 4)]
    ]
    spread, carry = 0.015 * 2 * (800 + 200 + 400), 0.006 * 2 * (200 + 400)
    found = charge("asset_class,name,amount,maturity", rows, commodities="ladder")
    assert found["total"] == pytest.approx(spread + carry + 0.15 * 200)
    # Nothing is carried that no later band would offset.
    rows = ["commodity,Tin,100,", "commodity,Tin,-30,2M", "commodity,Tin,50,5"]
    found = charge("asset_class,name,amount,maturity", rows, commodities="ladder")
    assert found["total"] == pytest.approx(0.006 * 30 + 0.015 * 60 + 0.15 * 120)


def test_example_8_the_simplified_approach_to_options(charge):
    rows = ["index,SPX,-100e6,,,,,,,,", "equity,AAPL,60e6,,,,,,,,"]
    rows += ["equity,AAPL,,put,400000,120,130,6M,,,", "equity,GOOG,,call,10000,540,540,,,,45.5"]
    assert charge(OPTIONS, rows, options="simplified") == pytest.approx(
        {
            "equity_specific": 4.96e6,
            "equity_general": 7.04e6,
            "options_simplified": 3.68e6 + 0.455e6,
            "total": 16.135e6,
        }
    )


def test_example_9_the_delta_plus_method(charge):
    paper = {"equity_specific": 122.85, "equity_general": 23.47, "options_gamma": 7.16}
    paper |= {"options_vega": 149.46, "total": 302.94}
    assert charge(OPTIONS, EXAMPLE_9) == pytest.approx(paper, abs=0.0051)


def test_the_scenario_approach_takes_the_worst_cell_with_the_hedges(charge):
    def value(name, move, vol_factor):
        return sum(
            count
            * ql.blackFormula(
                ql.Option.Call if side == "call" else ql.Option.Put,
                strike,
                spot * (1 + move) * math.exp(0.05 * years),
                vol * vol_factor * math.sqrt(years),
                math.exp(-0.05 * years),
            )
            for asset, count, side, spot, strike, years, vol in FOUR_OPTIONS
            if asset == name
        )

    worst = sum(
        max(
            value(name, 0, 1) - value(name, move, factor) - hedge * move
            for move in np.linspace(-0.08, 0.08, 7)
            for factor in (0.75, 1, 1.25)
        )
        for name, hedge in (("A", 900), ("B", 0))
    )
    found = charge(OPTIONS, [*EXAMPLE_9, "equity,A,900,,,,,,,,"], options="scenario")
    assert found["options_scenario"] == pytest.approx(worst)
    assert "equity_general" not in found
    assert found["equity_specific"] == pytest.approx(73.16 - 72 + 49.69, abs=0.011)


def test_the_maturity_ladder(charge):
    """Weighted: +0.15 and -0.2 and +1.05 in zone 1; +1.125 in zone 2; +0.5 and -5.625 in one band
    of zone 3. The coupon of 2% puts 3.7 years in zone 3, at +0.275."""
    positions = [(75, "2M", 5), (-50, "6M", 5), (150, "9M", 5), (50, 3.7, 5), (40 / 3, 8, 5)]
    positions += [(-150, 8, 5), (10, 3.7, 2)]
    found = charge(DEBT, [f"rates,leg {x},{x},{t},{c}%,,,0" for x, t, c in positions])
    zone_3 = 5.125 - 0.275
    assert found["vertical_disallowance"] == pytest.approx(0.1 * 0.5)
    assert found["horizontal_disallowance"] == pytest.approx(
        0.4 * 0.2 + 0.3 * 0.275 + 0.4 * 1.125 + 1.0 * 1.0
    )
    assert found["open_position"] == pytest.approx(zone_3 - 1.125 - 1.0)
    assert found["total"] == pytest.approx(0.05 + 1.6125 + 2.725)


def test_opposite_positions_in_one_issue_cancel(charge):
    assert charge(DEBT, ["rates,X,100,8,5%,BB,,", "rates,X,-100,8,5%,BB,,"])["total"] == 0


def test_the_duration_ladder(charge):
    rows = ["rates,a,100,6,5,0,USD", "rates,b,-50,6,5.5,0,USD", "rates,c,-80,2,1.5,0,USD"]
    rows += ["rates,d,-100,6,5,0,EUR"]
    long, short, near = 100 * 5 * 0.007, 50 * 5.5 * 0.007, 80 * 1.5 * 0.009
    header = "asset_class,name,amount,maturity,duration,specific_weight,currency"
    assert charge(header, rows, rates="duration")["total"] == pytest.approx(
        0.05 * short + 0.4 * near + (long - short - near) + long
    )


def test_modified_duration_is_the_slope_of_the_price():
    def price(rate):
        return sum(0.06 * (1 + rate) ** -t for t in (0.4, 1.4, 2.4, 3.4)) + (1 + rate) ** -3.4

    slope = (price(0.04 - 1e-6) - price(0.04 + 1e-6)) / 2e-6 / price(0.04)
    found = modified_duration(np.array([0.06, 0.0]), np.array([3.4, 10.0]), np.array([0.04, 0.04]))
    assert found == pytest.approx([slope, 10 / 1.04])


@pytest.mark.parametrize(
    ("header", "row", "options", "message"),
    [
        (DEBT, "rates,X,100,2,5%,ZZ,,", {}, "line 2, column rating: 'ZZ' is not one of"),
        (DEBT, "rates,X,100,2,5%,,,", {}, "line 2: this interest_rate position needs `rating`"),
        (DEBT, "rates,X,100,2,5,A,,", {}, "coupon must be from -0.25 to 0.25; write 5%"),
        (DEBT, "rates,X,100,2030-01-01,5%,A,,", {}, "maturity must be years"),
        (DEBT, "weather,X,100,,,,,", {}, "'weather' is not one of interest_rate"),
        (DEBT, "fx,USD,100,,,,,", {}, "a currency other than USD"),
        (DEBT, "equity,X,,,,,,", {}, "needs `amount`"),
        (OPTIONS, "equity,X,,call,1,100,100,1,,,", {}, "needs `vol`"),
        (OPTIONS, "equity,X,,,1,100,100,1,,,", {}, "must say call or put"),
        (OPTIONS, EXAMPLE_9[0], {"options": "simplified"}, "for bought options only"),
        (OPTIONS, "equity,X,,call,1,100,100,,,,", {"options": "simplified"}, "needs its `price`"),
        (OPTIONS, EXAMPLE_9[0], {"options": "gamma"}, "--options is 'gamma'"),
        ("name,amount", "X,1", {}, "Sensitivities need RiskType and Amount, and positions"),
    ],
)
def test_a_bad_position_is_refused(charge, header, row, options, message):
    with pytest.raises(api.InputError, match=message):
        charge(header, [row], **options)


def test_the_command_prints_components_and_then_their_total():
    for name in ("crif.csv", "positions.csv"):
        file = ROOT / "examples/capital" / name
        header, *parts, total = tailbook("capital", file, "--format", "csv").stdout.split()
        assert header == "component,value"
        assert total.startswith("total,")
        assert float(total[6:]) == pytest.approx(sum(float(p.split(",")[1]) for p in parts))
    assert tailbook("capital", file, "--by-trade").returncode == 2
