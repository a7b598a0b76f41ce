"""The sections on market risk."""

import math

import numpy as np

from tailbook.tasks.common.wording import measure_title
from tailbook.tasks.report import backtests, charts
from tailbook.tasks.report.parts import Cell, Chart, Section, completeness, money, table, words
from tailbook.tasks.report.source import Source

MOST_BINS, MOST_TESTED_BOOKS = 50, 6


def over_time(source: Source) -> Section:
    days, currency = source.columns("history"), source.currency
    parts = source.columns("pnl_parts")
    causes = [words(name).replace("new trades", "new, closed, restruck") for name in parts["name"]]
    return Section(
        "P&L against the forecasts",
        [
            backtests.forecast_chart(
                "The whole book, over the last year", days, source.known, currency
            ),
            charts.ranking(
                f"Today's change in value: {money(sum(parts['value']), signed=True)}",
                causes,
                parts["value"],
                f"Gain or loss ({currency})",
            ),
            table(
                "Limits",
                ["Book", "Measure", "Figure", "Limit", "Used", ""],
                (
                    (
                        one["book"],
                        measure_title(one["measure"], one["confidence"]),
                        one["value"],
                        one["amount"],
                        Cell("" if one["used"] is None else f"{one['used']:.0%}", is_number=True),
                        completeness(one["is_complete"]),
                    )
                    for one in source.records("limits")
                ),
                most=10,
                view="limit_use",
            ),
        ],
    )


def _distribution(source: Source, pnl: list[float], probability: list[float]) -> Chart | None:
    if not pnl or min(pnl) == max(pnl):
        return None
    shares, edges = np.histogram(pnl, min(2 * math.isqrt(len(pnl)), MOST_BINS), weights=probability)
    middles, height = ((edges[1:] + edges[:-1]) / 2).tolist(), 100 * float(shares.max())
    traces = [charts.columns("Scenarios", middles, (100 * shares).tolist(), charts.GREY)]
    for number, (measure, confidence, value) in enumerate(source.rows("total_measures").rows):
        traces.append(
            charts.line(measure_title(measure, confidence), [-value] * 2, [0, height], number)
        )
    return charts.chart(
        "The distribution of scenario P&L",
        traces,
        f"Gain or loss ({source.currency})",
        "Probability (%)",
        digits=1,
        bargap=0.05,
        hovermode="closest",
        xaxis={"hoverformat": ",.0f"},
    )


def scenarios(source: Source) -> Section:
    found = source.columns("scenarios")
    worst = zip(found["day"][:10], found["pnl"], strict=False)
    return Section(
        "Scenarios",
        [
            _distribution(source, found["pnl"], found["probability"]),
            table("The worst days", ["The move of", f"P&L ({source.currency})"], worst),
        ],
    )


def contributors(source: Source) -> Section:
    title = measure_title("es", source.known["es_confidence"])
    unit, trades, classes = (
        f"Contribution to {title} ({source.currency})",
        source.columns("top_trades"),
        source.columns("risk_classes"),
    )
    return Section(
        "What makes the tail",
        [
            charts.ranking(
                "The trades that add most, and hedge most",
                trades["trade_id"],
                trades["value"],
                unit,
            ),
            charts.ranking(
                "By risk class", list(map(words, classes["risk_class"])), classes["value"], unit
            ),
        ],
    )


def tests(source: Source) -> Section:
    found = [
        one for one in source.records("backtests") if "/" not in one["book"] and one["observations"]
    ]
    findings = [
        backtests.in_words("The whole book" if one["book"] == "total" else one["book"], one)
        for one in found[: 2 * MOST_TESTED_BOOKS]
    ]
    return Section("Backtests", [], findings)


def stress(source: Source) -> Section:
    rows = [
        (name, pnl, completeness(is_whole), book, loss)
        for name, pnl, is_whole, book, loss in source.rows("stress").rows
    ]
    headings = ["Test", f"P&L of the whole book ({source.currency})", "", "Hardest hit", "Its P&L"]
    return Section("Stress", [table("", headings, rows, view="stress_tests", is_wide=True)])
