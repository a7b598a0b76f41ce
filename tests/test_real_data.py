"""Bogerd's book of 48 swaptions on real USD data, which is not part of this repository."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
import QuantLib as ql  # noqa: N813

from support.markets import METHODS
from support.peers import BOND_MARKET, PeerMarket
from support.workspaces import query
from tailbook import api
from tailbook.engine.time.dates import Period, to_day

BACHELIER = """
[sabr]
beta = 0.0
default_rho = 0.0
default_nu = 0.0
[scenarios]
methods = ["sabr_level"]
"""


def real_workspace(folder, shared, settings, vols):
    api.init(folder)
    (folder / "tailbook.toml").write_text(settings)
    files = ["data/swap_rates_usd_sofr.csv", f"data/{vols}", "reference/trades_48_swaptions.csv"]
    api.ingest([shared / file for file in files], workspace=folder)
    return folder


def test_the_figures_are_those_computed_with_quantlib(tmp_path, shared):
    folder = real_workspace(tmp_path, shared, BACHELIER, "swaption_vols_usd_atm.csv.gz")
    api.run("2021-12-30", workspace=folder)
    reference = pl.read_csv(
        shared / "reference/pnl_48_swaptions_2021-12-30.csv", try_parse_dates=True
    )
    ours = query(
        folder, "SELECT scenario_date, pnl FROM scenario_pnl WHERE book = 'long' ORDER BY 1"
    )
    assert ours["scenario_date"].equals(reference["scenario_date"])
    assert ours["pnl"].to_numpy() == pytest.approx(reference["pnl"].to_numpy(), abs=0.01)
    figures = query(
        folder,
        """SELECT pv, value FROM risk_measures JOIN book_values USING (book)
        WHERE book <> 'total' AND (measure = 'es' OR confidence = 0.99)
        ORDER BY book, measure DESC""",
    )
    assert figures["pv"].to_list() == pytest.approx([2_168_991] * 2 + [-2_168_991] * 2, abs=0.5)
    assert figures["value"].to_list() == pytest.approx(
        [148_982, 143_975, 182_904, 166_350], abs=0.5
    )


def test_the_broken_days_of_the_real_cube_are_listed_and_drive_no_tail(tmp_path, shared):
    settings = f"[scenarios]\nmethods = {METHODS}"
    folder = real_workspace(tmp_path, shared, settings, "swaption_vols_usd_cube.csv.gz")
    assert api.backfill("2025-01-03", "2025-01-10", workspace=folder).partial == ()
    broken = [date(2024, *day) for day in [(1, 10), (1, 24), (9, 12), (9, 27), (10, 15)]]
    listed = query(folder, "SELECT as_of FROM data_issues WHERE check_name = 'broken_cube'")
    assert set(listed["as_of"]) >= set(broken)
    tails = query(
        folder,
        """SELECT scenario_date FROM scenario_pnl WHERE as_of = '2025-01-10' AND book <> 'total'
        QUALIFY row_number() OVER (PARTITION BY method, book ORDER BY pnl) <= 6""",
    )
    ways_back = [day + timedelta(3 if day.weekday() == 4 else 1) for day in broken]
    assert len(tails) == 6 * 2 * 6
    assert not set(tails["scenario_date"]) & {*broken, *ways_back}


AS_OF = date(2021, 12, 30)
SIDES = {"long": 1, "short": -1}


class PeerBook:
    """The bought swaptions in QuantLib, from the same files. Arrays are [trade]."""

    def __init__(self, shared):
        rates, vols = (
            pl.read_csv(shared / "data" / name, try_parse_dates=True).filter(
                pl.col("date") <= AS_OF
            )
            for name in ("swap_rates_usd_sofr.csv", "swaption_vols_usd_atm.csv.gz")
        )
        trades = pl.read_csv(shared / "reference/trades_48_swaptions.csv").filter(book="long")
        tenors, nodes = (
            rates.filter(date=AS_OF)["tenor"],
            trades["expiry"] + "x" + trades["maturity"],
        )
        rates = rates.pivot("tenor", index="date", values="rate").select("date", *tenors)
        vols = vols.with_columns(node=pl.col("expiry") + "x" + pl.col("tenor"))
        vols = vols.pivot("node", index="date", values="vol")
        both = rates.join(vols, "date").sort("date")
        self.dates = both["date"].to_list()
        self.rates = both[tenors.to_list()].to_numpy()
        self.vols = np.column_stack([both[node] for node in nodes])
        self.market = PeerMarket("USD", to_day(AS_OF), tenors, self.rates[-1])
        self.tenor_years = [Period.parse(tenor).years for tenor in tenors]
        self.notional = trades["notional"].to_numpy()
        self.quotes = [ql.SimpleQuote(vol) for vol in self.vols[-1]]
        self.swaptions, terms = [], []
        for row, vol in zip(trades.iter_rows(named=True), self.quotes, strict=True):
            expiry = BOND_MARKET.advance(
                self.market.today, ql.Period(row["expiry"]), ql.ModifiedFollowing
            )
            years, offset = int(row["maturity"][:-1]), float(row["strike"][3:-2] or 0) / 1e4
            swap, _ = self.market.swaption(expiry, years, 0.0, row["notional"], True, vol)
            strike = swap.fairRate() + offset
            self.swaptions.append(
                self.market.swaption(expiry, years, strike, row["notional"], True, vol)[1]
            )
            days = expiry, swap.startDate(), swap.maturityDate()
            terms.append([*((day - self.market.today) / 365 for day in days), strike])
        self.expiry, self.start, self.end, self.strike = np.transpose(terms)
        self.vega = np.array([one.vega() for one in self.swaptions]) * self.vols[-1]
        self.delta = np.array([one.delta() / one.annuity() for one in self.swaptions])
        self.pv = sum(one.NPV() for one in self.swaptions)

    def pnl(self, rate_moves=0.0, vol_factors=1.0):
        self.market.move_to(self.rates[-1] + rate_moves)
        for quote, vol in zip(self.quotes, self.vols[-1] * vol_factors, strict=True):
            quote.setValue(vol)
        return sum(one.NPV() for one in self.swaptions) - self.pv

    def moves(self, first, last, days):
        """Of the rates and the vols over so many days, overlapping, within a window of moves."""
        ends = np.arange(self.dates.index(first) + days - 1, self.dates.index(last) + 1)
        return self.rates[ends] - self.rates[ends - days], self.vols[ends] / self.vols[ends - days]


@pytest.fixture(scope="module")
def peer(shared):
    return PeerBook(shared)


@pytest.fixture(scope="module")
def charged(tmp_path_factory, shared):
    regimes = ["basel_standardised", "basel_2_5", "frtb_sa", "frtb_ima"]
    settings = f"{BACHELIER}[capital]\nregimes = {regimes}"
    folder = tmp_path_factory.mktemp("charged")
    real_workspace(folder, shared, settings, "swaption_vols_usd_atm.csv.gz")
    assert api.run(AS_OF, workspace=folder).partial == ()
    return folder


def components(folder, regime, book):
    where = f"regime = '{regime}' AND book = '{book}' AND value <> 0"
    return dict(query(folder, f"SELECT component, value FROM capital WHERE {where}").rows())


def with_total(**charges):
    return {name: x for name, x in charges.items() if x} | {"total": sum(charges.values())}


def stress_window(folder, regime):
    sql = f"SELECT first_date, last_date FROM stress_windows WHERE regime = '{regime}'"
    return query(folder, sql).row(0)


def test_the_book_gets_every_regime_of_capital(charged):
    totals = query(charged, "FROM capital WHERE component = 'total' AND book <> 'total'")
    assert len(totals) == 2 * 4
    assert totals["value"].min() > 0
    # The two books cancel, so the search must go by each.
    first, last = stress_window(charged, "frtb_ima")
    assert first < date(2020, 3, 9) < last
    charges = components(charged, "basel_2_5", "short")
    assert charges["stressed_var"] > charges["var"] == pytest.approx(3 * 10**0.5 * 182_904, abs=5)


def test_its_basel_standardised_charge_by_hand(charged, peer):
    """The delta-plus method on the maturity ladder: MAR40.26 to 40.28, 40.78 and 40.80."""
    assert (peer.start.min() > 1, peer.strike.max() < 0.03) == (True, True)
    # Table 4 for coupons under 3%, from one year on. Zone 2 has the first three bands.
    ends = [1.9, 2.8, 3.6, 4.3, 5.7, 7.3, 9.3, 10.6, 12, 20]
    weights = np.array([1.25, 1.75, 2.25, 2.75, 3.25, 3.75, 4.5, 5.25, 6, 8, 12.5]) / 100
    yield_changes = np.array([0.9, 0.8, 0.75, 0.75, 0.7, 0.65, 0.6, 0.6, 0.6, 0.6, 0.6]) / 100

    def by_band(years, amounts):
        return np.bincount(np.searchsorted(ends, years), amounts, len(weights))

    def matched(net):
        return min(net[net > 0].sum(), -net[net < 0].sum())

    long, short = (weights * by_band(x, peer.notional * peer.delta) for x in (peer.start, peer.end))
    net = long - short
    zones = net[:3], net[3:]
    general = abs(net.sum()) + 0.1 * np.minimum(long, short).sum()
    general += 0.3 * sum(map(matched, zones)) + 0.4 * matched(np.array([z.sum() for z in zones]))
    gamma = by_band(peer.end, peer.vega / (peer.vols[-1] ** 2 * peer.expiry))
    for book, side in SIDES.items():
        expected = with_total(
            interest_rate_general=general,
            options_gamma=np.maximum(-side * gamma * yield_changes**2 / 2, 0).sum(),
            options_vega=0.25 * peer.vega.sum(),
        )
        assert components(charged, "basel_standardised", book) == pytest.approx(expected), book


def test_its_frtb_standardised_charge_by_hand(charged, peer):
    """MAR21.4 to 21.7, with the weights of 21.42, 21.44, 21.92 and 21.99, and the correlations
    of 21.46 and 21.93."""

    def shares(years, vertices):
        return np.array([np.interp(years, vertices, unit) for unit in np.eye(len(vertices))])

    def correlations(years, decay):
        return np.exp(
            -decay * abs(np.subtract.outer(years, years)) / np.minimum.outer(years, years)
        )

    tenors, maturities = [0.25, 0.5, 1, 2, 3, 5, 10, 15, 20, 30], [0.5, 1, 3, 5, 10]
    weights = np.array([1.7, 1.7, 1.6, 1.3, 1.2, 1.1, 1.1, 1.1, 1.1, 1.1]) / 100 / 2**0.5
    deltas = np.array([peer.pnl(1e-4 * one) / 1e-4 for one in shares(peer.tenor_years, tenors)])
    options, swaps = shares(peer.expiry, maturities), shares(peer.end - peer.expiry, maturities)
    vegas = (options * peer.vega @ swaps.T).ravel()
    of_deltas = np.maximum(correlations(tenors, 0.03), 0.4)
    of_vegas = np.kron(correlations(maturities, 0.01), correlations(maturities, 0.01))
    scenarios = [
        np.sqrt(
            [x @ scaled(rho) @ x for x, rho in ((weights * deltas, of_deltas), (vegas, of_vegas))]
        )
        for scaled in (
            lambda rho: np.maximum(2 * rho - 1, 0.75 * rho),
            lambda rho: rho,
            lambda rho: np.minimum(1.25 * rho, 1),
        )
    ]
    delta, vega = max(scenarios, key=sum)
    beyond_delta = np.array([peer.pnl(x) - x * deltas.sum() for x in (weights[0], -weights[0])])
    for book, side in SIDES.items():
        curvature = max(*(-side * beyond_delta), 0)
        expected = with_total(girr_delta=delta, girr_vega=vega, girr_curvature=curvature)
        assert components(charged, "frtb_sa", book) == pytest.approx(expected), book


def test_its_stressed_var_by_quantlib(charged, peer):
    rates, vols = peer.moves(*stress_window(charged, "basel_2_5"), days=1)
    pnl = np.array(list(map(peer.pnl, rates, vols)))
    assert len(pnl) == 250
    for book, side in SIDES.items():
        expected = 3 * 10**0.5 * -np.sort(side * pnl)[1]
        assert components(charged, "basel_2_5", book)["stressed_var"] == pytest.approx(expected)


def test_its_internal_model_by_quantlib(charged, peer):
    """MAR33.4 and 33.12: USD rates have a horizon of 10 days, and their vols one of 60. Every
    factor has a history of stress and there is one risk class, so the stressed ES is the IMCC."""
    rates, vols = peer.moves(*stress_window(charged, "frtb_ima"), days=10)
    pnl = np.array([list(map(peer.pnl, moves, vols)) for moves in (rates, 0 * rates)])
    assert pnl.shape == (2, 241)
    for book, side in SIDES.items():
        of_all, of_vols = -np.sort(side * pnl)[:, :6].mean(axis=1)
        imcc = np.sqrt(of_all**2 + of_vols**2 * (60 - 10) / 10)
        assert components(charged, "frtb_ima", book) == pytest.approx(with_total(imcc=1.5 * imcc))
