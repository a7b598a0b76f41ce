"""The FRTB's standardised charge of a CRIF file, worked step by step from the rule."""

import itertools
import math

import numpy as np
import pytest

from tailbook import api

HEADER = "RiskType,Qualifier,Bucket,Label1,Label2,Amount"
DEFAULTS = f"{HEADER},CreditQuality"
ROOT_2 = math.sqrt(2)
SCENARIOS = {
    "sbm_low": lambda rho: max(2 * rho - 1, 0.75 * rho),
    "sbm_medium": lambda rho: rho,
    "sbm_high": lambda rho: min(1.25 * rho, 1),
}


@pytest.fixture
def capital(tmp_path):
    def of(rows, header=HEADER, **options):
        (tmp_path / "crif.csv").write_text("\n".join([header, *rows]))
        return api.capital(tmp_path / "crif.csv", **options)

    return of


def root(amounts, correlation):
    """The root of a quadratic form; `correlation` is asked for i < j."""
    pairs = itertools.combinations(range(len(amounts)), 2)
    cross = sum(2 * correlation(i, j) * amounts[i] * amounts[j] for i, j in pairs)
    return math.sqrt(max(sum(x * x for x in amounts) + cross, 0))


def assert_scenarios(found, worked):
    expected = {name: worked(scale) for name, scale in SCENARIOS.items()}
    assert dict(found.workings.rows()) == pytest.approx(expected)
    assert found.total == pytest.approx(max(expected.values()))


def two_buckets(first, rho, second, gamma):
    """Several factors in one bucket, and one in another."""

    def worked(scale):
        risk = root(first, lambda i, j: scale(rho[i, j]))
        return math.sqrt(risk**2 + second**2 + 2 * scale(gamma) * sum(first) * second)

    return worked


def test_rates_delta(capital):
    rows = [
        "GIRR_DELTA,USD,,1,SOFR,1e6",
        "GIRR_DELTA,USD,,5Y,SOFR,-2e6",
        "GIRR_DELTA,USD,,30,FF,5e5",
    ]
    rows += [
        "GIRR_DELTA,USD,,INFL,,3e5",
        "GIRR_DELTA,USD,,XCCY,EUR,4e5",
        "GIRR_DELTA,PLN,,3m,W,1e6",
    ]
    weighted = np.array([0.016e6, -0.011 * 2e6, 0.011 * 5e5, 0.016 * 3e5, 0.016 * 4e5])
    rho = {(0, 1): math.exp(-0.03 * 4), (0, 2): math.exp(-0.03 * 29) * 0.999}
    rho |= {(1, 2): math.exp(-0.03 * 5) * 0.999}
    rho |= {(i, 3): 0.4 for i in range(3)} | {(i, 4): 0 for i in range(4)}
    assert_scenarios(capital(rows), two_buckets(weighted / ROOT_2, rho, 17_000, 0.5))
    assert_scenarios(capital(rows, currency_relief=False), two_buckets(weighted, rho, 17_000, 0.5))
    at_home = two_buckets(weighted / ROOT_2, rho, 17_000 / ROOT_2, 0.5)
    assert_scenarios(capital(rows, currency="PLN"), at_home)


def test_far_tenors_keep_a_correlation_of_40_percent(capital):
    found = capital(["GIRR_DELTA,PLN,,0.25,W,1e6", "GIRR_DELTA,PLN,,30,W,1e6"])
    assert_scenarios(found, lambda scale: root([17_000, 11_000], lambda *_: scale(0.4)))


def test_rates_vega(capital):
    rows = ["GIRR_VEGA,USD,,1,5,100", "GIRR_VEGA,USD,,3,10,-60", "GIRR_VEGA,EUR,,1,1,50"]
    rho = {(0, 1): math.exp(-0.01 * 2 / 1) * math.exp(-0.01 * 5 / 5)}
    assert_scenarios(capital(rows), two_buckets([100, -60], rho, 50, 0.5))


def test_credit_spreads(capital):
    rows = [
        "CSR_NS_DELTA,A,3,1,BOND,1000",
        "CSR_NS_DELTA,A,3,5,CDS,-400",
        "CSR_NS_DELTA,B,3,1,BOND,600",
    ]
    rho = {(0, 1): 0.65 * 0.999, (0, 2): 0.35, (1, 2): 0.35 * 0.65 * 0.999}
    # Financials of investment grade against high-yield technology: 20%, halved for the grade.
    found = capital([*rows, "CSR_NS_DELTA,C,14,3,BOND,2000"])
    assert_scenarios(found, two_buckets([50, -20, 30], rho, 0.055 * 2000, 0.1))
    found = capital([*rows, "CSR_NS_DELTA,ITRAXX,17,3,CDS,-2000"])
    assert_scenarios(found, two_buckets([50, -20, 30], rho, -0.015 * 2000, 0.45))
    assert capital(["CSR_NS_DELTA,P,8a,3,BOND,1000"]).total == pytest.approx(15)


def test_correlation_trading(capital):
    rows = [
        "CSR_SC_DELTA,A,3,5,BOND,1000",
        "CSR_SC_DELTA,A,3,5,CDS,-900",
        "CSR_SC_DELTA,B,11,1,CDS,100",
    ]
    assert_scenarios(capital(rows), two_buckets([80, -72], {(0, 1): 0.99}, 16, 0.5))


def test_other_securitisations_and_their_other_bucket(capital):
    rows = ["CSR_SNC_DELTA,T1,1,1,BOND,1000", "CSR_SNC_DELTA,T2,1,3,BOND,2000"]
    rows += ["CSR_SNC_DELTA,T3,20,3,BOND,-1000", "CSR_SNC_DELTA,X,25,1,BOND,200"]
    found = capital([*rows, "CSR_SNC_DELTA,Y,25,1,BOND,-100"])
    diversified = two_buckets([9, 18], {(0, 1): 0.4 * 0.8}, -35, 0)
    assert_scenarios(found, lambda scale: diversified(scale) + 0.035 * 300)


def test_equities(capital):
    rows = ["EQ_DELTA,A,5,,SPOT,1000", "EQ_DELTA,A,5,,REPO,-5e4", "EQ_DELTA,B,5,,,500"]
    rho = {(0, 1): 0.999, (0, 2): 0.25, (1, 2): 0.25 * 0.999}
    found = capital([*rows, "EQ_DELTA,SPX,12,,SPOT,-2000"])
    assert_scenarios(found, two_buckets([300, -150, 150], rho, -300, 0.45))
    other = capital(["EQ_DELTA,X,11,,,100", "EQ_DELTA,Y,11,,,-100", "EQ_DELTA,B,5,,,500"])
    assert_scenarios(other, lambda _: math.hypot(140, 150))
    vega, weight = ["EQ_VEGA,A,5,1,,100", "EQ_VEGA,B,5,3,,-50", "EQ_VEGA,S,10,1,,20"], 0.55 * ROOT_2
    rho = {(0, 1): 0.25 * math.exp(-0.02)}
    assert_scenarios(capital(vega), two_buckets([100 * weight, -50 * weight], rho, 20, 0.15))


def test_commodities(capital):
    rows = ["COMM_DELTA,BRENT,2,1,LE HAVRE,1000", "COMM_DELTA,WTI,2,5,OKLAHOMA,-800"]
    found = capital([*rows, "COMM_DELTA,GOLD,7,0,LONDON,500"])
    assert_scenarios(found, two_buckets([350, -280], {(0, 1): 0.95 * 0.99 * 0.999}, 100, 0.2))


def test_exchange_rates(capital):
    found = capital(["FX_DELTA,EUR,,,,1000", "FX_DELTA,PLN,,,,-400"])
    assert_scenarios(found, two_buckets([150 / ROOT_2], {}, -60, 0.6))
    vega = capital(["FX_VEGA,EURUSD,,1,,100", "FX_VEGA,USD/EUR,,5,,50", "FX_VEGA,EURJPY,,1,,-30"])
    assert_scenarios(vega, two_buckets([100, 50], {(0, 1): math.exp(-0.04)}, -30, 0.6))


def test_curvature(capital):
    """In bucket 5 the upward shock is worse, and its two gains do not offset each other. In bucket
    12 both shocks gain, so the one that gains less is taken."""
    shocks = [("A", 5, 100, 10), ("B", 5, -40, 30), ("C", 5, -20, 5), ("SPX", 12, -50, -10)]
    rows = [
        f"EQ_CURV,{name},{bucket},{label},,{amount}"
        for name, bucket, up, down in shocks
        for label, amount in (("0.3", up), ("-0.3", down))
    ]

    def worked(scale):
        squared = 100**2 + 2 * scale(0.25**2) * 100 * (-40 - 20)
        return math.sqrt(squared + 2 * scale(0.45**2) * 40 * -10)

    assert_scenarios(capital(rows), worked)
    rows = ["GIRR_CURV,USD,,up,,30", "GIRR_CURV,USD,,down,,80", "GIRR_CURV,EUR,,up,,50"]
    found = capital(rows)
    assert_scenarios(found, two_buckets([80], {}, 50, 0.25))
    assert "1 curvature factors have one shock only" in found.notes[0]


def test_a_negative_radicand_bounds_each_buckets_sum(capital):
    """Many small stocks, hedged with an index."""
    rows = [f"EQ_DELTA,S{n},9,,,100" for n in range(100)]
    found = capital([*rows, "EQ_DELTA,I,12,,,-20000"])

    def worked(scale):
        risk = 70 * math.sqrt(100 + 100 * 99 * scale(0.075))
        assert risk**2 + 3000**2 + 2 * scale(0.45) * 7000 * -3000 < 0
        return math.sqrt(risk**2 + 3000**2 + 2 * scale(0.45) * risk * -3000)

    assert_scenarios(found, worked)
    assert found.by_trade["value"].sum() == pytest.approx(found.total)


def test_default_risk(capital):
    rows = [
        "DRC_NS,A,corporates,,senior,100,BBB-",
        "DRC_NS,A,corporates,6M,equity,-60,BBB",  # half a year; it may offset the senior long
        "DRC_NS,B,corporates,,equity,50,Ba2",
        "DRC_NS,B,corporates,0.1,senior,-80,BB",  # a quarter at least; it may not offset equity
        "DRC_NS,S,sovereigns,3,senior,-500,AA",  # a bucket is never negative
        "DRC_NS,M,local governments,,covered,10,NR",
    ]
    corporates = 0.06 * 70 + 0.15 * 50 - 120 / (120 + 20) * 0.15 * 20
    assert capital(rows, DEFAULTS).components.rows() == [
        ("drc_ns", pytest.approx(corporates + 1.5)),
        ("total", pytest.approx(corporates + 1.5)),
    ]
    dated = capital(
        ["DRC_NS,A,corporates,,senior,100,B,2025-05-27"], f"{DEFAULTS},EndDate", date="2025-01-01"
    )
    assert dated.total == pytest.approx(0.3 * 100 * 146 / 365)


def test_default_risk_of_tranches(capital):
    rows = ["DRC_SNC,T1,RMBS,,,100,2%", "DRC_SNC,T2,RMBS,,,-50,0.01"]
    rows += ["DRC_SC,I1,CDX,,,300,10%", "DRC_SC,I2,ITRAXX,,,-100,BB"]
    assert dict(capital(rows, DEFAULTS).components.rows()[:2]) == pytest.approx(
        {"drc_snc": 2 - 100 / 150 * 0.5, "drc_sc": 30 - 0.5 * 0.75 * 15}
    )


def test_residual_risks_are_gross_and_equal_rows_add_up(capital):
    rows = [
        "RRAO_1_PERCENT,,,,,1000",
        "RRAO_1_PERCENT,,,,,-1000",
        *["RRAO_01_PERCENT,,,,,5000"] * 2,
    ]
    assert capital(rows).components.rows()[0] == ("rrao", pytest.approx(30))


def test_one_scenario_binds_for_all_classes_together(capital):
    hedged = ["GIRR_DELTA,PLN,,5,W,1e5", "GIRR_DELTA,PLN,,10,W,-1e5"]
    alike = ["FX_DELTA,PLN,,,,1000", "FX_DELTA,HUF,,,,1000"]
    rates, fx = (capital(rows).workings["value"] for rows in (hedged, alike))
    assert rates.arg_max() != fx.arg_max()
    assert capital(hedged + alike).total == pytest.approx((rates + fx).max())


def random_rows(random, count):
    def pick(*choices):
        return choices[random.integers(len(choices))]

    def factor():
        name, tenor, shock = pick("A", "B", "C"), pick(1, 3, 5), pick("up", "down")
        return pick(
            f"GIRR_DELTA,{pick('USD', 'PLN')},,{pick(1, 5, 30, 'INFL')},{name},",
            f"GIRR_VEGA,{pick('USD', 'EUR')},,{tenor},{pick(1, 10)},",
            f"GIRR_CURV,{pick('USD', 'EUR', 'PLN')},,{shock},,",
            f"CSR_NS_DELTA,{name},{pick(3, 11, 16, 17)},{tenor},{pick('BOND', 'CDS')},",
            f"CSR_SNC_DELTA,{name},{pick(1, 25)},{tenor},BOND,",
            f"EQ_CURV,{name},{pick(5, 11, 12)},{shock},,",
            f"COMM_VEGA,{name},{pick(2, 11)},{tenor},,",
            f"DRC_NS,{name},{pick('corporate', 'sovereign')},,{pick('senior', 'equity')},BB",
            f"DRC_SC,{name},{pick('CDX', 'ITRAXX')},,,{ord(name) - 60}%",
            "RRAO_1_PERCENT,,,,,",
        )

    return [(factor(), random.normal(20, 100), int(random.integers(5))) for _ in range(count)]


@pytest.mark.parametrize("seed", range(3))
def test_each_trades_share_is_the_slope_in_its_size(capital, seed):
    header = "RiskType,Qualifier,Bucket,Label1,Label2,CreditQuality,Amount,TradeID"
    rows = random_rows(np.random.default_rng(seed), 150)

    def grown(trade, by):
        return capital([f"{f},{x * (1 + by * (t == trade))!r},{t}" for f, x, t in rows], header)

    found = grown(None, 0)
    slopes = {str(t): (grown(t, 1e-6).total - grown(t, -1e-6).total) / 2e-6 for t in range(5)}
    assert dict(found.by_trade["trade_id", "value"].rows()) == pytest.approx(slopes, abs=1e-4)
    assert found.by_trade["value"].sum() == pytest.approx(found.total)


def test_many_names_agree_with_the_dense_matrix(capital):
    random, count = np.random.default_rng(3), 2000
    name, tenor, basis = (random.integers(size, size=count) for size in (300, 5, 2))
    amount = random.normal(10, 100, count)
    rows = [
        f"CSR_NS_DELTA,N{n},4,{(0.5, 1, 3, 5, 10)[t]},{('BOND', 'CDS')[b]},{x}"
        for n, t, b, x in zip(name, tenor, basis, amount, strict=True)
    ]
    rho = math.prod(
        np.where(one[:, None] == one, 1, other)
        for one, other in ((name, 0.35), (tenor, 0.65), (basis, 0.999))
    )
    found = capital(rows).workings["value"]
    dense = [np.maximum(2 * rho - 1, 0.75 * rho), rho, np.minimum(1.25 * rho, 1)]
    assert found.to_list() == pytest.approx([0.03 * math.sqrt(amount @ m @ amount) for m in dense])


def test_amounts_in_another_currency(capital):
    header, row = f"{HEADER},AmountCurrency,AmountUSD", "EQ_DELTA,A,5,,,100,EUR"
    assert capital([f"{row},110"], header).total == pytest.approx(33)
    assert capital([f"{row},110"], header, currency="EUR").total == pytest.approx(30)
    with pytest.raises(api.InputError, match="line 2: its amount is in EUR, and the reporting"):
        capital([f"{row},"], header)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("EQ_DELTA,A,14,,,1,", "EQ_DELTA has the buckets 1 to 13, and not '14'"),
        ("CSR_NS_DELTA,A,,1,BOND,1,", "has the buckets 1 to 18, and not ''"),
        ("CSR_NS_DELTA,,3,1,BOND,1,", "Qualifier is empty"),
        ("GIRR_DELTA,USD,,7,SOFR,1,", "the tenor .Label1. is '7', and must be one of 0.25, 0.5"),
        ("GIRR_DELTA,DOLLAR,,5,SOFR,1,", "'DOLLAR' is not a currency"),
        ("GIRR_VEGA,USD,,1,,1,", "the underlying's maturity .Label2. is empty"),
        ("GIRR_CURV,USD,,0,,1,", "the shock .Label1."),
        ("FX_DELTA,USD,,,,1,", "USD is the reporting currency"),
        ("Risk_IRCurve,USD,1,5y,OIS,1,", "the RiskType RISK_IRCURVE is not one of GIRR_DELTA"),
        ("DRC_NS,A,corporates,,senior,1,ZZZ", "the rating .CreditQuality. is 'ZZZ'"),
        ("DRC_NS,A,corporates,,senior,1,", "the rating .CreditQuality. is empty"),
        ("DRC_NS,A,banks,,senior,1,A", "Bucket is 'BANKS'"),
        ("DRC_NS,A,corporates,soon,senior,1,A", "the maturity of a jump to default"),
        ("DRC_SNC,T,RMBS,,,1,AAA", "for a tranche it must be its risk weight"),
        ("EQ_DELTA,A,5,,,,", "column Amount: it is empty"),
        ("EQ_DELTA,A,5,,,1e200,", "Amount is over"),
    ],
)
def test_what_the_rule_has_no_place_for_is_refused(capital, row, message):
    with pytest.raises(api.InputError, match=f"line 3.*{message}"):
        capital(["EQ_DELTA,OK,5,,,1,", row], DEFAULTS)
