"""The capital model that the settings choose."""

from tailbook.engine.capital.basel.positions import Methods
from tailbook.engine.capital.frtb.risk_factors import RiskWeights
from tailbook.engine.capital.internal.defaults import DefaultModel
from tailbook.engine.capital.regimes import CapitalModel
from tailbook.engine.measures.estimators import RANKING
from tailbook.tasks.settings import Settings
from tailbook.tasks.settings.rule_files import rules


def capital_model(settings: Settings) -> CapitalModel:
    """Stress is read by rank, since a fitted distribution would smooth away what it is after."""
    chosen, currency, estimator = (
        settings.capital,
        settings.base_currency,
        settings.measures.estimator,
    )
    default = chosen.default
    return CapitalModel(
        rules(),
        RiskWeights(rules().frtb, currency, chosen.currency_relief),
        Methods(currency, rates=chosen.rates, options=chosen.options),
        estimator if estimator in RANKING else "order_statistic",
        DefaultModel(
            default.region_correlation, default.sector_correlation, default.draws, default.seed
        ),
        default.probabilities,
        dict.fromkeys(chosen.non_modellable, False) | dict.fromkeys(chosen.idiosyncratic, True),
        frozenset(chosen.not_reduced),
        chosen.desk_level,
        frozenset(chosen.standardised_desks),
    )
