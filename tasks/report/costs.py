"""The sections on capital, its cost, and counterparty risk."""

from itertools import groupby

from tailbook.tasks.report import charts
from tailbook.tasks.report.parts import REGIME_TITLES, Section, completeness, light, table, words
from tailbook.tasks.report.source import Source
from tailbook.tasks.store.database import OFFICIAL, sql
from tailbook.tasks.store.published import fetch

MOST_SETS = 5
_ACRONYMS = {"girr", "csr", "ns", "snc", "sc", "eq", "fx", "drc", "rrao", "imcc", "ses"}


def _component(name: str) -> str:
    spelt = [word.upper() if word in _ACRONYMS else word for word in words(name).split()]
    return " ".join(spelt).replace("var", "VaR")


def capital(source: Source) -> Section:
    regimes = []
    for regime, rows in groupby(source.rows("capital").rows, key=lambda row: row[0]):
        _, names, values = zip(*rows, strict=True)
        unit = f"Capital ({source.currency})"
        regimes.append(
            charts.ranking(REGIME_TITLES[regime], list(map(_component, names)), values, unit)
        )
    desks = table(
        "Desks under the FRTB's internal model",
        ["Desk", "Days", "Exceptions at 99%", "At 97.5%", "P&L attribution", "Standing"],
        (
            (*row[:4], light(row[4]) if row[4] else "untested", row[5])
            for row in source.rows("desks").rows
        ),
        view="desk_tests",
        is_wide=True,
    )
    return Section("Regulatory capital", [*regimes, desks])


def kva(source: Source) -> Section:
    profile, trades = source.columns("kva_profile"), source.columns("kva_trades")
    traces = [
        charts.line(name, profile["date"], profile[column], number)
        for number, (name, column) in enumerate(
            (("Expected capital", "capital"), ("KVA still to come", "value"))
        )
    ]
    unit = f"Contribution to the linear KVA ({source.currency})"
    return Section(
        "The cost of capital",
        [
            charts.chart("Capital as the book runs off", traces, "", source.currency)
            if any(profile["capital"])
            else None,
            charts.ranking(
                "The trades that cost most, and save most",
                trades["trade_id"],
                trades["value"],
                unit,
            ),
        ],
    )


def xva(source: Source) -> Section:
    sets = fetch(
        source.connection, sql("summary_xva"), {"label": OFFICIAL, "as_of": source.known["as_of"]}
    )
    profiles = source.rows("exposures", most=MOST_SETS).rows
    shares, currency = source.columns("xva_trades"), source.currency
    exposures = [
        charts.chart(
            title,
            [
                charts.line(row[0][:40], row[1], row[column], number)
                for number, row in enumerate(profiles)
            ],
            "",
            f"Exposure ({currency})",
            showlegend=True,
            hovermode="closest",
        )
        for title, column in (
            ("Discounted expected positive exposure", 2),
            ("Potential future exposure", 3),
        )
    ]
    by_book = source.rows("xva_books")
    return Section(
        "Counterparty risk",
        [
            table(
                f"The netting sets with the largest CVA, in {currency}; a cost is positive",
                ["Netting set", "Counterparty", *sets.columns[2:-1], ""],
                ((*row, completeness(whole)) for *row, whole in sets.rows),
                most=10,
                view="xva",
                is_wide=True,
            ),
            *exposures,
            charts.ranking(
                "CVA, allocated to trades", shares["trade_id"], shares["value"], f"CVA ({currency})"
            ),
            table(
                "Allocated to books",
                ["Book", *by_book.columns[1:-1], ""],
                ((*row, completeness(whole)) for *row, whole in by_book.rows),
                most=10,
                view="xva_by_book",
            ),
        ],
    )
