"""Bad quotes are kept out of the figures, and real moves are not."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from support.workspaces import (
    DATES,
    SETTINGS,
    dates_of,
    figures,
    load,
    make_workspace,
    market_tables,
    query,
    tailbook,
    validated,
    validation_issues,
)
from tailbook import api

MARKET = market_tables()
DAY, LAST = DATES[-20], DATES[-1]
RATE, VOL, DATE = pl.col("rate"), pl.col("vol"), pl.col("date")
ATM = pl.col("strike_offset_bp") == 0
NODE = (pl.col("expiry") == "5Y") & (pl.col("tenor") == "5Y")


def spoil(kind, where, value):
    quote = "rate" if kind == "swap_rates" else "vol"
    return {
        kind: MARKET[kind].with_columns(pl.when(where).then(value).otherwise(quote).alias(quote))
    }


def frozen(kind, first, last, where):
    series = [name for name in MARKET[kind].columns if name not in ("date", "rate", "vol")]
    quote = RATE if kind == "swap_rates" else VOL
    return spoil(
        kind, DATE.is_between(first, last) & where, quote.filter(first == DATE).first().over(series)
    )


def found(folder, **tables):
    """What is said of the days around `DAY`: day from it, key, check and action."""
    issues = validation_issues(make_workspace(folder, **tables), DATES[0], LAST)
    issues = issues.filter(pl.col("as_of") < DATES[-5]).sort("as_of", "key", "check_name")
    rows = issues["as_of", "key", "check_name", "action"].rows()
    return [(DATES.index(day) - DATES.index(DAY), *rest) for day, *rest in rows]


def quarantined(issues):
    return [(day, key, check) for day, key, check, action in issues if action == "quarantined"]


def test_clean_data_raises_nothing(tmp_path):
    assert found(tmp_path) == []


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        (
            spoil("swap_rates", (DATE == DAY) & (pl.col("tenor") == "5Y"), RATE + 0.004),
            [(0, "USD 5Y", "spike")],
        ),
        (
            spoil("swap_rates", (DATE == DAY) & (pl.col("tenor") == "30Y"), RATE - 0.01),
            [(0, "USD 30Y", "spike")],
        ),
        (
            spoil("swap_rates", (DATE == DAY) & pl.col("tenor").is_in(["5Y", "7Y"]), 0.0),
            [(0, "USD 5Y", "spike"), (0, "USD 7Y", "spike")],
        ),
        (  # two days running; the way back is not held against it
            spoil(
                "swap_rates", DATE.is_in(DATES[-20:-18]) & (pl.col("tenor") == "5Y"), RATE + 0.004
            ),
            [(0, "USD 5Y", "spike"), (1, "USD 5Y", "spike")],
        ),
        (  # a lasting move gets in on its fourth day
            spoil("swap_rates", (DATE >= DAY) & (pl.col("tenor") == "5Y"), RATE + 0.004),
            [(day, "USD 5Y", "spike") for day in range(3)],
        ),
        (
            spoil("swaption_vols", (DATE == DAY) & NODE & ATM, VOL * 1.4),
            [(0, "USD 5Yx5Y ATM", "spike")],
        ),
        (
            spoil(
                "swaption_vols",
                (DATE == DAY) & NODE & (pl.col("strike_offset_bp") == 100),
                VOL * 0.8,
            ),
            [(0, "USD 5Yx5Y +100bp", "wing_spike")],
        ),
        # Real stress: the curve falls with a deep bend, and vols leap, most at the short end.
        (
            spoil(
                "swap_rates",
                DATE >= DAY,
                RATE
                - pl.col("tenor").replace_strict(
                    {"3M": 0.003, "6M": 0.0055, "1Y": 0.0093, "2Y": 0.0074, "3Y": 0.006},
                    default=0.003,
                ),
            ),
            [],
        ),
        (
            spoil(
                "swaption_vols",
                DATE >= DAY,
                VOL * pl.col("expiry").replace_strict({"3M": 1.9, "1Y": 1.5}, default=1.2),
            ),
            [],
        ),
    ],
)
def test_what_is_quarantined(tmp_path, tables, expected):
    assert quarantined(found(tmp_path, **tables)) == expected


def test_a_smile_with_several_bad_wings_loses_them_all_and_a_broken_cube_every_wing(tmp_path):
    outer = pl.col("strike_offset_bp").abs() == 100
    one = quarantined(
        found(tmp_path / "a", **spoil("swaption_vols", (DATE == DAY) & NODE & outer, VOL * 1.5))
    )
    assert sorted(check for *_, check in one) == ["broken_smile"] * 2 + ["wing_spike"] * 2
    most = (DATE == DAY) & (pl.col("strike_offset_bp") == 100) & ~NODE
    assert (
        len(quarantined(found(tmp_path / "b", **spoil("swaption_vols", most, VOL * 1.5)))) == 12 * 4
    )


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        (
            spoil("swap_rates", (DATE == DAY) & (pl.col("tenor") == "5Y"), RATE + 0.0012),
            {(0, "USD 5Y", "kink")},
        ),
        (spoil("swap_rates", DATE >= DAY, RATE + 0.006), {(0, "USD 5Y", "large_move")}),
        (
            frozen("swap_rates", DATES[-26], DATES[-21], pl.col("tenor") == "30Y"),
            {(-1, "USD 30Y", "stale"), (0, "USD 30Y", "catch_up")},
        ),
        (
            frozen("swaption_vols", DATES[-22], DATES[-21], pl.lit(value=True)),
            {(-1, "USD", "stale_day"), (0, "USD 5Yx5Y ATM", "catch_up")},
        ),
        (
            {
                "swap_rates": MARKET["swap_rates"].filter(
                    (DATE != DAY) | pl.col("tenor").str.contains("0")
                )
            },
            {(0, "USD", "partial_day"), (1, "USD 5Y", "catch_up")},
        ),
        (
            {"swap_rates": MARKET["swap_rates"].filter((DATE >= DAY) | (pl.col("tenor") != "7Y"))},
            {(0, "USD", "new_series")},
        ),
        (
            spoil("swaption_vols", NODE & ATM, VOL + 0.001),
            {
                (0, "USD 5Yx5Y", check)
                for check in ("atm_off_smile", "butterfly_arbitrage", "fit_error")
            },
        ),
    ],
)
def test_what_is_used_and_flagged(tmp_path, tables, expected):
    issues = found(tmp_path, **tables)
    assert {issue[:3] for issue in issues if issue[3] == "flagged"} >= expected
    assert quarantined(issues) == []


def test_a_verdict_depends_neither_on_later_data_nor_on_where_the_window_starts(tmp_path):
    noise = np.random.default_rng(1).standard_t(1.5, len(MARKET["swap_rates"])) * 1e-4
    settings = f"{SETTINGS}[data]\nhistory_days = 15"
    folder = make_workspace(
        tmp_path, settings, swap_rates=MARKET["swap_rates"].with_columns(RATE + noise)
    )
    whole = validation_issues(folder, DATES[0], LAST).filter(
        pl.col("as_of").is_between(DATES[60], DATES[80])
    )
    assert {"spike", "kink", "catch_up"} <= set(whole["check_name"])
    assert (
        validation_issues(folder, DATES[60], DATES[80]).sort(pl.all()).equals(whole.sort(pl.all()))
    )


def test_a_wing_ten_times_its_neighbours_is_quarantined_and_every_node_is_still_fitted(tmp_path):
    wing = NODE & (pl.col("strike_offset_bp") == 50)
    folder = make_workspace(
        tmp_path, **spoil("swaption_vols", wing & DATE.is_in([DATES[0], LAST]), VOL * 10)
    )
    api.run(workspace=folder)
    assert query(
        folder, "SELECT as_of, key FROM data_issues WHERE action = 'quarantined'"
    ).rows() == [(LAST, "USD 5Yx5Y +50bp")]
    assert query(folder, "SELECT count(*) FROM smiles WHERE fit_error_bp < 1").item() == 12
    # It needs no history.
    assert validation_issues(folder, DATES[0], DATES[0])["check_name"].to_list() == ["off_smile"]


def test_a_rate_typed_in_percent_is_named_when_it_is_loaded(tmp_path):
    folder = api.init(tmp_path)
    (typo,) = load(
        folder,
        "rates",
        spoil("swap_rates", (DATE == DAY) & (pl.col("tenor") == "5Y"), 5.25)["swap_rates"],
    )
    assert f"the rate of {DAY} USD 5Y reads as 525.00%; check its units" in typo.notes[0]


def test_three_days_missing_from_a_price_series_are_filled_and_listed(tmp_path):
    closes = pl.DataFrame(
        {"date": DATES, "KO": np.linspace(60, 62, 100), "PEP": np.linspace(160, 170, 100)}
    )
    closes = closes.with_columns(pl.when(~DATE.is_in(DATES[-20:-17])).then("KO"))
    folder = make_workspace(tmp_path, prices=closes)
    api.run(workspace=folder)
    assert query(
        folder,
        "SELECT as_of, key, action, check_name FROM data_issues WHERE kind = 'prices' ORDER BY 1",
    ).rows() == [
        *((day, "KO", "carried_forward", "missing_quote") for day in DATES[-20:-17]),
        (DATES[-17], "KO", "flagged", "catch_up"),
    ]


def test_an_analyst_overrules_the_checks_until_the_quote_is_corrected(tmp_path):
    spike = spoil("swap_rates", (DATE == LAST) & (pl.col("tenor") == "5Y"), RATE + 0.004)
    folder = make_workspace(tmp_path, **spike)
    api.backfill(DATES[-2], LAST, workspace=folder)
    quoted = spike["swap_rates"].filter(date=LAST, tenor="5Y")["rate"].item()
    filled = figures(folder)

    def renewed():
        assert dates_of(folder, "SELECT as_of FROM stale_dates") == [LAST]
        api.backfill(stale=True, workspace=folder)
        rate = query(
            folder, f"SELECT par_rate FROM curves WHERE tenor = '5Y' AND as_of = '{LAST}'"
        ).item()
        return rate, query(
            folder,
            "SELECT action, detail FROM data_issues WHERE key = 'USD 5Y' "
            "AND check_name IN ('spike', 'rejected')",
        ).row(0)

    reason = "the broker's screen; DROP TABLE x"
    assert (
        tailbook("accept", "swap_rates", LAST, "usd 5y", "--reason", reason, cwd=folder).returncode
        == 0
    )
    rate, (action, detail) = renewed()
    assert (rate, action, detail.endswith(reason)) == (quoted, "accepted", True)
    assert api.diff(2, 3, workspace=folder).filter(section="input")["after"].to_list() == [
        f"accept: {reason}"
    ]

    assert api.review("reject", "swap_rates", LAST, "USD 5?", reason="no", workspace=folder) == [
        "USD 5Y"
    ]
    assert renewed()[1][0] == "quarantined"
    assert figures(folder)["risk_measures"].equals(filled["risk_measures"])
    assert query(folder, "SELECT decision FROM reviews ORDER BY reviewed_at")[
        "decision"
    ].to_list() == ["accept", "reject"]

    load(folder, "correction", MARKET["swap_rates"].filter(date=LAST, tenor="5Y"))
    api.backfill(stale=True, workspace=folder)
    assert query(folder, f"FROM data_issues WHERE key = 'USD 5Y' AND as_of = '{LAST}'").is_empty()
    with pytest.raises(api.InputError, match=r"has the key 'USD 6Y'\. It has USD 10Y"):
        api.review("accept", "swap_rates", LAST, "USD 6Y", reason="x", workspace=folder)


@pytest.mark.parametrize(
    ("file", "currency", "first", "last"),
    [
        ("swap_rates_usd_sofr.csv", "USD", date(2023, 3, 9), date(2023, 3, 24)),
        ("swap_rates_usd_sofr.csv", "USD", date(2020, 2, 24), date(2020, 3, 31)),
        ("swap_rates_eur_2011_2021.csv", "EUR", date(2020, 2, 24), date(2020, 3, 31)),
        ("swap_rates_eur_chf_jpy_2015_2019.csv", "CHF", date(2015, 1, 14), date(2015, 1, 30)),
    ],
)
def test_real_stress_is_left_untouched(shared, tmp_path, file, currency, first, last):
    api.ingest(shared / "data" / file, workspace=api.init(tmp_path, currency=currency))
    _, quotes = validated(tmp_path, first, last)
    issues = validation_issues(tmp_path, first, last).filter(
        pl.col("key").str.starts_with(currency)
    )
    assert "quarantined" not in issues["action"]

    def in_window(rows):
        rows = rows.filter(DATE.is_between(first, last), currency=currency)
        return rows.select("date", "tenor", "rate").sort("date", "tenor")

    quoted = in_window(pl.read_csv(shared / "data" / file, try_parse_dates=True))
    assert quoted["date"].n_unique() > 10
    assert_frame_equal(in_window(quotes.tables["swap_rates"]), quoted, rel_tol=1e-14, abs_tol=0)

    # The checks are awake amid the stress: they single out one quote that is 1% off.
    day = quoted["date"].unique().sort()[5]
    typo = quoted.filter(date=day, tenor="5Y").with_columns(RATE + 0.01, currency=pl.lit(currency))
    assert load(tmp_path, "typo", typo)[0].corrected == 1
    refused = validation_issues(tmp_path, first, last).filter(
        pl.col("key").str.starts_with(currency), action="quarantined"
    )
    assert refused["as_of", "key", "check_name"].rows() == [(day, f"{currency} 5Y", "spike")]
