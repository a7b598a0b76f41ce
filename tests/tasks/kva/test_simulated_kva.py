"""The daily KVA on simulated paths, and the indifference charge of a what-if."""

import shutil

import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

from support.whole_book import HEADER, WHOLE_SETTINGS, whole_workspace
from support.workspaces import load, query
from tailbook import api

PROPOSED = """\
new-swap,rates,swap,USD,receiver,3e7,,,20Y,ATM,,
new-option,equity/exotic,option,USD,call,-9000,1Y,,,ATM,ACME,
new-swaption,vol,swaption,USD,payer,1e7,2Y,,5Y,ATM+50bp,,
"""


@pytest.fixture(scope="module")
def produced(tmp_path_factory):
    simulated = (
        '[kva]\nmethod = "regression"\npaths = 400\nnested_paths = 8\ndrifts = { BRIT = 0.3 }'
    )
    folder = whole_workspace(
        tmp_path_factory.mktemp("paths"), WHOLE_SETTINGS.replace("[kva]", simulated)
    )
    assert not api.run(workspace=folder).partial
    (folder / "new.csv").write_text(HEADER + PROPOSED)
    return folder


def test_a_what_if_equals_a_full_run_and_contributions_add_up(produced, tmp_path):
    folder = shutil.copytree(produced, tmp_path / "copy", symlinks=True)
    answer = api.whatif(folder / "new.csv", workspace=folder).filter(measure="kva")
    before = query(folder, "FROM kva")
    assert (before["standard_error"] > 0).all()
    load(folder, "new", HEADER + PROPOSED)
    api.run(workspace=folder)
    for column, figures in (("before", before), ("after", query(folder, "FROM kva"))):
        both = answer.join(figures, "book", "left").fill_null(0)
        assert both[column].to_list() == pytest.approx(both["value"].to_list(), rel=1e-9)
    shares = query(
        folder,
        """SELECT any_value(linear_value), sum(kva_contributions.value)
        FROM kva JOIN kva_contributions USING (book) GROUP BY book""",
    ).to_numpy()
    assert shares[:, 1] == pytest.approx(shares[:, 0], rel=1e-9)


def test_the_capital_of_a_stock_grows_at_its_drift(produced, tmp_path):
    """Its ES is in proportion to its price, whose mean grows at the drift."""
    (tmp_path / "new.csv").write_text(HEADER + "alone,alone,stock,USD,,1000,,,,,BRIT,\n")
    folder = shutil.copytree(produced, tmp_path / "copy", symlinks=True)
    api.ingest(tmp_path / "new.csv", workspace=folder)
    api.run(workspace=folder)
    api.run(workspace=folder, label="still", settings={"kva.method": "forward_path"})
    both = query(
        folder,
        """SELECT date - as_of AS days, simulated.capital / still.capital
        FROM kva_profile AS simulated JOIN all_runs.kva_profile AS still USING (as_of, book, date)
        WHERE book = 'alone' AND still.label = 'still' AND still.capital > 0""",
    ).to_numpy()
    assert len(both) > 5
    assert both[:, 1] == pytest.approx(np.exp(0.3 * both[:, 0] / 365), rel=0.003)


INDIFFERENCE = """
[indifference]
capital = 2e7
funding_rate = 0.03
book_expected_pnl = 5e5
sample_prices = true
[[indifference.hedges]]
name = "ten years"
product = "swap"
currency = "USD"
side = "payer"
notional = 1e6
maturity = "10Y"
strike = "ATM"
expected_pnl = -2000
"""


def with_indifference(produced, folder, text):
    shutil.copytree(produced, folder, symlinks=True, dirs_exist_ok=True)
    with (folder / "tailbook.toml").open("a") as settings:
        settings.write(text)
    return folder


def charges(folder, **options):
    rows = api.whatif(folder / "new.csv", workspace=folder, **options)
    found = rows.filter(pl.col("measure").str.starts_with("indifference_"), book="total")
    return {
        name.removeprefix("indifference_"): one for name, one in found["measure", "after"].rows()
    }


def test_the_indifference_charge_has_the_moments_of_the_stored_scenarios(produced, tmp_path):
    folder = with_indifference(produced, tmp_path, INDIFFERENCE)
    found = charges(folder, expected_pnl=1000)
    stored = "SELECT pnl FROM scenario_pnl WHERE book = '{}' ORDER BY scenario"
    book = query(folder, stored.format("total"))["pnl"]
    deal = "".join(
        f"{name},deal,{rest}\n" for name, _, rest in (row.split(",", 2) for row in PROPOSED.split())
    )
    load(folder, "more", f"{HEADER}{deal}h,hedge,swap,USD,payer,1e6,,,10Y,ATM,,\n")
    api.run(workspace=folder)
    hedge, deal = (query(folder, stored.format(name))["pnl"] for name in ("hedge", "deal"))
    joint = 250 * np.cov([hedge, book, deal], bias=True)
    inverse, b, mu = np.linalg.inv(joint[:2, :2]), joint[2, :2], np.array([-2000, 5e5])
    limit, own = 2e7 / (norm.pdf(norm.ppf(0.975)) / 0.025), joint[2, 2] - b @ inverse @ b
    capital = np.sqrt(mu @ inverse @ mu) * (limit - np.sqrt(limit**2 - own))
    parts = np.array([-1000, b @ inverse @ mu, capital]) / 1.03
    assert [found[name] for name in ("payoff", "hedge", "capital")] == pytest.approx(
        parts, rel=1e-7
    )
    assert found["charge"] == pytest.approx(parts.sum(), rel=1e-7)
    assert found["largest_size"] == pytest.approx(limit / own**0.5)
    assert {"shareholders", "shareholders_second_order", "median", "raroc"} < set(found)


def test_by_default_the_bank_earns_the_hurdle_rate_of_kva(produced, tmp_path):
    assert charges(produced) == {}
    found = charges(with_indifference(produced, tmp_path, "\n[indifference]\ncapital = 2e7\n"))
    assert found["hurdle_rate"] == pytest.approx(0.1)
    assert found["payoff"] == 0 < found["capital"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (INDIFFERENCE.replace("2e7", "2e4"), r"The largest size that fits is 0\.0\d+ times"),
        (
            INDIFFERENCE + INDIFFERENCE[INDIFFERENCE.index("[[") :],
            "the hedge ten years has no risk",
        ),
        (INDIFFERENCE.replace('side = "payer"', ""), r"hedges\]\] ten years: .*side"),
    ],
    ids=["too large", "twins", "no side"],
)
def test_the_indifference_charge_refuses(produced, tmp_path, text, message):
    with pytest.raises(api.InputError, match=message):
        charges(with_indifference(produced, tmp_path, text))
