"""A study as Bogerd's Tables 5.1 to 5.6, and its ranking."""

from typing import Any

import polars as pl

from tailbook.cli.output import print_table, say
from tailbook.cli.summaries import MOST_FAILURES_SHOWN
from tailbook.tasks.common.outcome import Study
from tailbook.tasks.common.wording import counted, measure_title
from tailbook.tasks.store.published import Rows

_TEST_TITLES = {"z_coverage": "coverage", "ljung_box": "independence"}
_PERIOD_TITLES = {
    "all": "the whole window",
    "choosing": "the days up to the split",
    "judging": "the days after the split",
}


def _percent(p_value: float) -> str:
    return "<0.1%" if p_value < 0.001 else f"{p_value:.1%}"


def _cell(row: dict[str, Any]) -> str:
    if row["p_value"] is None:
        return "n/a"
    marks = "*" * (row["finite_verdict"] == "reject") + "†" * (row["failed_days"] > 0)
    return f"{_percent(row['finite_p_value'])}{marks} ({_percent(row['p_value'])})"


def _print_grid(title: str, tests: pl.DataFrame, down: list[str], across: list[str]) -> None:
    cells: dict[tuple[Any, ...], dict[str, str]] = {}
    for row in tests.iter_rows(named=True):
        heading = " ".join(_TEST_TITLES.get(row[name], row[name]) for name in across)
        cells.setdefault(tuple(row[name] for name in down), {})[heading] = _cell(row)
    if cells:
        headings = sorted({heading for row in cells.values() for heading in row})
        rows = [(*key, *map(row.get, headings)) for key, row in cells.items()]
        print_table(Rows([*down, *headings], rows), title)
        say()


def _print_tests(study: Study) -> None:
    tests = (
        study.variants.join(study.backtests, "variant", maintain_order="left")
        .filter(
            pl.col("period") == "all",
            pl.col("test").is_in(list(_TEST_TITLES)),
            pl.col("confidence") == pl.col("confidence").max().over("measure"),
        )
        .with_columns(shape=pl.col("method").str.extract("_(level|smile)$"))
    )
    ranked = study.ranking.filter(period="all").join(
        study.variants, "variant", maintain_order="left"
    )
    is_best = pl.col("variant").is_in(ranked.unique("method", keep="first")["variant"].to_list())

    def coverage(terms: str) -> pl.Expr:
        is_plain = pl.col("method").is_in([f"{terms}_level", f"{terms}_smile"])
        return is_plain & (pl.col("test") == "z_coverage")

    tables = [
        ("Black methods: coverage of", coverage("black"), ["black_shift"], "shape"),
        ("SABR methods: coverage of", coverage("sabr"), ["beta", "sabr_shift"], "shape"),
        ("Each method at its best-ranked parameters:", is_best, ["variant"], "test"),
    ]
    for title, is_shown, down, across in tables:
        for measure in ("var", "es"):
            rows = tests.filter(measure=measure)
            name = measure_title(measure, rows["confidence"][0])
            _print_grid(f"{title} {name}", rows.filter(is_shown), down, [across, "side"])


def _print_ranking(ranking: pl.DataFrame) -> None:
    shown = ranking.select(
        "rank",
        "variant",
        "passed",
        "rejected",
        pl.col("fissler_ziegel").round(4).alias("Fissler-Ziegel"),
        pl.col("fissler_ziegel_p").round(3).alias("p against best"),
        pl.col("quantile_loss").alias("quantile loss"),
        pl.col("quantile_loss_p").round(3).alias("p against least"),
    )
    print_table(Rows.of(shown), f"Ranking over {_PERIOD_TITLES[ranking['period'][0]]}")
    say()


def print_study(study: Study) -> None:
    days = counted(int(study.backtests["observations"].to_numpy().max()), "day")
    variants = counted(len(study.variants), "variant")
    say(f"Study {study.study_id}: the book {study.book}, {variants}, {days}", "bold")
    say("Finite-sample p-values, with asymptotic ones in brackets. * rejected; † lacks some days\n")
    _print_tests(study)
    for ranking in study.ranking.partition_by("period")[:2]:
        _print_ranking(ranking)
    chosen = study.ranking.filter("is_chosen")
    say(f"Chosen: {chosen['variant'][0]}" if len(chosen) else "No variant could be ranked.", "bold")
    for period, rank, passed, rejected in chosen["period", "rank", "passed", "rejected"].rows():
        say(
            f"  Over {_PERIOD_TITLES[period]} it ranks {rank}, and of the 8 tests of coverage and "
            f"independence passes {passed} and fails {rejected}."
        )


def print_omissions(study: Study, *, stderr: bool) -> None:
    failed = study.variants.filter(pl.col("failed_days") > 0)["variant", "failed_days", "failure"]
    lists = {
        "variant": (
            "without a rank",
            {f"{name} ({counted(days, 'day')})": why for name, days, why in failed.rows()},
        ),
        "day": ("not tested", {str(day): why for day, why in study.skipped.items()}),
        "trade": ("not always priced", study.left_out),
    }
    for noun, (state, reasons) in lists.items():
        if reasons:
            say(f"\n{counted(len(reasons), noun)} {state}", "bold yellow", stderr=stderr)
        for name, why in list(reasons.items())[:MOST_FAILURES_SHOWN]:
            say(f"  {name}: {why}", stderr=stderr)
    say(f"\nAll of it is in the views study_*, under study_id {study.study_id}.", stderr=stderr)
