"""Forecasts beside the P&L that tests them, and the tests in plain words."""

from collections.abc import Mapping
from typing import Any

from tailbook.tasks.common.wording import counted, measure_title
from tailbook.tasks.report import charts
from tailbook.tasks.report.parts import Chart, Finding, light


def forecast_chart(
    title: str, days: Mapping[str, list[Any]], known: Mapping[str, Any], currency: str
) -> Chart | None:
    """From columns as_of, pnl, var and es; each forecast stands on the day that tests it."""
    dates, pnl = days["as_of"], days["pnl"]
    exceeded = [n for n, var in enumerate(days["var"]) if var is not None and -pnl[n] > var]
    traces = [charts.columns("Hypothetical P&L", dates, pnl, charts.GREY)]
    for number, name in enumerate(("var", "es")):
        losses = [None if value is None else -value for value in days[name]]
        named = measure_title(name, known[f"{name}_confidence"])
        traces.append(charts.line(named, dates, losses, number))
    traces.append(
        charts.marks(
            "Exception",
            [dates[n] for n in exceeded],
            [pnl[n] for n in exceeded],
            charts.VERMILION,
            "x",
        )
    )
    unit = f"Gain or loss ({currency})"
    return charts.chart(title, traces, "", unit, is_wide=True) if len(dates) > 1 else None


def in_words(subject: str, test: Mapping[str, Any]) -> Finding:
    """By the finite-sample verdicts of coverage and independence."""
    days, hits = test["observations"], test["exceptions"]
    title, expected = (
        measure_title(test["measure"], test["confidence"]),
        days * (1 - test["confidence"]),
    )
    if test["coverage"] == "insufficient_data":
        return Finding(
            f"{subject}, {title}: {counted(days, 'day')} of P&L so far, too few to test."
        )
    reached = "exceeded it" if test["measure"] == "var" else "reached its tail"
    text = (
        f"{subject}, {title}: in {days:,} days the loss {reached} on {hits or 'none'}, "
        f"against {expected:.1f} expected. "
    )
    is_off, is_clustered = test["coverage"] == "reject", test["independence"] == "reject"
    is_low = test["coverage_statistic"] is not None and test["coverage_statistic"] > 0
    if is_off:
        text += f"That is beyond chance: the figure looks too {'low' if is_low else 'high'}."
    else:
        text += "That is within chance."
    if is_clustered:
        text += " Such days came in clusters, so the figure is slow to follow the market."
    tone = light(test["light"]).tone
    if tone in ("warning", "bad"):
        return Finding(f"{text} Its light is {test['light']}.", tone)
    return Finding(text, "warning" if is_off or is_clustered else "good")
