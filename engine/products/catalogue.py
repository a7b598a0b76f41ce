"""Every product, and what can be said of trades of any of them."""

import pkgutil
from collections.abc import Callable, Iterator
from importlib import import_module

import numpy as np

from tailbook.engine import products
from tailbook.engine.instruments.instruments import Instruments, joined, of_trades
from tailbook.engine.numerics.arrays import Bools, Ints
from tailbook.engine.products.product import Product, ReferenceData
from tailbook.engine.products.trades import Trades
from tailbook.engine.time.dates import NO_DAY


class UnknownProductError(ValueError):
    """No file of this folder declares it."""


def _declared() -> Iterator[Product]:
    for found in pkgutil.iter_modules(products.__path__, f"{products.__name__}."):
        if product := getattr(import_module(found.name), "PRODUCT", None):
            yield product


PRODUCTS = {product.name: product for product in _declared()}


def product_named(name: str) -> Product:
    if name not in PRODUCTS:
        raise UnknownProductError(f"{name!r} is not one of {', '.join(PRODUCTS)}")
    return PRODUCTS[name]


def names_where(condition: Callable[[Product], bool]) -> list[str]:
    return [name for name, product in PRODUCTS.items() if condition(product)]


def by_product(trades: Trades) -> Iterator[tuple[Product, Ints]]:
    is_left = np.ones(len(trades), dtype=np.bool_)
    while is_left.any():
        name = str(trades.product[is_left.argmax()])
        members = np.flatnonzero(trades.product == name)
        is_left[members] = False
        yield product_named(name), members


def resolve(trades: Trades, reference: ReferenceData) -> Instruments:
    """Trades of one pricing group."""
    return joined(
        of_trades(product.resolve(trades[members], reference), members)
        for product, members in sorted(by_product(trades), key=lambda pair: pair[0].name)
    )


def have_fixed_dates(trades: Trades) -> bool:
    """Whether they resolve into the same instruments on every day."""
    return all(
        not product.first_date or getattr(trades, product.first_date).is_date[members].all()
        for product, members in by_product(trades)
    )


def is_restruck(trades: Trades) -> Bools:
    """Written in tenors or from ATM, so that each day's is another contract."""
    has_start = trades.start.is_absent & (trades.booked != NO_DAY)
    has_start |= np.isin(trades.product, names_where(lambda one: one.underlying != "index"))
    is_dated = trades.expiry.is_date | trades.start.is_date | (trades.maturity.is_date & has_start)
    has_cash_flows = np.isin(trades.product, names_where(lambda one: one.has_cash_flows))
    restruck: Bools = (~is_dated | trades.strike_is_offset) & has_cash_flows
    return restruck
