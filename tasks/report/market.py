"""The sections on the market, and on what was wrong with its data."""

from collections import defaultdict
from typing import Any

import numpy as np

from tailbook.engine.market.factors import BASIS_POINT
from tailbook.engine.models.options import normal_from_black_vol
from tailbook.engine.models.sabr import Smiles, normal_vol
from tailbook.engine.time.dates import Period
from tailbook.tasks.report import charts
from tailbook.tasks.report.parts import Cell, Chart, Section, table, words
from tailbook.tasks.report.source import Source

MOST_CURVES, MOST_SMILES = 6, 4
_OFFSETS_BP = np.linspace(-200, 200, 41)


def _curves(source: Source) -> Chart | None:
    traces = [
        charts.line(name, years, rates, number, mode="lines+markers")
        for number, (name, years, rates) in enumerate(source.rows("curves").rows[:MOST_CURVES])
    ]
    return charts.chart(
        "Zero rates",
        traces,
        "Maturity (years)",
        "Zero rate (%)",
        digits=3,
        showlegend=True,
        hovermode="closest",
        xaxis={"hoverformat": ".2f"},
    )


def _shown(nodes: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Spread over the cube, and always with the worst fit."""
    nodes = [one for one in nodes if one["shape_is_observed"]] or nodes
    nodes.sort(
        key=lambda one: (Period.parse(one["expiry"]).years, Period.parse(one["tenor"]).years)
    )
    places = np.linspace(0, len(nodes) - 1, MOST_SMILES + 1)[1:-1].round().astype(int).tolist()
    worst = max(range(len(nodes)), key=lambda n: nodes[n]["fit_error_bp"] or 0)
    return [nodes[place] for place in sorted({*places, worst})]


def _smile_traces(
    node: dict[str, Any], quotes: list[dict[str, Any]], number: int
) -> list[charts.Trace]:
    forward, years, name = (
        node["forward"],
        Period.parse(node["expiry"]).years,
        f"{node['expiry']}x{node['tenor']}",
    )
    smile = Smiles(*(np.array(node[key]) for key in ("alpha", "rho", "nu")))
    vols = normal_vol(
        forward,
        forward + _OFFSETS_BP * BASIS_POINT,
        years,
        smile,
        beta=node["beta"],
        shift=node["shift"],
    )
    is_sound = vols > 0
    quoted = np.array([one["vol"] for one in quotes], dtype=np.float64)
    for place, one in enumerate(quotes):
        if one["vol_type"] != "normal":
            terms = np.array(
                [
                    [
                        one["vol"],
                        forward,
                        forward + one["offset"] * BASIS_POINT,
                        years,
                        one["shift"] or 0.0,
                    ]
                ]
            ).T
            quoted[place] = normal_from_black_vol(*terms)[0]
    fitted = charts.line(
        name, _OFFSETS_BP[is_sound].tolist(), (vols[is_sound] / BASIS_POINT).tolist(), number
    )
    points = charts.marks(
        f"{name} quotes",
        [one["offset"] for one in quotes],
        (quoted / BASIS_POINT).tolist(),
        charts.COLOURS[number],
        "circle-open",
    )
    return [fitted | {"legendgroup": name}, points | {"legendgroup": name, "showlegend": False}]


def _smiles(source: Source) -> list[Chart | None]:
    by_currency, quotes = defaultdict(list), defaultdict(list)
    for node in source.records("smiles"):
        by_currency[node["currency"]].append(node)
    for quote in source.records("smile_quotes"):
        quotes[quote["currency"], quote["expiry"], quote["tenor"]].append(quote)
    quoted = {currency for currency, *_ in quotes}
    return [
        charts.chart(
            f"{currency} smiles" + ", with their quotes as circles" * (currency in quoted),
            [
                trace
                for number, node in enumerate(_shown(nodes))
                for trace in _smile_traces(
                    node, quotes[currency, node["expiry"], node["tenor"]], number
                )
            ],
            "Strike less forward (bp)",
            "Normal vol (bp a year)",
            digits=1,
            showlegend=True,
            hovermode="closest",
        )
        for currency, nodes in list(by_currency.items())[:MOST_CURVES]
    ]


def market(source: Source) -> Section:
    return Section("Curves and smiles", [_curves(source), *_smiles(source)])


def data_issues(source: Source) -> Section:
    def issues(title: str, *, is_today: bool) -> Any:
        rows = [
            (
                words(kind),
                words(check),
                Cell(words(action), tone="bad" if is_error else ""),
                count,
                example,
            )
            for kind, check, action, is_error, count, example in source.rows(
                "issues", is_today=is_today
            ).rows
        ]
        headings = ["Where", "Check", "Action", "Cases", "For example"]
        return table(title, headings, rows, most=15, view="data_issues", is_wide=True)

    failures = table(
        "Trades that could not be priced",
        ["Trade", "Book", "Left out of", "Why"],
        source.rows("failures").rows,
        view="trade_failures",
        is_wide=True,
    )
    earlier = issues("In the history behind the scenarios", is_today=False)
    return Section("Data issues and caveats", [failures, issues("Today", is_today=True), earlier])
