"""What the manual shows is run: its commands, its SQL and its Python."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from datetime import UTC, datetime
from unittest.mock import patch

import numpy as np
import pytest

from support import ROOT
from support.browser import drawn_charts, opened
from support.markets import NODES, TENORS, days_until, par_rate_paths, rates_model, vol_paths
from support.workspaces import DATES, SETTINGS, make_workspace, query, tailbook
from tailbook import api
from tailbook.engine.time.calendars import calendar
from tailbook.engine.time.dates import to_date, to_day
from tailbook.tasks.demo.workspace import demo_workspace
from tailbook.tasks.settings import Settings
from tailbook.tasks.store.reference import renewed

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The days that the demo backtests, and the last of them that are run here.
DEMO_DAYS, TESTED_DAYS = 250, int(os.environ.get("TAILBOOK_DEMO_DAYS", 30))


def renumbered(text):
    """Each day of the demo is a run, so the manual's runs have lower ids in a shorter one."""
    run_id = r"(?:(?<=run_id = )|(?<=tailbook diff )|(?<=tailbook diff \d{3} ))\d+"
    return re.sub(run_id, lambda found: str(int(found[0]) - DEMO_DAYS + TESTED_DAYS), text)


def blocks(page, language):
    text = renumbered(page.read_text())
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def run_all(page, folder):
    """Returns what the last command printed."""
    for program, *arguments in commands(page):
        if program == "cd":
            folder = folder / arguments[0]
        elif program == "tailbook":
            if "--known-at" in arguments:  # the demo was loaded a moment ago
                arguments[-1] = datetime.now(UTC).isoformat()
            done = tailbook(*arguments, cwd=folder)
            assert done.returncode == 0, (arguments, done.stderr)
    return done.stdout


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """With its own data and settings, but only the last of its days."""

    def shortened(folder):
        workspace, first, last = demo_workspace(folder)
        days = calendar("TARGET").between(to_day(first), to_day(last))
        assert len(days) == DEMO_DAYS + 1
        return workspace, to_date(days[-TESTED_DAYS - 1]), last

    folder = tmp_path_factory.mktemp("demo")
    with patch("tailbook.tasks.demo.workspace.demo_workspace", shortened):
        done = tailbook("demo", cwd=folder)
    assert done.returncode == 0, done.stderr
    assert "generated" in done.stderr
    return folder / "tailbook-demo"


def test_the_demo(demo):
    assert query(demo, "FROM missing_dates").is_empty()
    assert query(demo, "SELECT max(observations) FROM backtests").item() == TESTED_DAYS
    assert query(demo, "SELECT min(par_rate) FROM curves").item() < 0
    assert len(query(demo, "SELECT DISTINCT beta, shift FROM inputs.sabr_params")) == 2
    assert len(query(demo, "SELECT DISTINCT beta, shift FROM smiles")) == 1
    assert (query(demo, "SELECT value FROM xva WHERE adjustment = 'cva'")["value"] > 0).sum() == 12


def test_the_demos_report_has_every_section(demo):
    file = demo / "reports/risk_2020-12-31.html"
    with opened(file) as page:
        assert page.locator("h2").count() == 10
        assert min(drawn_charts(page).values()) > 1
    assert file.stat().st_size < 10e6


@pytest.mark.parametrize("page", ["README.md", "docs/start.md"])
def test_from_three_files_to_a_report(page, tmp_path):
    """The files have the manual's headers and trades, and a generated year of quotes."""
    rates, vols, trades = blocks(ROOT / "docs/start.md", "csv")
    random, days = np.random.default_rng(1), days_until(DATES[-1], 251, rates_model())
    curves, cubes = par_rate_paths(random, len(days)), vol_paths(random, len(days), [0.0])
    rates, vols = [rates.splitlines()[0]], [vols.splitlines()[0]]
    for day, curve, cube in zip(map(to_date, days), curves, cubes, strict=True):
        rates += [f"{day},USD,{t},{x:.4%}" for t, x in zip(TENORS, curve, strict=True)]
        vols += [
            f"{day},USD,{e},{t},0,normal,{x * 1e4:.2f}bp"
            for (e, t), (x,) in zip(NODES.pairs, cube, strict=True)
        ]
    for name, lines in (("swap_rates", rates), ("swaption_vols", vols), ("trades", [trades])):
        (tmp_path / f"{name}.csv").write_text("\n".join(lines))
    last_line = run_all(ROOT / page, tmp_path).splitlines()[-1]
    assert last_line == f"The report: {tmp_path / 'desk/reports/risk_2023-06-30.html'}"


@pytest.mark.parametrize(
    "page", ["capital-files", "kva-calculator", "backtests", "report", "data-quality", "operations"]
)
def test_the_commands_of_a_page(page, demo, tmp_path):
    folder = shutil.copytree(demo, tmp_path / "copy", symlinks=True)
    shutil.copytree(ROOT / "examples", folder / "examples")
    forecasts = """SELECT as_of AS date, pnl, forecast AS var FROM backtest_observations
        WHERE book = 'total' AND method = 'black_smile' AND measure = 'var' AND confidence = 0.99"""
    query(folder, forecasts).write_csv(folder / "model.csv")
    rates = query(
        folder,
        "SELECT * REPLACE (rate + 1e-4 AS rate) FROM swap_rates WHERE date = '2020-12-31'",
    )
    rates.write_csv(folder / "corrected_rates.csv")
    assert run_all(ROOT / f"docs/{page}.md", folder)


def test_the_studies_that_need_real_data_are_at_least_well_formed(tmp_path):
    for _, *arguments in commands(ROOT / "docs/study.md"):
        assert "is not a workspace" in tailbook(*arguments, cwd=tmp_path).stderr


@pytest.fixture(scope="module")
def eventful(demo, tmp_path_factory):
    """Also with the days of the demo's stress, on which its losses exceed VaR."""
    folder = shutil.copytree(demo, tmp_path_factory.mktemp("eventful") / "copy", symlinks=True)
    api.backfill("2020-03-06", "2020-03-16", workspace=folder)
    api.backfill(stale=True, workspace=folder)
    return folder


@pytest.mark.parametrize(
    "sql", [sql for page in PAGES for sql in blocks(page, "sql")], ids=lambda sql: sql[:40]
)
def test_each_query_has_an_answer(eventful, sql):
    assert len(query(eventful, sql)) > 0


def test_the_parts_of_a_jump_in_es_add_up(demo):
    found = query(demo, blocks(ROOT / "docs/cookbook.md", "sql")[1])
    assert found["part"].sum() == pytest.approx(found["rise"][0])


def test_the_worked_example(demo):
    script = [sys.executable, ROOT / "examples/analyse.py", demo]
    assert "volatility" in subprocess.run(script, capture_output=True, text=True, check=True).stdout


def test_the_macros_measure_any_group_of_books(demo):
    day = "2020-12-31"
    stored = api.view("risk_measures", day, workspace=demo).filter(
        "is_official", book="rates", confidence=0.975
    )
    found = api.group_risk(["rates/swaps", "rates/options"], workspace=demo)
    assert found.row(0) == pytest.approx(tuple(stored.sort("measure", descending=True)["value"]))
    assert api.group_risk(["rates", "rates/swaps"], day, workspace=demo).row(0) == pytest.approx(
        found.row(0)
    )
    pnl = api.query(
        """SELECT sum(pnl) FROM scenario_pnl WHERE as_of = $day AND method = 'black_smile'
        AND book IN ('fx', 'credit') GROUP BY scenario""",
        {"day": day},
        workspace=demo,
    )
    worst = -np.sort(pnl.to_numpy().ravel())[:12]
    found = api.group_risk(["fx", "credit"], confidence=0.95, workspace=demo)
    assert found.row(0) == pytest.approx((worst[-1], worst.mean()))
    for books, confidence, message in (
        (["fx", "it's"], 0.99, "the book it's"),
        ("fx", 99, "is a decimal"),
        ("fx", 0.999, "no tail"),
    ):
        with pytest.raises(api.InputError, match=message):
            api.group_risk(books, confidence=confidence, workspace=demo)


def test_the_macros_weigh_unequal_scenarios_also_in_an_old_client(tmp_path):
    folder = make_workspace(
        tmp_path, SETTINGS.replace("[scenarios]", "[scenarios]\nmethods = ['age_weighted']")
    )
    api.run(workspace=folder)
    sql = "SELECT value FROM risk_measures WHERE book = 'total' ORDER BY measure DESC"
    var, es = query(folder, sql)["value"]
    found = [
        api.group_risk(["rates", "hedges"], confidence=c, workspace=folder) for c in (0.95, 0.9)
    ]
    assert (found[0]["var"].item(), found[1]["es"].item()) == pytest.approx((var, es))
    script = f"""import duckdb; assert duckdb.__version__ == "1.1.3"
connection = duckdb.connect("risk.duckdb", read_only=True)
print(connection.sql("FROM group_risk(['total'], '{DATES[-1]}', 0.9)").fetchone()[1])"""
    old = {"PYTHONPATH": str(ROOT / "build/duckdb-1")}
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=folder,
        env=old,
        capture_output=True,
        text=True,
        check=False,
    )
    assert float(done.stdout or "nan") == pytest.approx(es), done.stderr


def test_the_list_of_views_is_that_of_the_database():
    page = (ROOT / "docs/tables.md").read_text()
    assert page == renewed(page), "run `make docs`"


def keys_of(model, prefix=""):
    for name, field in model.model_fields.items():
        if hasattr(field.annotation, "model_fields"):
            yield from keys_of(field.annotation, f"{prefix}{name}.")
        else:
            yield prefix + name


def test_every_setting_command_and_public_name_is_in_the_manual():
    text = "".join(page.read_text() for page in PAGES)
    settings = [key.removeprefix("data.") for key in keys_of(Settings)]
    assert [key for key in settings if not re.search(rf"[`.]{key}[`\]]", text)] == []
    listed = (ROOT / "docs/commands.md").read_text()
    names = re.findall(r"^  (\w+)  ", tailbook("--help").stdout, re.MULTILINE)
    assert len(names) > 15
    assert [name for name in (*names, *api.__all__) if not re.search(rf"`{name}\b", listed)] == []


def test_every_link_leads_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                anchors = {
                    re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings
                }
                assert anchor in anchors, (page.name, file, anchor)
