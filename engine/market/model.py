"""The choices that turn one index's quotes into curves and smiles."""

from dataclasses import dataclass

from tailbook.engine.market.conventions import Interpolation, SwapConvention
from tailbook.engine.market.indices import RateIndex
from tailbook.engine.models.sabr import Backbone


@dataclass(frozen=True)
class RatesModel:
    currency: str
    convention: SwapConvention
    interpolation: Interpolation
    backbone: Backbone
    default_rho: float
    default_nu: float
    max_fill_days: int
    max_smile_error: float

    @property
    def index(self) -> RateIndex:
        return self.convention.rate_index(self.currency)

    @property
    def warm_up_days(self) -> int:
        """A filled vol starts from an older vol, whose forward may rest on a filled rate.

        In the market's own business days. Each fill can be carried on over a holiday.
        """
        return 2 * (self.max_fill_days + 1)
