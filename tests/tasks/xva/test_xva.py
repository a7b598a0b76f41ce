"""The XVA stage, through workspaces."""

import shutil
from datetime import date

import numpy as np
import polars as pl
import pytest
from scipy.special import ndtr
from scipy.stats import norm, qmc

from support import ROOT
from support.whole_book import HEADER, WHOLE_BOOK, WHOLE_SETTINGS, whole_workspace
from support.workspaces import DATES, dates_of, load, query, tailbook
from tailbook import api

EXAMPLE = ROOT / "examples/xva"
# In thousands: the total and the Euler parts, computed apart from the paper; then the paper's
# sensitivity-based parts.
DELOITTE = {
    "U1": (258.9, [48.4, 31.0, 238.3, -58.9], [51.73, 54.16, 306.24, -123.56]),
    "U2": (119.9, [48.5, 71.4], [47.95, 68.65]),
    "U3": (
        172.3,
        [47.6, 166.8, -96.4, 229.7, -103.9, 25.9, -97.4],
        [49.28, 113.44, -80.33, 186.83, -70.58, 32.77, -50.67],
    ),
    "C1": (26.8, [5.4, -3.6, 17.0, 8.0], [5.44, -3.85, 18.55, 8.97]),
    "C2": (11.6, [4.0, 7.6], [3.84, 7.82]),
    "C3": (
        27.2,
        [4.8, 6.5, -5.3, 11.7, -3.8, -1.3, 14.6],
        [5.74, 4.92, -5.89, 13.17, -2.85, -0.25, 13.50],
    ),
}
SETS = "netting_set,counterparty,hazard_rate,recovery,collateralised,threshold,mpor_days,"
SETS += "initial_margin,collateral_spread,wrong_way,minimum_transfer,margin_frequency_days\n"
OWN = "own_hazard_rate = 0.02\nown_recovery = 0.3\nfunding_spread = { 1Y = 0.004, 5Y = 0.008 }\n"


def values(folder, adjustment="cva"):
    return dict(
        query(
            folder, f"SELECT netting_set, value FROM xva WHERE adjustment = '{adjustment}'"
        ).rows()
    )


def assert_shares_add_up(folder):
    sums = query(
        folder,
        """SELECT any_value(xva.value), sum(shares.value), sum(euler_value)
        FROM xva JOIN xva_contributions AS shares USING (netting_set, adjustment)
        WHERE book = 'total' GROUP BY netting_set, adjustment""",
    ).to_numpy()
    assert sums[:, 1] == pytest.approx(sums[:, 0], rel=1e-9, abs=1e-6)
    assert sums[:, 2] == pytest.approx(sums[:, 0], rel=1e-9, abs=1e-6)


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    """The example, with more sets on its market."""
    folder = shutil.copytree(EXAMPLE, tmp_path_factory.mktemp("paper") / "copy")
    with (folder / "tailbook.toml").open("a") as settings:
        settings.write(OWN)
    sets = {
        "share": "no,,,,,,,",
        "margined": "yes,,10,yes,0.2%,,,",
        "weekly": "yes,,8,,,,,5",
        "capped": ",6e5,0,,,,4e5,",
        "wrong": ",,,,,0.5,,",
        "right": ",,,,,-0.5,,",
        "mirror": ",,,,,,,",
        "flat": ",,,,,,,",
        "straddle": "yes,,,,,,,",
        "empty": ",,,,,,,",
    }
    rows = [
        *(
            f"{name},x,{name},forward,CHF,1e4,A,,1e-9,2026-01-14"
            for name in ("share", "margined", "weekly", "capped")
        ),
        *(f"{name},x,{name},forward,CHF,1e4,A,,100,2026-01-14" for name in ("wrong", "right")),
        "mirror,x,mirror,forward,CHF,-1e4,A,,100,2026-01-14",
        "bought,x,flat,option,CHF,1e6,A,call,100,2026-01-14",
        "sold,y,flat,option,CHF,-1e6,A,call,100,2026-01-14",
        "call,x,straddle,option,CHF,1e6,A,call,105.65,2026-01-14",
        "put,y,straddle,option,CHF,1e6,A,put,105.65,2026-01-14",
        "lost,x,nowhere,stock,CHF,1,A,,,",
    ]
    header = (EXAMPLE / "inbox/trades.csv").read_text().split()[0]
    (folder / "inbox/more_trades.csv").write_text("\n".join([header, *rows, ""]))
    (folder / "inbox/more_sets.csv").write_text(
        SETS + "".join(f"{name},Other,2%,30%,{terms}\n" for name, terms in sets.items())
    )
    assert not api.run(workspace=folder).partial
    return folder


@pytest.mark.parametrize("name", DELOITTE)
def test_the_papers_portfolios(paper, name):
    total, euler, printed = DELOITTE[name]
    shares = query(
        paper,
        f"""SELECT euler_value / 1000, value / 1000 FROM xva_contributions WHERE book = 'total'
        AND adjustment = 'cva' AND netting_set = '{name}' ORDER BY trade_id""",
    ).to_numpy()
    tolerance = total * (0.01 if name[0] == "U" else 0.05)
    assert values(paper)[name] / 1000 == pytest.approx(total, abs=tolerance)
    assert shares[:, 0] == pytest.approx(euler, abs=tolerance)
    is_large = np.abs(printed) > 0.05 * sum(printed)
    assert (np.sign(shares[:, 1]) == np.sign(printed))[is_large].all()
    # The printed parts carry the noise of their total, which is up to 11% off.
    assert shares[:, 1] == pytest.approx(printed, abs=abs(sum(printed) - total) + tolerance)


def brute_force_allocation(name):
    """The paper's section 3 as it is printed, in thousands: Black-Scholes values at the middle of
    each week, and the deltas of EPE by bumping on the same paths."""
    trades = pl.read_csv(EXAMPLE / "inbox/trades.csv", try_parse_dates=True).filter(
        netting_set=name
    )
    stock = np.where(trades["underlying"] == "A", 0, 1)
    sign = np.where(trades["side"] == "call", 1, -1)
    expiry = (trades["expiry"] - date(2025, 1, 14)).dt.total_days().to_numpy() / 365
    size, strike = trades["notional", "strike"].to_numpy().T
    vols, root = np.array([0.3, 0.45]), np.linalg.cholesky([[1, 0.2], [0.2, 1]])
    draws = norm.ppf(qmc.Sobol(4, seed=1).random(2**12)).reshape(-1, 2, 2) @ root.T

    def discounted(time, brownian, bump):
        """[path, trade]. The stocks drift at 1%, and values are discounted at 3%."""
        spots = 100 * (1 + bump) * np.exp(vols * brownian - vols**2 * time / 2)
        forward = spots[:, stock] * np.exp(0.01 * expiry)
        deviation = vols[stock] * np.sqrt(np.maximum(expiry - time, 1e-12))
        upper = sign * (np.log(forward / strike) / deviation + deviation / 2)
        price = sign * (forward * ndtr(upper) - strike * ndtr(upper - sign * deviation))
        return size * np.exp(-0.03 * expiry) * price

    def epe(time, bump):
        lagged = max(time - 10 / 250, 0)
        before = lagged**0.5 * draws[:, 0]
        exposure = discounted(time, before + (time - lagged) ** 0.5 * draws[:, 1], bump)
        if name[0] == "C":
            exposure -= discounted(lagged, before, bump)
        return np.maximum(exposure @ (expiry > time), 0).mean()

    bumps, today, parts = 1e-4 * np.eye(2), np.zeros((1, 2)), 0.0
    for time in (np.arange(3 * 52) + 0.5) / 52:
        values = (expiry > time) * discounted(0, today, 0.0)[0]
        deltas = (expiry > time) * np.vstack(
            [discounted(0, today, bump) - discounted(0, today, -bump) for bump in bumps]
        )
        rest, slopes = epe(time, 0.0), np.array([epe(time, x) - epe(time, -x) for x in bumps])
        if name[0] == "U" and values.sum() > 0:
            parts, rest, slopes = parts + values, rest - values.sum(), slopes - deltas.sum(axis=1)
        risks = abs(slopes) * vols
        for factor in np.flatnonzero(risks):
            parts += rest * risks[factor] / risks.sum() * deltas[factor] / deltas[factor].sum()
    return 0.01 * 0.4 * parts / 52 / 1000


@pytest.mark.parametrize("name", DELOITTE)
def test_the_papers_allocation_against_brute_force(paper, name):
    sql = f"""SELECT value / 1000 FROM xva_contributions WHERE book = 'total'
        AND adjustment = 'cva' AND netting_set = '{name}' ORDER BY trade_id"""
    expected = brute_force_allocation(name)
    assert dates_of(paper, sql) == pytest.approx(expected, abs=0.005 * expected.sum())


# The share is a forward at no strike: a lognormal martingale with a vol of 30%, for one year.
VALUE = 1e6 * np.exp(-0.02)
YEARS = (np.arange(2000) + 0.5) / 2000
DEFAULTS, ALIVE = 0.7 * 0.02 * np.exp(-0.02 * YEARS), np.exp(-0.04 * YEARS)
MARGIN_YEARS = np.minimum(YEARS, 10 / 250)


def call(strike, deviation):
    upper = np.log(VALUE / strike) / deviation + deviation / 2
    return VALUE * norm.cdf(upper) - strike * norm.cdf(upper - deviation)


def test_each_adjustment_against_its_closed_form(paper):
    found = {name: values(paper, name) for name in ("cva", "dva", "fca", "fba", "mva", "colva")}
    over_margin, fixed = call(VALUE, 0.3 * MARGIN_YEARS**0.5), 1e6 * np.exp(-0.03)
    positive = call(fixed, 0.3 * YEARS**0.5)
    expected = {
        ("cva", "share"): DEFAULTS * VALUE,
        ("fca", "share"): 0.004 * ALIVE * VALUE,
        ("cva", "margined"): DEFAULTS * over_margin,
        ("cva", "weekly"): DEFAULTS * over_margin,
        ("dva", "margined"): -DEFAULTS * over_margin,
        ("mva", "margined"): 0.004 * ALIVE * norm.ppf(0.99) * 0.3 * MARGIN_YEARS**0.5 * VALUE,
        ("colva", "margined"): 0.002 * ALIVE * VALUE,
        ("cva", "capped"): DEFAULTS * (VALUE - call(1e6 * np.exp(-0.03 * YEARS), 0.3 * YEARS**0.5)),
        ("cva", "mirror"): DEFAULTS * (positive - VALUE + fixed),
        ("dva", "mirror"): -DEFAULTS * positive,
        ("fba", "mirror"): -0.004 * ALIVE * positive,
    }
    for (adjustment, name), rate in expected.items():
        assert found[adjustment][name] == pytest.approx(rate.mean(), rel=0.01), (adjustment, name)
    assert found["dva"]["share"] == found["mva"]["share"] == found["cva"]["empty"] == 0
    days, pfe = (
        query(paper, "SELECT date - as_of, pfe FROM exposures WHERE netting_set = 'share'")
        .to_numpy()
        .T
    )
    deviation = 0.3 * (days / 365) ** 0.5
    growth = np.exp(0.03 * days / 365 + norm.ppf(0.95) * deviation - deviation**2 / 2)
    assert pfe == pytest.approx(VALUE * growth, rel=0.01)


@pytest.mark.parametrize(("name", "strength"), [("wrong", 0.5), ("right", -0.5)])
def test_wrong_way_risk_against_quadrature(paper, name, strength):
    draws = norm.ppf((np.arange(4000) + 0.5) / 4000)[:, None]
    exposure = VALUE * np.exp(0.3 * YEARS**0.5 * draws - 0.045 * YEARS) - 1e6 * np.exp(-0.03)
    hazard = np.exp(4 * strength * np.tanh((exposure - exposure.mean(0)) / exposure.std(0) / 4))
    at_default = (hazard * np.maximum(exposure, 0)).mean(axis=0) / hazard.mean(axis=0)
    assert values(paper)[name] == pytest.approx((DEFAULTS * at_default).mean(), rel=0.01)
    assert (values(paper)[name] + values(paper, "dva")["mirror"]) * strength > 0


def test_flat_sets_add_up_and_are_flagged(paper):
    assert_shares_add_up(paper)
    shares = query(paper, "FROM xva_contributions WHERE book = 'total' AND adjustment = 'cva'")
    assert shares.filter(netting_set="flat")["value", "euler_value"].to_numpy() == pytest.approx(
        0, abs=1e-6
    )
    halves = shares.filter(netting_set="straddle")["value"] / values(paper)["straddle"]
    assert halves.to_list() == pytest.approx([0.5, 0.5], abs=0.01)
    flags = query(paper, "SELECT key, check_name FROM data_issues WHERE kind = 'xva'").rows()
    assert {("straddle", "flat_allocation"), ("nowhere", "unknown_netting_set")} < set(flags)
    assert ("U1", "flat_allocation") not in flags


def test_a_what_if_of_a_twin_gets_its_allocation_and_the_exact_change(paper, tmp_path):
    header = (EXAMPLE / "inbox/trades.csv").read_text().split()[0]
    rows = [
        "twin,x,U1,option,CHF,-1e6,A,put,90,2028-01-14",
        "late,x,C2,option,CHF,1e6,B,put,90,2029-01-15",
    ]
    (tmp_path / "new.csv").write_text("\n".join([header, *rows, ""]))
    found = api.whatif(tmp_path / "new.csv", workspace=paper, exact_xva=True)
    by_name = {(row["netting_set"], row["measure"]): row for row in found.iter_rows(named=True)}
    allocated = "SELECT value FROM xva_contributions WHERE trade_id = 'U1-4' AND adjustment = 'cva'"
    assert by_name["U1", "cva_quick"]["change"] == pytest.approx(dates_of(paper, allocated)[0])
    assert by_name["C2", "cva_quick"]["change"] is None
    assert by_name["U1", "cva"]["before"] == pytest.approx(values(paper)["U1"], rel=1e-9)
    assert by_name["C2", "cva"]["before"] == pytest.approx(values(paper)["C2"], rel=0.02)
    folder = shutil.copytree(paper, tmp_path / "copy", symlinks=True)
    api.ingest(tmp_path / "new.csv", workspace=folder)
    api.run(workspace=folder)
    for name in ("U1", "C2"):
        for adjustment in ("cva", "fba"):
            assert by_name[name, adjustment]["after"] == pytest.approx(
                values(folder, adjustment)[name], rel=1e-9
            )
    (tmp_path / "new.csv").write_text(f"{header}\n{rows[0].replace('U1', 'U9')}\n")
    with pytest.raises(api.InputError, match=r"line 2, trade twin: .* no XVA for a netting set U9"):
        api.whatif(tmp_path / "new.csv", workspace=paper)


def netted(names):
    rows = WHOLE_BOOK.splitlines()[1:]
    return HEADER.replace("\n", ",netting_set\n") + "".join(
        f"{row},{name}\n" for row, name in zip(rows, names, strict=True)
    )


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    sets = SETS + "mixed,Bank,1%,40%,yes,1e5,10,yes,0.1%,0.3,,\nother,Fund,3%,40%,,,,,,,,\n"
    trades = netted(["mixed", "other", *["mixed"] * 9, "other", "mixed"])
    settings = f"{WHOLE_SETTINGS}[xva]\npaths = 512\nsteps = 12\n{OWN}"
    folder = whole_workspace(tmp_path_factory.mktemp("whole"), settings, trades, netting_sets=sets)
    assert not api.run(workspace=folder).partial
    return folder


def test_every_product_is_allocated_and_rolled_up(whole):
    assert_shares_add_up(whole)
    books = query(
        whole,
        """SELECT any_value(books.value), sum(trades.value) FROM xva_by_book AS books
        JOIN xva_contributions AS trades USING (netting_set, adjustment, book)
        GROUP BY netting_set, adjustment, book""",
    ).to_numpy()
    assert len(books) > 40
    assert books[:, 0] == pytest.approx(books[:, 1])
    fit = query(whole, "FROM xva_calibration")
    assert fit["model_price"].to_list() == pytest.approx(fit["market_price"].to_list(), rel=1e-9)
    assert set(dates_of(whole, "SELECT factor FROM xva_sensitivities")) == {
        "USD", "EUR", "EUR discounting", "GBP", "EURUSD", "EURGBP", "ACME", "BRIT",
    }  # fmt: skip


def test_a_set_ignores_the_others_and_a_bad_one_fails_alone(whole, tmp_path):
    folder = shutil.copytree(whole, tmp_path / "copy", symlinks=True)
    load(folder, "sets", SETS + "other,Fund,3%,40,,,,,,,,\nahead,Bank,1%,40%,,,,,,,,\n")
    assert dates_of(folder, "SELECT as_of FROM stale_dates") == [DATES[-1]]
    load(folder, "more", netted(["ahead"] * 13).replace("\n", "\na-", 13))
    result = tailbook("run", cwd=folder)
    assert result.returncode == 3
    assert "its netting set other has no XVA: the recovery 40 is outside 0 to 1" in result.stdout
    for view in ("xva", "exposures", "xva_contributions", "xva_sensitivities"):
        rows = f"FROM {view} WHERE netting_set = 'mixed' ORDER BY ALL"
        assert query(folder, rows).equals(query(whole, rows))
    assert set(values(folder)) == {"ahead", "mixed"}
    assert "netting_sets other recovery" in api.diff(1, 2, workspace=folder)["item"]


def test_a_hazard_curve_replaces_the_flat_rate_until_it_is_too_old(whole, tmp_path):
    folder = shutil.copytree(whole, tmp_path / "copy", symlinks=True)
    curve = "date,counterparty,tenor,hazard_rate\n{0},fund,1Y,0\n{0},fund,2Y,0\n"
    load(folder, "old", curve.format(DATES[-10]))
    api.run(workspace=folder)
    assert values(folder) == values(whole)
    load(folder, "recent", curve.format(DATES[-3]))
    api.run(workspace=folder)
    assert values(folder) == values(whole) | {"other": 0}
    notes = query(folder, "FROM data_issues").filter(pl.col("check_name") == "old_curve")
    assert "carried forward" in notes["detail"][0]


def test_settings_that_cannot_hold_are_named(whole, tmp_path):
    folder = shutil.copytree(whole, tmp_path / "copy", symlinks=True)
    clash = {"ACME BRIT": 0.9, "ACME USD": 0.9, "BRIT USD": -0.9, "A Z": 0.0}
    assert api.run(
        workspace=folder, label="clash", settings={"xva": {"correlations": clash}}
    ).partial
    assert (
        "cannot hold together" in dates_of(folder, "SELECT detail FROM all_runs.trade_failures")[0]
    )
    api.run(workspace=folder, label="later", settings={"xva.first_date": "2024-01-01"})
    assert set(dates_of(folder, "SELECT label FROM all_runs.xva")) == {"official", "clash"}
    with pytest.raises(api.InputError, match="'soon' is not a period"):
        api.run(workspace=folder, label="x", settings={"xva.funding_spread": {"soon": 0.01}})
