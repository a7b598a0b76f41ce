"""The keys of the settings that match nothing in a date's book or market.

A stage that is on checks some of its own: a stress test its factors, capital its desks and factors,
and XVA its correlations. Limits and source rules are checked when the date is published.
"""

from collections.abc import Collection, Iterable, Iterator
from functools import cached_property

from tailbook.engine.market.conventions import BUILT_IN
from tailbook.engine.market.factors import SPOT
from tailbook.engine.notices import Notice, nearest
from tailbook.engine.sensitivities.stress import factor_keys
from tailbook.engine.time.dates import to_day
from tailbook.tasks.capital.model import capital_model
from tailbook.tasks.risk.scenarios import DayBook
from tailbook.tasks.run.unused_proxies import unused_proxies
from tailbook.tasks.settings import Settings
from tailbook.tasks.validate.netting_sets import Agreements

# The key, and why it has no effect.
Unused = Iterator[tuple[str, str]]


def _unknown(setting: str, keys: Iterable[str], known: Collection[str], why: str) -> Unused:
    for key in keys:
        if key not in known:
            yield f"{setting}.{key}", why + nearest(key, known)


class _Names:
    """What there is to name on one date."""

    def __init__(self, book: DayBook) -> None:
        self.book, self.market, self.row = book, book.base_market.market, book.base_market.row

    @cached_property
    def prices(self) -> set[str]:
        quoted = (one for one in self.market.series if self.market.has(one, self.row))
        return {one.name for one in (*quoted, *self.book.requirements) if one.type == SPOT}

    @cached_property
    def stocks(self) -> set[str]:
        return {name for name in self.prices if not self.market.is_pair(name)}

    @cached_property
    def curves(self) -> set[str]:
        return {
            one.currency
            for one, history in self.market.curves.items()
            if not isinstance(one, str) and history.exists[self.row]
        }

    @cached_property
    def currencies(self) -> set[str]:
        paired = {code for pair in self.prices - self.stocks for code in (pair[:3], pair[3:])}
        return {self.market.base_currency, *self.curves, *paired, *self.book.held.trades.currency}

    @cached_property
    def factors(self) -> set[str]:
        return factor_keys(self.book.base_market)


def _of_the_market(settings: Settings, names: _Names) -> Unused:
    yield from unused_proxies(settings, names.market, names.row)
    if keys := settings.dividend_yields:
        yield from _unknown(
            "dividend_yields", keys, names.stocks, "no such stock is held or quoted"
        )
    if keys := settings.kva.drifts:
        yield from _unknown("kva.drifts", keys, names.prices, "no such price is held or quoted")
    for code, kind in settings.curves.sources.items():
        yield from _unknown("curves.sources", [code], names.curves, f"{code} has no {kind}")
    for code, chosen in settings.currencies.items():
        unquoted = [
            index
            for index in chosen.discount_indices
            if code not in BUILT_IN or index not in BUILT_IN[code].discount_indices
        ]
        discounting = names.market.discount_history(code)
        if code not in names.currencies:
            yield from _unknown(
                "currencies", [code], names.currencies, "no trade or quote is in it"
            )
        elif unquoted and not (discounting and discounting.exists[names.row]):
            yield (
                f"currencies.{code}.discount_indices",
                f"no curve is quoted on {', '.join(unquoted)}",
            )


def _of_the_book(settings: Settings, names: _Names, *, has_xva: bool) -> Unused:
    capital, regimes = settings.capital, settings.needed_regimes(names.book.portfolio.day)
    no_factor = "the book has no such factor"
    for test in settings.stress:
        for key in test.shocks:
            if " " not in key and key.upper() not in names.factors:
                yield f"stress.{test.name}.{key}", "the book has no factor of this class"
    for setting in ("non_modellable", "idiosyncratic", "not_reduced"):
        if (keys := getattr(capital, setting)) and "frtb_ima" not in regimes:
            yield from _unknown(f"capital.{setting}", keys, names.factors, no_factor)
    if capital.standardised_desks and not regimes:
        desks = set(map(capital_model(settings).desk_of, names.book.held.books.leaves))
        yield from _unknown(
            "capital.standardised_desks", capital.standardised_desks, desks, "it is no desk"
        )
    for key in () if has_xva else settings.xva.correlations:
        known = names.prices | names.currencies
        for name in key.split():
            if name not in known and not names.market.is_pair(name):
                yield (
                    f"xva.correlations.{key}",
                    f"{name} is not held or quoted{nearest(name, known)}",
                )


def unused_keys(settings: Settings, book: DayBook, agreements: Agreements) -> list[Notice]:
    names, first = _Names(book), settings.xva.first_date
    has_xva = bool(agreements) and not (first and book.portfolio.day < to_day(first))
    found = (*_of_the_market(settings, names), *_of_the_book(settings, names, has_xva=has_xva))
    return [
        Notice(book.portfolio.day, "settings", key, "unused_key", "warning", "ignored", why)
        for key, why in found
    ]
