"""The report and the page of a study, in a real browser."""

import json
import re

import numpy as np
import polars as pl
import pytest

from support.browser import drawn_charts, opened
from support.workspaces import (
    DATES,
    SETTINGS,
    TRADES,
    load,
    make_workspace,
    market_tables,
    query,
    tailbook,
)
from tailbook import api
from tailbook.engine.models.options import bachelier, implied_black_vol

MARKUP = "<img src=x onerror=alert(1)><b>%{y}"
CLOSING = "</script><script>alert(2)</script>"
LIMITS = """
[[limits]]
measure = "es"
confidence = 0.9
amount = 1000
"""
BOOK = (
    TRADES.replace("swap,rates/linear,swap", f"{CLOSING},rates/linear,swap").replace(
        "cap,hedges", f"cap,{MARKUP}"
    )
    + f"new,hedges,swap,USD,receiver,4000000,,1Y,10Y,3%,{DATES[-1]},\n"
    + f"gone,hedges,swap,USD,payer,9000000,,1Y,10Y,3%,,{DATES[-1]}\n"
    + "broken,hedges,swap,USD,payer,1,,2020-01-15,10Y,3%,,\n"
)


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    settings = SETTINGS.replace("automatic = false", "") + LIMITS
    folder = make_workspace(tmp_path_factory.mktemp("reported"), settings, BOOK)
    return folder, api.backfill(DATES[-12], DATES[-1], workspace=folder).report


def figures_in(file):
    text = file.read_text()
    titles = re.findall(r'class="chart"[^>]*aria-label="([^"]*)"', text)
    return dict(
        zip(
            titles,
            map(json.loads, re.findall(r'application/json">(.*)</script>', text)),
            strict=True,
        )
    )


def shown(value):
    return f"{value:z,.0f}".replace("-", "\N{MINUS SIGN}")


def test_the_first_screen_has_the_figures_and_what_is_wrong(reported):
    folder, file = reported
    assert list((folder / "reports").iterdir()) == [file]
    es = query(
        folder,
        "SELECT value FROM risk_measures WHERE book = 'total' AND measure = 'es' ORDER BY as_of",
    )["value"]
    shares = query(
        folder, "FROM risk_contributions WHERE book = 'total' AND measure = 'es' ORDER BY as_of"
    )
    new, gone = (shares.filter(trade_id=name)["value"][-1] for name in ("new", "gone"))
    with opened(file) as page:
        first = page.locator(".overview")
        text, box = first.inner_text(), first.bounding_box()
    assert box["y"] + box["height"] <= 800
    assert "1 trade could not be priced" in text
    assert f"The limit on ES 90% of total is at {es[-1] / 1000:.0%}" in text
    assert f"ES 90%\n{shown(es[-1])}" in text
    assert f"by {shown(abs(es[-1] - es[-2]))} since the day before" in text
    for cause, change in (
        ("came in", new),
        ("left", -gone),
        ("held on both days", es[-1] - es[-2] - new + gone),
    ):
        assert re.search(rf"{cause} \+?{shown(change)}", text), cause


def test_charts_are_drawn_and_names_stay_text(reported):
    with opened(reported[1]) as page:
        charts, sections = drawn_charts(page), page.locator("h2").all_inner_texts()
        labels = page.locator(".ytick text").all_text_contents()
        assert page.locator("td", has_text=MARKUP).count() == 1
        assert page.locator("main img").count() == 0
        page.emulate_media(media="print")
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert len(charts) == 9
    assert min(charts.values()) > 1
    assert f"{CLOSING[:27]}…" in labels
    assert not {"Stress", "Regulatory capital", "Counterparty risk"} & set(sections)


def test_the_exceptions_that_are_marked_are_those_of_the_backtest(reported):
    folder, file = reported
    sql = """SELECT as_of FROM backtest_observations
        WHERE book = 'total' AND measure = 'var' AND is_exception ORDER BY 1"""
    days = [str(day) for day in query(folder, sql)["as_of"]]
    *_, marked = figures_in(file)["The whole book, over the last year"]["data"]
    assert marked["name"] == "Exception"
    assert marked["x"] == days


def test_the_command_writes_any_date_and_refuses_what_it_cannot(reported, tmp_path):
    folder, _ = reported
    done = tailbook("report", "--date", DATES[-12], "-o", tmp_path / "first.html", "-w", folder)
    assert done.stdout.strip() == str(tmp_path / "first.html")
    with opened(tmp_path / "first.html") as page:
        assert "no figure the day before" in page.inner_text(".tiles")
    for arguments, message in (
        (["--date", DATES[0]], "has no official figures"),
        (["--study", 7], "There is no study 7"),
        (["-o", folder / "tailbook.toml"], "ends in .html"),
    ):
        done = tailbook("report", *arguments, "-w", folder)
        assert (done.returncode, message in done.stderr) == (2, True), done.stderr


def test_black_quotes_lie_on_their_smile_and_a_blocked_folder_stops_no_run(tmp_path, capsys):
    settings = SETTINGS.replace("automatic = false", "")
    folder = make_workspace(tmp_path, settings)
    (folder / "reports").rmdir()
    (folder / "reports").touch()
    assert api.run(workspace=folder).report is None
    assert "The report could not be written" in capsys.readouterr().err

    today = market_tables()["swaption_vols"].filter(date=DATES[-1])
    today = today.join(
        query(folder, "SELECT expiry, tenor, forward FROM smiles"), ["expiry", "tenor"]
    )
    forward, normal = today["forward"].to_numpy(), today["vol"].to_numpy()
    strike = forward + today["strike_offset_bp"].to_numpy() / 1e4
    years = (
        today["expiry"].replace_strict({"3M": 0.25, "1Y": 1.0, "5Y": 5.0, "10Y": 10.0}).to_numpy()
    )
    sign = np.where(strike >= forward, 1, -1)
    black = implied_black_vol(
        bachelier(forward, strike, years, normal, sign), forward, strike, years, sign, shift=0.02
    )
    load(
        folder,
        "black",
        today.drop("forward").with_columns(
            vol=black, vol_type=pl.lit("shifted_lognormal"), shift=0.02
        ),
    )
    file = api.report(workspace=folder, output=tmp_path / "stale.html")
    assert "These figures are stale: swaption_vols changed" in file.read_text()
    traces = figures_in(file)["USD smiles, with their quotes as circles"]["data"]
    for fitted, quotes in zip(traces[::2], traces[1::2], strict=True):
        assert np.interp(quotes["x"], fitted["x"], fitted["y"]) == pytest.approx(
            quotes["y"], abs=0.5
        )


def test_a_study_has_a_page(tmp_path):
    folder = make_workspace(tmp_path, SETTINGS.replace("automatic = false", ""))
    methods = ["bachelier_level", "bachelier_smile+ewma"]
    found = api.study(DATES[-30], DATES[-1], workspace=folder, methods=methods, split=DATES[-15])
    with opened(found.report) as page:
        charts, text = drawn_charts(page), page.inner_text("main")
    assert len(charts) == 3
    assert min(charts.values()) > 1
    assert f"{found.ranking.filter('is_chosen')['variant'][0]} is chosen" in text
    assert "Its mirror image, VaR 95%: in 14 days" in text
