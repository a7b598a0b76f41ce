"""What others supply to a day's capital: sensitivities and charges."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from tailbook.engine.capital.exposures import Exposures
from tailbook.engine.capital.inputs import CapitalInputs
from tailbook.engine.capital.internal.formulas import Record
from tailbook.engine.measures.hierarchy import Hierarchy, parent_of
from tailbook.engine.notices import Notice
from tailbook.engine.numerics.arrays import Ints
from tailbook.engine.time.dates import to_date
from tailbook.tasks.capital.exposures import crif_exposures
from tailbook.tasks.common.frames import day_numbers


@dataclass(frozen=True)
class Supplied:
    """As it stands on the last of `days`."""

    tables: dict[str, pl.DataFrame]
    days: Ints
    max_fill_days: int
    average_days: int

    @property
    def _lives(self) -> dict[str, int]:
        """For how many days a figure of each kind counts."""
        return {"crif": self.max_fill_days + 1, "capital_charges": self.average_days}

    @property
    def first_days(self) -> dict[str, int]:
        return {kind: int(self.days[-2 * lasts :][0]) for kind, lasts in self._lives.items()}

    def _recent(self, kind: str, days: int) -> pl.DataFrame:
        first, last = to_date(self.days[-days:][0]), to_date(self.days[-1])
        return self.tables[kind].filter(pl.col("date").is_between(first, last))

    @cached_property
    def _crif(self) -> pl.DataFrame:
        """Each book's latest."""
        rows = self._recent("crif", self._lives["crif"])
        rows = rows.filter(pl.col("date") == pl.col("date").max().over("book"))
        return rows.sort(pl.all())

    @cached_property
    def by_trade(self) -> tuple[pl.DataFrame, Hierarchy, Exposures]:
        """The trades' names, their books, and their sensitivities."""
        rows = self._crif.filter(pl.col("amount") != 0)
        trades, exposures = crif_exposures(rows)
        leaves = trades["book"].unique().sort()
        leaf = day_numbers(leaves.search_sorted(trades["book"]))
        return trades, Hierarchy.of(leaves.to_list(), leaf), exposures

    def sensitivities(self) -> CapitalInputs:
        _, books, exposures = self.by_trade
        return CapitalInputs(books.leaves, supplied=exposures.netted(books.leaf))

    def charges(self) -> dict[str, dict[str, float]]:
        """By book. One with no figure of its own takes the sum of its parts'."""
        rows, own = self._recent("capital_charges", self.average_days).sort("date"), {}
        for book, charge, amounts in rows.group_by("book", "charge").agg("amount").rows():
            *earlier, latest = amounts
            average = Record(earlier={charge: earlier}).average(charge, latest)
            own[book, charge] = latest if charge == "specific_risk" else max(latest, average)
        found: dict[str, dict[str, float]] = defaultdict(dict)
        for (book, charge), amount in sorted(own.items()):
            found[book][charge] = amount
            while book != "total" and (book := parent_of(book), charge) not in own:
                found[book][charge] = found[book].get(charge, 0.0) + amount
        return dict(found)

    def notices(self) -> list[Notice]:
        """Of what is carried forward, and for as long again of what has lapsed."""
        today, found = int(self.days[-1]), []
        for kind, lasts in self._lives.items():
            keys = ["book", "charge"] if kind == "capital_charges" else ["book"]
            latest = self._recent(kind, 2 * lasts).group_by(keys).agg(pl.max("date")).sort(keys)
            for *names, date in latest.rows():
                key, detail = " ".join(names), f"it was last supplied for {date}"
                if date < to_date(self.days[-lasts:][0]):
                    detail += ", and is no longer in the capital"
                    found.append(Notice(today, kind, key, "lapsed", "warning", "ignored", detail))
                elif kind == "crif" and date < to_date(today):
                    found.append(
                        Notice(today, kind, key, "missing", "warning", "carried_forward", detail)
                    )
        return found

    @property
    def digest(self) -> bytes:
        crif = self._crif.write_csv()
        return repr((crif, self.charges(), self.notices())).encode()
