"""The ids by which a market holds its curves, cubes and prices."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True, order=True)
class IndexId:
    """A floating rate index. It is also the id of its forward curve and of its cube of smiles."""

    currency: str
    name: str


@dataclass(frozen=True, order=True)
class DiscountId:
    """The curve that discounts payments in one currency under collateral in another."""

    currency: str
    collateral: str

    @classmethod
    def domestic(cls, currency: str) -> "DiscountId":
        return cls(currency, currency)


CurveId: TypeAlias = IndexId | DiscountId
# The id of a price, of its surface of option vols and of an issuer's credit is the symbol.
MarketId: TypeAlias = CurveId | str


def standard_index(curves: Iterable[MarketId], currency: str) -> IndexId:
    """A currency's first index. Its curve also discounts, where there is no discount curve."""
    indices = (one for one in curves if isinstance(one, IndexId) and one.currency == currency)
    return next(indices, IndexId(currency, ""))
