"""The model behind XVA: martingales, QuantLib's swaptions, and bumps on the same paths."""

from dataclasses import replace
from datetime import date
from itertools import combinations

import numpy as np
import polars as pl
import pytest
import QuantLib as ql  # noqa: N813

from support.whole_book import HEADER, WHOLE_BOOK, whole_workspace
from support.workspaces import market_tables
from tailbook import api
from tailbook.engine.market.factors import OPTION_VOL, SPOT, FactorGroup
from tailbook.engine.market.ids import DiscountId
from tailbook.engine.models.hull_white import HullWhite, PayerSwaps
from tailbook.engine.scenarios.historical import History
from tailbook.engine.time.dates import to_day
from tailbook.engine.xva.adjustments import Simulation
from tailbook.engine.xva.calibration import Calibration, RatesFit
from tailbook.engine.xva.dynamics import REPLICATES
from tailbook.engine.xva.netting_set import NettingSet
from tailbook.engine.xva.terms import Agreement, Collateral, Credit, TermRates, XvaModel
from tailbook.engine.xva.valuation import Valuation, adjoint_of
from tailbook.tasks.common.workspace import Workspace
from tailbook.tasks.ingest.reader import read_tables
from tailbook.tasks.inputs.options import ReadOptions
from tailbook.tasks.settings import read_settings
from tailbook.tasks.whatif.baseline import read_baseline
from tailbook.tasks.xva.stage import calibration_of

CREDIT = Credit(TermRates.flat(0.02), 0.4)
MODEL = XvaModel(CREDIT, TermRates.flat(0.01), paths=1024, steps=12)
UNSECURED = Agreement("them", CREDIT)
ROWS = [
    *WHOLE_BOOK.splitlines()[1:],
    "euro-floor,x,floor,EUR,,4e7,,2023-09-20,2026-09-21,1.2%,,",
    "euro-fra,x,fra,EUR,payer,9e7,,2024-03-20,6M,1.2%,,",
    "euro-option,x,swaption,EUR,payer,2e7,2024-08-14,,4Y,1.4%,,",
    "long-call,x,option,USD,call,9000,2029-03-15,,,110,ACME,",
    "euros,x,stock,USD,,1e6,,,,,EURUSD,",
]


@pytest.fixture(scope="module")
def baseline(tmp_path_factory):
    euro_vols = market_tables()["swaption_vols"].with_columns(currency=pl.lit("EUR"))
    folder = whole_workspace(tmp_path_factory.mktemp("model"), euro_vols=euro_vols)
    api.run(workspace=folder)
    workspace = Workspace.open(folder)
    return read_baseline(workspace, read_settings(workspace.settings_file), folder, [])


def trades_of(baseline, *rows):
    text = (HEADER + "\n".join(rows) + "\n").encode()
    return baseline.held(read_tables("t.csv", text, ReadOptions())[0].rows, None).trades


@pytest.fixture
def calibration(baseline):
    """Rates move a lot, and together with the rest, so that a wrong drift would show."""
    made = calibration_of(baseline.scenarios, baseline.row)
    chosen = {"USD EUR": 0.4, "EUR EURUSD": -0.5, "USD ACME": 0.4, "GBPUSD BRIT": 0.4}
    names = ("USD", "EUR", "GBP", "EURUSD", "GBPUSD", "ACME", "BRIT")
    apart = {f"{one} {other}": 0.0 for one, other in combinations(names, 2)}
    made.choices = replace(made.choices, correlations=apart | chosen, matches_values=False)
    made.fits["EUR"] = RatesFit(HullWhite.with_vol(0.03, 0.015))
    return made


def test_every_trade_is_a_martingale_on_the_paths(baseline, calibration):
    calibration.choices = replace(calibration.choices, matches_values=True)
    held = NettingSet(trades_of(baseline, *ROWS), calibration)
    run = Simulation(held, UNSECURED, replace(MODEL, paths=16_384))
    by_replicate = np.repeat(np.eye(REPLICATES), 1024, axis=1)[:, None] / 1024
    scores = []
    for time, day in zip(run.times.tolist(), run.schedule.days.tolist(), strict=True):
        valuation = Valuation(run.pricing, time, day, run.paths)
        means = adjoint_of([valuation], by_replicate).trades
        assert means.sum(axis=1).mean() == pytest.approx(valuation.values().mean(), rel=1e-9)
        error = means.std(axis=0, ddof=1) / REPLICATES**0.5 + 1e-6
        scores.append((means.mean(axis=0) - run.gridded.remainder(day).values) / error)
    # Student's t with 15 degrees, some 400 times.
    assert np.abs(scores).max() < 5


def test_with_no_smile_the_model_has_the_books_values(baseline, calibration):
    rows = [row for row in ROWS if row.split(",")[2] in ("swap", "fra", "bond", "stock", "forward")]
    rows += [f"{s},x,option,USD,put,1e4,2025-02-14,,,{{}},{s}," for s in ("ACME", "EURUSD")]
    spots = [
        baseline.data.market.series[FactorGroup(SPOT, s)].values[-1, 0] for s in ("ACME", "EURUSD")
    ]
    rows[-2:] = [row.format(spot) for row, spot in zip(rows[-2:], spots, strict=True)]
    rows.append("fitted,x,swaption,USD,receiver,1e7,2Y,,5Y,ATM,,")
    table = read_tables("t.csv", (HEADER + "\n".join(rows) + "\n").encode(), ReadOptions())[0]
    held, book = baseline.evaluate(table.rows, "", None)
    ours = Simulation(NettingSet(held.trades, calibration), UNSECURED, MODEL).model_values
    is_option = held.trades.product == "option"
    assert ours[~is_option] == pytest.approx(book.result.pv[~is_option], rel=1e-9, abs=1e-6)
    # Their variance is exact on the grid's days, and linear in between.
    assert ours[is_option] == pytest.approx(book.result.pv[is_option], rel=1e-3)


def test_moving_strikes_gives_every_option_the_books_value(baseline, calibration):
    calibration.choices = replace(calibration.choices, matches_values=True)
    wings = [
        "far-put,x,option,USD,put,-1e4,3M,,,55,ACME,",
        "far-call,x,option,USD,call,1e4,1Y,,,160,ACME,",
        "far-payer,x,swaption,USD,payer,1e8,6M,,10Y,ATM+250bp,,",
        "far-floor,x,floor,USD,,1e8,,,2Y,0.1%,,",
    ]
    table = read_tables("t.csv", (HEADER + "\n".join(ROWS + wings) + "\n").encode(), ReadOptions())[
        0
    ]
    held, book = baseline.evaluate(table.rows, "", None)
    ours = Simulation(NettingSet(held.trades, calibration), UNSECURED, MODEL).model_values
    assert ours == pytest.approx(book.result.pv, abs=0.02)


@pytest.mark.parametrize("strike", [0.02, 0.03, 0.045])
def test_a_swaption_against_quantlibs_hull_white(strike):
    today = ql.Date(2, 1, 2024)
    ql.Settings.instance().evaluationDate = today
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, ql.Actual365Fixed()))
    index = ql.IborIndex(
        "x",
        ql.Period("1Y"),
        0,
        ql.USDCurrency(),
        ql.NullCalendar(),
        ql.Unadjusted,
        False,
        ql.Actual365Fixed(),
        curve,
    )
    days = 365 * np.arange(3, 9)
    schedule = ql.Schedule([today + int(day) for day in days])
    swap = ql.VanillaSwap(
        ql.Swap.Payer,
        1,
        schedule,
        strike,
        ql.Actual365Fixed(),
        schedule,
        index,
        0,
        ql.Actual365Fixed(),
    )
    option = ql.Swaption(swap, ql.EuropeanExercise(today + 1095))
    option.setPricingEngine(ql.JamshidianSwaptionEngine(ql.HullWhite(curve, 0.05, 0.012)))
    model, years = HullWhite.with_vol(0.05, 0.012), days / 365
    amounts = np.array([1, *[-strike] * 4, -1 - strike])
    swaps = PayerSwaps(
        np.zeros(6, dtype=np.int64), amounts * np.exp(-0.03 * years), model.duration(years)
    )
    assert swaps.option_prices(model.variance_at(years[:1]))[0] == pytest.approx(
        option.NPV(), rel=1e-6
    )


@pytest.mark.parametrize(("currency", "strike"), [("USD", "2.5%"), ("EUR", "1.3%")])
def test_a_swaps_epe_on_a_reset_date_is_the_models_swaption(
    baseline, calibration, currency, strike
):
    def simulated(row, **changes):
        return Simulation(
            NettingSet(trades_of(baseline, row), calibration), UNSECURED, replace(MODEL, **changes)
        )

    reset = to_day(date(2026, 9, 15))
    swap = f"s,x,swap,{currency},payer,1e7,,2023-09-15,2031-09-15,{strike},,"
    found = simulated(swap, paths=65_536, extra_days=(reset,)).run(2, explain=False)
    option = f"o,x,swaption,{currency},payer,1e7,2026-09-15,2026-09-15,2031-09-15,{strike},,"
    price = simulated(option).model_values[0]
    assert found.profile["epe"][found.days == reset] == pytest.approx(price, rel=0.003)


@pytest.mark.parametrize(("currency", "left"), [("USD", 0.5), ("EUR", 0.0)])
def test_a_floating_period_has_the_rate_risk_of_its_index(baseline, calibration, currency, left):
    """Half way through, a compounded rate has half its risk left, and a term rate none."""
    market = replace(calibration.market, base_currency=currency)
    local = Calibration(
        History(market, calibration.history.shock_convention),
        baseline.row,
        calibration.static,
        calibration.choices,
    )
    local.fits[currency] = RatesFit(HullWhite.with_vol(0.03, 0.01))
    swap = trades_of(baseline, f"s,x,swap,{currency},payer,1e8,,2024-03-15,2024-09-16,2%,,")
    days = to_day(date(2024, 3, 1)), to_day(date(2024, 6, 15))
    agreement = replace(UNSECURED, collateral=Collateral(mpor_days=2))
    found = Simulation(
        NettingSet(swap, local), agreement, replace(MODEL, paths=16_384, extra_days=days)
    ).run(2, explain=False)
    before, during = found.profile["epe"][np.isin(found.days, days)]
    assert before == pytest.approx(1e8 * 0.5 * 0.01 * (2 / 250 / 2 / np.pi) ** 0.5, rel=0.05)
    assert during / before == pytest.approx(left, abs=0.03)


def bumped(calibration, bucket, steps):
    """The whole history moves, so that correlations stay; and so does the fit of the rates."""
    market, name = calibration.market, bucket.factor.split()[0]
    if bucket.risk_class == "rates":
        is_discounting = "discounting" in bucket.factor
        key = DiscountId.domestic(name) if is_discounting else market.standard_index(name)
        curve = market.curves[key]
        change = 1e-4 * steps * (np.array([str(tenor) for tenor in curve.tenors]) == bucket.bucket)
        curve = replace(curve, par_rates=curve.par_rates + change)
        market = replace(market, curves=market.curves | {key: curve})
    else:
        group = FactorGroup(OPTION_VOL if bucket.sensitivity == "vega" else SPOT, name)
        old = market.series[group].values
        new = old + 0.01 * steps * (1 if bucket.sensitivity == "vega" else old)
        market = replace(
            market, series=market.series | {group: replace(market.series[group], values=new)}
        )
    other = Calibration(
        History(market, calibration.history.shock_convention),
        calibration.row,
        calibration.static,
        calibration.choices,
    )
    other.fits = calibration.fits
    return other


@pytest.mark.parametrize(
    "agreement",
    [
        UNSECURED,
        Agreement("them", CREDIT, Collateral(2e6, has_initial_margin=True, spread=0.01), 0.7),
    ],
    ids=["unsecured", "threshold"],
)
def test_sensitivities_against_bumps_on_the_same_paths(baseline, calibration, agreement):
    # Without the bonds and stocks, the value has both signs.
    trades = trades_of(
        baseline, *(row for row in ROWS if row.split(",")[2] not in ("bond", "stock"))
    )
    model = replace(MODEL, paths=256, steps=4)
    found = Simulation(NettingSet(trades, calibration), agreement, model).run(2)
    explained = found.explanation
    order, largest = np.argsort(-np.abs(explained.sensitivities["cva"])), {}
    for place in order:
        largest.setdefault(
            (explained.buckets[place].factor, explained.buckets[place].sensitivity), place
        )
    assert len(largest) == 6
    for place in {*largest.values(), *order[:8]}:
        up, down = (
            Simulation(
                NettingSet(trades, bumped(calibration, explained.buckets[place], steps)),
                agreement,
                model,
            ).run(2, explain=False)
            for steps in (1e-5, -1e-5)
        )
        for name, slopes in explained.sensitivities.items():
            slope = (up.values[name] - down.values[name]) / 2e-5
            assert slopes[place] == pytest.approx(slope, rel=1e-3, abs=1e-3), (
                name,
                explained.buckets[place],
            )
        profile = (up.profile["epe"] - down.profile["epe"]) / 2e-5
        ours = explained.profile_sensitivities["epe"][:, place]
        assert ours == pytest.approx(profile, abs=1e-3 * np.abs(profile).max())


def test_the_standard_error_is_the_spread_over_seeds_and_threads_change_nothing(
    baseline, calibration
):
    held = NettingSet(trades_of(baseline, ROWS[0], ROWS[10], ROWS[11]), calibration)
    runs = [Simulation(held, UNSECURED, replace(MODEL, steps=4, seed=seed)) for seed in range(60)]
    found = [run.run(1, explain=False) for run in runs]
    reported = np.sqrt(np.mean([one.standard_errors["cva"] ** 2 for one in found]))
    # The spread of 60 runs is itself known to 9%.
    assert reported == pytest.approx(np.std([one.values["cva"] for one in found], ddof=1), rel=0.27)
    assert runs[0].run(2).values == found[0].values
