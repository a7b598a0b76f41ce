"""The credit of each netting set's counterparty on one day."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from tailbook.engine.notices import Notice
from tailbook.engine.numerics.arrays import Ints
from tailbook.engine.time.dates import to_date
from tailbook.engine.xva.terms import Agreement, TermRates
from tailbook.tasks.market.hazard_curves import HazardCurves
from tailbook.tasks.validate.netting_sets import Agreements


@dataclass(frozen=True)
class DayCredit:
    """The hazard curves as they stand on the last of the scenarios' days."""

    curves: HazardCurves
    days: Ints
    max_fill_days: int

    def _last_quoted(self, agreement: Agreement) -> int | None:
        quoted = self.curves.get(agreement.counterparty.upper(), ())
        return max((day for day in quoted if self.days[0] <= day <= self.days[-1]), default=None)

    def curve(self, agreement: Agreement) -> TermRates | None:
        day = self._last_quoted(agreement)
        if day is None or (self.days > day).sum() > self.max_fill_days:
            return None
        return self.curves[agreement.counterparty.upper()][day]

    def applied(self, agreement: Agreement) -> Agreement:
        hazard = self.curve(agreement) or agreement.credit.hazard
        return replace(agreement, credit=replace(agreement.credit, hazard=hazard))

    def unused(self, agreements: Agreements) -> list[Notice]:
        """A misspelt counterparty would otherwise keep its flat rate unnoticed."""
        today, faced = (
            int(self.days[-1]),
            {a.counterparty.upper() for a in agreements.usable.values()},
        )
        detail = "no netting set faces this counterparty"
        return [
            Notice(today, "hazard_curves", name, "unused_curve", "info", "ignored", detail)
            for name, curves in self.curves.items()
            if today in curves and name not in faced
        ]

    def notices(self, agreement: Agreement) -> Iterator[Notice]:
        today, day = int(self.days[-1]), self._last_quoted(agreement)
        if day is not None and day < today:
            used = (
                "it is carried forward" if self.curve(agreement) else "the set's flat rate is used"
            )
            detail = f"the curve was last quoted on {to_date(day)}; {used}"
            yield Notice(
                today,
                "hazard_curves",
                agreement.counterparty,
                "old_curve",
                "warning",
                "flagged",
                detail,
            )
