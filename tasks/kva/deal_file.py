"""`tailbook indifference`: the price of a deal, from the moments in a TOML file."""

import math
from pathlib import Path
from typing import Annotated, Self

import numpy as np
import polars as pl
from pydantic import Field, model_validator

from tailbook.engine.kva.indifference import (
    Bank,
    Deal,
    DealTooLargeError,
    DependentInstrumentError,
    largest_size,
    raroc_price,
    whole_bank_price,
)
from tailbook.tasks.common.errors import InputError
from tailbook.tasks.settings.indifference import FundingRate, Multiplier
from tailbook.tasks.settings.reading import read_toml, validated
from tailbook.tasks.settings.sections import Section

Amount = Annotated[float, Field(ge=-1e50, le=1e50)]


class Instruments(Section):
    excess_return: list[Amount] = Field(min_length=1, max_length=1000)
    covariance: list[list[Amount]]


class DealTerms(Section):
    size: Amount = 1.0
    expected_payoff: Amount
    variance: Amount = Field(ge=0)
    covariance: list[Amount]


class DealFile(Section):
    capital: Amount = Field(gt=0)
    multiplier: Multiplier
    funding_rate: FundingRate
    instruments: Instruments
    deal: DealTerms

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        count, matrix = len(self.instruments.excess_return), self.instruments.covariance
        if [len(row) for row in matrix] != [count] * count:
            raise ValueError(f"`instruments.covariance` must be {count} rows of {count}")
        if not np.allclose(matrix, np.transpose(matrix), rtol=1e-12, atol=0):
            raise ValueError("`instruments.covariance` must be symmetric")
        if len(self.deal.covariance) != count:
            raise ValueError(
                f"`deal.covariance` must have {count} numbers, one for each instrument"
            )
        return self


def closed_form_prices(bank: Bank, deal: Deal) -> dict[str, float | None]:
    exact, largest = whole_bank_price(bank, deal), largest_size(bank, deal)
    return {
        "price": exact.total,
        "payoff": exact.payoff,
        "hedge": exact.hedge,
        "capital": exact.capital,
        "small_deal": whole_bank_price(bank, deal, small=True).total,
        "raroc": raroc_price(bank, deal),
        "raroc_small_deal": raroc_price(bank, deal, small=True),
        "hurdle_rate": bank.hurdle_rate,
        "largest_size": largest if math.isfinite(largest) else None,
    }


def prices_of_file(path: Path, size: float | None) -> pl.DataFrame:
    values = read_toml(path)
    if size is not None and isinstance(values.get("deal"), dict):
        values["deal"]["size"] = size
    file = validated(DealFile, values, path)
    market, terms = file.instruments, file.deal
    moments = np.array(market.covariance, dtype=float), np.array(market.excess_return, dtype=float)
    bank = Bank(file.capital, file.multiplier, file.funding_rate, *moments)
    deal = Deal(terms.expected_payoff, terms.variance, np.array(terms.covariance), terms.size)
    try:
        prices = closed_form_prices(bank, deal)
    except DealTooLargeError as error:
        raise InputError(
            f"{path}: a deal of size {deal.size:g} is too large for the capital, even hedged. "
            f"The largest that fits is {error.largest:.6g}."
        ) from None
    except DependentInstrumentError as error:
        raise InputError(
            f"{path}: `instruments.covariance` is not positive definite: instrument "
            f"{error.instrument + 1} has no risk beyond that of the earlier ones."
        ) from None
    except ValueError as error:
        raise InputError(f"{path}: {error}.") from None
    return pl.DataFrame([prices], schema=dict.fromkeys(prices, pl.Float64))
