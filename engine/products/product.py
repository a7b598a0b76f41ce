"""What a product declares. A file in this folder that sets `PRODUCT` is found by the catalogue."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

from tailbook.engine.instruments.instruments import Instruments
from tailbook.engine.market.conventions import SwapConvention
from tailbook.engine.market.indices import RateIndex
from tailbook.engine.products.trades import Trades


@dataclass(frozen=True)
class ReferenceData:
    """What trades of one currency are resolved against."""

    day: int  # terms that are written as tenors count from it
    currency: str
    conventions: Mapping[str, SwapConvention]

    @property
    def convention(self) -> SwapConvention:
        return self.conventions[self.currency]

    @property
    def index(self) -> RateIndex:
        return self.convention.rate_index(self.currency)


@dataclass(frozen=True, kw_only=True)
class Product:
    name: str
    resolve: Callable[[Trades, ReferenceData], Instruments]
    underlying: Literal["index", "issuer", "spot"]  # what the column of that name holds
    required: tuple[str | tuple[str, ...], ...]  # columns; of a tuple, any one
    first_date: Literal["expiry", "start"] | None  # the term from which the others count
    sides: tuple[str, ...] = ()
    has_options: bool = False
    takes_frequency: bool = False
    other_names: tuple[str, ...] = ()  # as files spell it

    @property
    def has_cash_flows(self) -> bool:
        """If not, it needs no curve and no conventions."""
        return self.first_date is not None

    @property
    def strike_is_rate(self) -> bool:
        return self.underlying != "spot"

    @property
    def pricing_group(self) -> str:
        """All products on a currency's rates are priced together, to share its discount factors."""
        return "swap" if self.underlying == "index" else self.name
