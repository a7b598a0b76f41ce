"""A straddle: a payer and a receiver swaption on the same terms."""

from dataclasses import replace

from tailbook.engine.instruments.instruments import Instruments, joined
from tailbook.engine.products import swaption
from tailbook.engine.products.product import ReferenceData
from tailbook.engine.products.trades import PAYER, RECEIVER, Trades


def resolve(trades: Trades, reference: ReferenceData) -> Instruments:
    return joined(swaption.resolve(trades.on_side(side), reference) for side in (PAYER, RECEIVER))


PRODUCT = replace(
    swaption.PRODUCT,
    name="straddle",
    resolve=resolve,
    required=("expiry", "maturity", "strike"),
    sides=(),
    other_names=("swaption_straddle",),
)
