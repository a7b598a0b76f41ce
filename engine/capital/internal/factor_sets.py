"""Which risk factors move in each scenario set of the FRTB's internal model (MAR33)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tailbook.engine.capital.issuers import HIGH_GRADES, SMALL_CAP_BUCKETS, Issuers
from tailbook.engine.market.factors import FactorGroup
from tailbook.engine.numerics.arrays import Bools
from tailbook.engine.scenarios.base_market import BaseMarket
from tailbook.engine.sensitivities.stress import keys_of

ALL_CLASSES = "all"
Selection = dict[FactorGroup, Bools]  # the series that move


class SetName(NamedTuple):
    """For a modelled set, `horizon` is the shortest that it holds. For the stress of a factor that
    is not modelled, it is that factor's, and `risk_class` is how its charge is aggregated."""

    period: str  # full_current, reduced_current or reduced_stress; or current or stress
    risk_class: str
    horizon: int
    factor: str = ""


def liquidity_days(base_market: BaseMarket, group: FactorGroup, issuers: Issuers) -> int:
    """MAR33.12"""
    market, name, rules = base_market.market, group.name, issuers.rules
    category: str = group.type.liquidity
    if category == "rates":
        specified = (*rules.frtb.rates.specified_currencies, market.base_currency)
        category = "specified_rates" if name in specified else "other_rates"
    elif category.startswith("price") and market.is_pair(name):
        is_specified = {name[:3], name[3:]} <= set(rules.frtb.fx.specified_currencies)
        of_spot = "specified_fx" if is_specified else "other_fx"
        category = of_spot if category == "price" else "fx_vol"
    elif category.startswith("price"):
        is_small = issuers.of(name, "equity_bucket").equity_bucket in SMALL_CAP_BUCKETS
        category = category.replace("price", "small_equity" if is_small else "large_equity")
    elif category == "credit":
        issuer = issuers.of(name, "rating")
        grade = "high_grade" if issuer.rating in HIGH_GRADES else "high_yield"
        category = f"{grade}_{'sovereign' if issuer.issuer_type == 'SOVEREIGN' else 'corporate'}"
    return rules.internal.liquidity_days[category]


@dataclass(frozen=True)
class FactorSets:
    modellable: Selection
    days: dict[FactorGroup, int]
    classes: dict[FactorGroup, str]
    stressed: dict[tuple[str, int, str], Selection]  # by aggregation, horizon and name
    unused: set[str]  # the marks that fit no factor

    @classmethod
    def of(
        cls, base_market: BaseMarket, issuers: Issuers, marked: Mapping[str, bool]
    ) -> "FactorSets":
        """`marked` holds the keys of what is not modellable, and whether each is idiosyncratic.
        The factors of one market under one key are stressed together."""
        rules, modellable, unused = issuers.rules.internal, {}, set(marked)
        days = {group: liquidity_days(base_market, group, issuers) for group in base_market.factors}
        classes = {
            b: base_market.market.risk_class(b).removesuffix("_vol") for b in base_market.factors
        }
        stressed: dict[tuple[str, int, str], Selection] = {}
        for group in base_market.factors:
            keys = keys_of(base_market, group)
            modellable[group] = np.ones(len(keys), dtype=np.bool_)
            for series, named_by in enumerate(keys):
                unused -= set(named_by)
                if key := next((key for key in named_by if key in marked), None):
                    aggregation = classes[group] if marked[key] else "other"
                    least = rules.idiosyncratic_credit_days if aggregation == "credit" else 0
                    horizon = max(days[group], rules.least_stress_days, least)
                    moving = stressed.setdefault(
                        (aggregation, horizon, max(key, named_by[1], key=len)), {}
                    )
                    moving.setdefault(group, np.zeros(len(keys), dtype=np.bool_))[series] = True
                    modellable[group][series] = False
        modellable = {group: series for group, series in modellable.items() if series.any()}
        return cls(modellable, days, classes, stressed, unused)

    def from_horizon(self, horizon: int, of_class: str = ALL_CLASSES) -> list[FactorGroup]:
        return [
            group
            for group in self.modellable
            if self.days[group] >= horizon and of_class in (ALL_CLASSES, self.classes[group])
        ]

    def modelled(self, horizons: list[int]) -> Iterator[tuple[str, int, list[FactorGroup]]]:
        for of_class in (ALL_CLASSES, *sorted(set(self.classes.values()))):
            for horizon in horizons:
                yield of_class, horizon, self.from_horizon(horizon, of_class)
