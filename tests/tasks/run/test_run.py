"""A run from files to views, through the real Great Expectations and DuckDB."""

import re

import numpy as np
import polars as pl
import pytest

from support.workspaces import (
    DATES,
    FIGURE_VIEWS,
    SETTINGS,
    TRADES,
    WINDOW,
    assert_same_figures,
    figures,
    load,
    make_workspace,
    market_tables,
    query,
)
from tailbook import api

MARKET = market_tables()
LAST = DATES[-1]


def changed(kind, column, value, **where):
    chosen = pl.all_horizontal(pl.col(name) == wanted for name, wanted in where.items())
    return MARKET[kind].with_columns(pl.when(chosen).then(value).otherwise(column).alias(column))


@pytest.fixture(scope="module")
def backfilled(tmp_path_factory):
    folder = make_workspace(tmp_path_factory.mktemp("backfilled"))
    api.backfill(DATES[-12], LAST, workspace=folder)
    return folder


def test_every_view_is_filled_and_free_of_nan(backfilled):
    for view, rows in figures(backfilled).items():
        assert rows["as_of"].max() == LAST, view
        assert not any(
            rows[name].is_nan().any() for name in rows.select(pl.col(pl.Float64)).columns
        )
    assert query(backfilled, "SELECT DISTINCT status FROM runs").item() == "succeeded"


def test_every_view_and_column_has_a_comment(backfilled):
    columns = query(
        backfilled,
        """SELECT view_name, v.comment AS of_view, c.comment AS of_column FROM duckdb_views() v
        JOIN duckdb_columns() c ON c.table_oid = v.view_oid WHERE NOT v.internal""",
    )
    assert set(columns["view_name"]) > set(FIGURE_VIEWS)
    assert columns.drop_nulls().equals(columns)


@pytest.mark.parametrize(
    ("parts", "whole", "keys"),
    [
        (
            "risk_contributions",
            "SELECT * FROM risk_measures",
            "as_of, book, method, measure, confidence",
        ),
        ("kva_contributions", "SELECT as_of, book, linear_value AS value FROM kva", "as_of, book"),
        (
            "(SELECT as_of, 'total' AS book, pv AS value FROM valuations)",
            "SELECT as_of, book, pv AS value FROM book_values WHERE book = 'total'",
            "as_of, book",
        ),
        (
            "(SELECT *, pnl AS value FROM scenario_pnl WHERE book LIKE 'rates/%')",
            "SELECT as_of, scenario_date, pnl AS value FROM scenario_pnl WHERE book = 'rates'",
            "as_of, scenario_date",
        ),
    ],
)
def test_parts_add_up(backfilled, parts, whole, keys):
    rows = query(
        backfilled,
        f"""SELECT summed, value FROM (SELECT {keys}, sum(value) AS summed FROM {parts}
        GROUP BY ALL)
        FULL JOIN ({whole}) USING ({keys})""",
    )
    assert len(rows) >= 12
    assert rows["summed"].to_numpy() == pytest.approx(rows["value"].to_numpy(), rel=1e-10, abs=1e-8)


def test_a_days_pnl_is_tested_against_the_forecast_of_the_day_before(backfilled):
    var_hits, es_indicators = [], []
    for before, day in zip(DATES[-11:-1], DATES[-10:], strict=True):
        pnl = query(
            backfilled,
            f"SELECT hypothetical FROM daily_pnl WHERE book = 'total' AND as_of = '{day}'",
        ).item()
        forecast = query(
            backfilled,
            f"SELECT pnl FROM scenario_pnl WHERE book = 'total' AND as_of = '{before}' ORDER BY 1",
        )["pnl"]
        assert len(forecast) == WINDOW
        var_hits.append(pnl < forecast[1])
        es_indicators.append((pnl < forecast[:4]).mean())
    assert sum(es_indicators) > 0
    tests = query(
        backfilled,
        f"FROM backtests WHERE book = 'total' AND as_of = '{LAST}' AND test = 'z_coverage' "
        "ORDER BY measure",
    )
    assert tests["observations"].to_list() == [10, 10]
    assert tests["exceptions"][1] == sum(var_hits)
    score = np.sqrt(10) * (np.mean(es_indicators) - 0.05) / np.sqrt(0.1 * 3.7 / 12)
    assert tests["statistic"][0] == pytest.approx(score)
    first = query(
        backfilled, f"SELECT DISTINCT verdict, p_value FROM backtests WHERE as_of = '{DATES[-12]}'"
    )
    assert first.rows() == [("insufficient_data", None)]


def test_hypothetical_pnl_is_yesterdays_book_on_todays_quotes(backfilled, tmp_path):
    """Dating today's quotes yesterday must move the PV of a dated swap by just that much."""
    rates = MARKET["swap_rates"].filter(pl.col("date") != DATES[-2])
    rates = rates.with_columns(pl.col("date").replace(LAST, DATES[-2]))
    folder = make_workspace(tmp_path, trades="\n".join(TRADES.splitlines()[:2]), swap_rates=rates)
    api.run(DATES[-2], workspace=folder)
    pv = f"SELECT pv FROM valuations WHERE trade_id = 'swap' AND as_of = '{DATES[-2]}'"
    moved = query(folder, pv).item() - query(backfilled, pv).item()
    load(folder, "true_rates", MARKET["swap_rates"])
    api.run(LAST, workspace=folder)
    ours = query(
        folder, f"SELECT hypothetical FROM daily_pnl WHERE book = 'total' AND as_of = '{LAST}'"
    )
    assert ours.item() == pytest.approx(moved, abs=1e-6)


def test_the_order_of_rows_and_the_split_of_a_window_change_no_bit(backfilled, tmp_path):
    shuffled = {
        kind: rows.sample(fraction=1, shuffle=True, seed=1) for kind, rows in MARKET.items()
    }
    header, *trades = TRADES.splitlines()
    folder = make_workspace(tmp_path, trades="\n".join([header, *reversed(trades)]), **shuffled)
    api.backfill(DATES[-5], LAST, workspace=folder)
    api.run(DATES[-6], workspace=folder)
    api.backfill(DATES[-12], DATES[-7], workspace=folder)
    assert_same_figures(figures(folder), figures(backfilled))


def test_bad_quotes_are_quarantined_listed_and_filled(tmp_path):
    rates = changed("swap_rates", "rate", 5.25, date=LAST, tenor="5Y")
    vols = changed(
        "swaption_vols", "vol", -0.01, date=DATES[-9], expiry="1Y", tenor="5Y", strike_offset_bp=50
    )
    saturday = "2023-06-24,USD,5Y,0.09\n"
    folder = make_workspace(tmp_path, swap_rates=rates.write_csv() + saturday, swaption_vols=vols)
    api.run(workspace=folder)
    issues = query(
        folder,
        "FROM data_issues WHERE kind LIKE 'swap%' AND action <> 'flagged' ORDER BY as_of, action",
    )
    assert issues["key", "check_name", "action"].rows() == [
        ("USD 1Yx5Y +50bp", "vol_range", "quarantined"),
        ("USD", "non_business_day", "ignored"),
        ("USD 5Y", "missing_quote", "filled"),
        ("USD 5Y", "rate_range", "quarantined"),
    ]
    assert "units" in issues["detail"][-1]
    assert issues["detail"][-1].endswith("(swap_rates.csv, line 1096)")
    true_rate = MARKET["swap_rates"].filter(date=LAST, tenor="5Y")["rate"].item()
    assert query(folder, "SELECT par_rate FROM curves WHERE tenor = '5Y'").item() == pytest.approx(
        true_rate, abs=1e-5
    )


@pytest.mark.parametrize(
    ("tables", "day", "message"),
    [
        ({}, "2023-07-03", "no usable USD quotes dated 2023-07-03"),
        ({}, "2023-09-01", "no usable USD swap rates on 2023-09-01 or in the 5 business days"),
        ({}, DATES[WINDOW - 1], "40 scenarios need USD swap rates"),
        (
            {"swaption_vols": None, "trades": re.sub(".*linear.*\n", "", TRADES)},
            LAST,
            "no usable USD swaption vols or SABR parameters",
        ),
        ({"trades": TRADES.replace("USD", "EUR")}, LAST, "no trade could be priced"),
    ],
)
def test_a_day_without_its_data_fails_and_publishes_nothing(tmp_path, tables, day, message):
    folder = make_workspace(tmp_path, **tables)
    with pytest.raises(api.DatesFailedError, match=message):
        api.run(day, workspace=folder)
    assert all(rows.is_empty() for rows in figures(folder).values())
    assert query(folder, "SELECT status, is_current FROM runs").rows() == [("failed", False)]


def test_trades_that_cannot_be_priced_fail_by_name_and_the_others_stand(backfilled, tmp_path):
    extra = (
        "low,hedges,swaption,USD,receiver,1e6,1Y,,5Y,-3.9%,,\n"
        "no-strike,hedges,swap,USD,payer,1e6,,,5Y,,,\n"
        "percent,hedges,swap,USD,payer,1e6,,,5Y,5.25,,\n"
        "old,hedges,swap,USD,payer,1e6,,2022-09-15,5Y,2%,,\n"
        "later,hedges,swap,USD,payer,1e6,,,5Y,2%,2023-07-03,\n"
        "gone,hedges,swap,USD,payer,1e6,,,5Y,2%,,2023-06-01\n"
    )
    folder = make_workspace(tmp_path, trades=TRADES + extra)
    assert api.run(workspace=folder).partial == (LAST,)
    failures = query(
        folder, "FROM trade_failures WHERE left_out_of <> 'daily_pnl' ORDER BY trade_id"
    )
    assert failures["trade_id", "reason"].rows() == [
        ("low", "below_shift"),
        ("no-strike", "invalid_trade"),
        ("old", "missing_fixing"),
        ("percent", "invalid_trade"),
    ]
    assert "above 3.9000%" in failures["detail"][0]
    found, without = figures(folder), figures(backfilled, f"as_of = '{LAST}'")
    assert found["valuations"].equals(without["valuations"])
    is_whole = ~pl.col("book").is_in(["hedges", "total"])
    for view in ("risk_measures", "kva", "daily_pnl"):
        assert found[view].equals(without[view].with_columns(is_complete=is_whole)), view


@pytest.mark.parametrize(("shift", "failed"), [(0.0, ["low"]), (0.03, [])])
def test_a_receiver_struck_below_zero_needs_a_shift(tmp_path, shift, failed):
    trades = TRADES + "low,hedges,swaption,USD,receiver,1e6,1Y,,5Y,-0.39%,,\n"
    folder = make_workspace(tmp_path, f"{SETTINGS}[sabr]\nshift = {shift}", trades)
    api.run(workspace=folder)
    assert (
        query(folder, "SELECT DISTINCT trade_id FROM trade_failures")["trade_id"].to_list()
        == failed
    )
    assert len(query(folder, "FROM valuations")) == 6 - len(failed)


@pytest.mark.parametrize(("rule", "is_scenario"), [("span", False), ("fill", True)])
def test_a_day_without_any_vols_is_spanned_or_filled_and_listed(tmp_path, rule, is_scenario):
    vols = MARKET["swaption_vols"].filter(pl.col("date") != DATES[-5])
    settings = SETTINGS.replace("[measures]", f"missing_days = '{rule}'\n[measures]")
    folder = make_workspace(tmp_path, settings, swaption_vols=vols)
    assert len(api.backfill(DATES[-5], LAST, workspace=folder).produced) == 5
    dates = query(
        folder, f"SELECT DISTINCT scenario_date FROM scenario_pnl WHERE as_of = '{LAST}'"
    ).to_series()
    assert (len(dates), DATES[-5] in dates) == (WINDOW, is_scenario)
    checks = set(query(folder, "SELECT check_name FROM data_issues").to_series())
    assert ("missing_quote" in checks, "spans_gap" in checks) == (True, not is_scenario)


def test_a_shape_last_fitted_long_before_the_window_is_kept(tmp_path):
    vols = MARKET["swaption_vols"].filter(
        (pl.col("strike_offset_bp") == 0) | (pl.col("date") == DATES[2])
    )
    folder = make_workspace(tmp_path, swaption_vols=vols)
    api.run(DATES[WINDOW], workspace=folder)
    api.run(LAST, workspace=folder)
    shapes = query(
        folder, "SELECT count(DISTINCT (rho, nu)), max(nu) FROM smiles GROUP BY expiry, tenor"
    )
    assert len(shapes) == 12
    assert all(count == 1 and nu != 0.3 for count, nu in shapes.rows())


def test_a_swap_book_needs_no_vols_and_takes_its_files_from_the_inbox(tmp_path):
    folder = make_workspace(tmp_path, trades=None, swaption_vols=None)
    (folder / "inbox/trades.csv").write_text("\n".join(TRADES.splitlines()[:3]))
    assert api.run(workspace=folder).produced == (LAST,)
    assert query(folder, "SELECT min(value) FROM risk_measures").item() > 0
