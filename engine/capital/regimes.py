"""The charge of every book under each regime. A book is charged as if it stood alone."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from tailbook.engine.capital.basel.charges import basel_charge
from tailbook.engine.capital.basel.positions import Methods
from tailbook.engine.capital.charge import Charge, Regime
from tailbook.engine.capital.exposures import joined
from tailbook.engine.capital.frtb.risk_factors import RiskWeights
from tailbook.engine.capital.frtb.standardised import Standardised, standardised
from tailbook.engine.capital.inputs import CapitalInputs
from tailbook.engine.capital.internal import formulas
from tailbook.engine.capital.internal.defaults import DefaultModel, default_charges
from tailbook.engine.capital.internal.desks import Standing
from tailbook.engine.capital.internal.formulas import Fallbacks, Record
from tailbook.engine.capital.internal.scenario_sets import CURRENT_VAR, STRESSED_VAR, measured
from tailbook.engine.capital.internal.shortfall import Shortfalls, portfolio_pnl
from tailbook.engine.capital.rules import Rules
from tailbook.engine.measures.assessment import Reading
from tailbook.engine.measures.estimators import Estimator, Measure
from tailbook.engine.numerics.arrays import Bools, Floats

_NO_RECORD = Record()


@dataclass(frozen=True)
class CapitalModel:
    rules: Rules
    weights: RiskWeights
    methods: Methods
    estimator: Estimator
    defaults: DefaultModel
    default_probabilities: Mapping[str, float]  # by rating
    non_modellable: Mapping[str, bool]  # and whether it is idiosyncratic
    not_reduced: frozenset[str]
    desk_level: int
    standardised_desks: frozenset[str]

    def desk_of(self, leaf: str) -> str:
        return "/".join(leaf.split("/")[: self.desk_level])


@dataclass(frozen=True)
class Past:
    """What earlier days, and charges that were supplied, add to those of the day's inputs."""

    records: Mapping[str, Record] = field(default_factory=dict)  # by book
    standings: Mapping[str, Standing] = field(default_factory=dict)  # by desk
    supplied: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # by book


def frtb_standardised(inputs: CapitalInputs, model: CapitalModel) -> Standardised:
    members, both = inputs.members, joined(inputs.sensitivities, inputs.supplied).netted()
    return standardised(both.of_portfolios(members), len(members), model.weights)


def standardised_charges(found: Standardised) -> list[Charge]:
    """A book lists only the components that it has."""
    return [
        Charge(
            {name: float(one[book]) for name, one in found.components.items() if one[book]},
            {name: float(one[book]) for name, one in found.workings.items()},
        )
        for book in range(len(found.total))
    ]


def stressed_vars(inputs: CapitalInputs, model: CapitalModel) -> Floats:
    """[book], over one day."""
    measure = Measure("var", model.rules.internal.var_confidence, model.estimator)
    return measured(portfolio_pnl(inputs.pnl[STRESSED_VAR], inputs.members), measure)


def _basel_2_5(
    inputs: CapitalInputs, model: CapitalModel, past: Past, var: Reading
) -> list[Charge]:
    current = var.figures(portfolio_pnl(inputs.pnl[CURRENT_VAR], inputs.members))[:, 0].tolist()
    stressed, rules = stressed_vars(inputs, model).tolist(), model.rules.internal
    return [
        formulas.basel_2_5(
            now, then, past.supplied.get(book, {}), past.records.get(book, _NO_RECORD), rules
        )
        for book, now, then in zip(inputs.books.names, current, stressed, strict=True)
    ]


def _fallbacks(
    inputs: CapitalInputs, model: CapitalModel, is_modelled: Bools, is_amber: Bools
) -> list[Fallbacks]:
    """Supplied sensitivities are of trades that the model cannot price, so they lie outside it."""
    members, leaves = inputs.members, len(inputs.leaves)
    desks = np.array([model.desk_of(leaf) for leaf in inputs.leaves])
    # A book's part of a desk is the desk, or the book itself.
    of_desks = (np.unique(desks)[:, None] == desks) & is_modelled
    portfolios = np.vstack(
        [
            np.hstack([members, members]),
            np.hstack([members & ~is_modelled, members]),
            np.pad(np.vstack([members & is_modelled, of_desks]), [(0, 0), (0, leaves)]),
        ]
    )
    both = joined(inputs.sensitivities, inputs.supplied.netted(leaves + np.arange(leaves))).netted()
    totals = standardised(both.of_portfolios(portfolios), len(portfolios), model.weights).total
    whole, outside, modelled, by_desk = np.split(totals, len(members) * np.arange(1, 4))
    found = []
    for book, held in enumerate(members):
        own, amber = (
            by_desk[(of_desks & one).any(axis=1)].sum() for one in (held, held & is_amber)
        )
        share = amber / own if own else 0.0
        found.append(Fallbacks(whole[book], modelled[book], outside[book], share))
    return found


def frtb_internal(inputs: CapitalInputs, model: CapitalModel, past: Past) -> list[Charge]:
    rules, desks = model.rules.internal, [model.desk_of(leaf) for leaf in inputs.leaves]
    standings = np.array(
        [
            "standardised" if desk in model.standardised_desks else past.standings.get(desk, "")
            for desk in desks
        ],
        dtype=np.str_,
    )
    is_modelled = standings != "standardised"
    scope = inputs.members & is_modelled
    shortfalls = Shortfalls(inputs.pnl, scope, model.estimator, rules)
    jumps = inputs.jumps.of_portfolios(scope)
    drc = default_charges(jumps, len(scope), model.defaults, rules.default_confidence).tolist()
    fallbacks, charges = _fallbacks(inputs, model, is_modelled, standings == "surcharged"), []
    for row, (book, sa) in enumerate(zip(inputs.books.names, fallbacks, strict=True)):
        record, today = past.records.get(book, _NO_RECORD), shortfalls.of(row)
        if not today.is_known:
            charges.append(today)
            continue
        components, workings, doubts = {}, {"sa_all_desks": sa.whole}, dict(today.doubts)
        if sa.modelled or today.total:
            spot = today.components | {"drc": drc[row]}
            components = formulas.model_components(**spot, record=record, rules=rules)
            workings |= spot | today.workings | {"sa_modelled_desks": sa.modelled}
            workings["exceptions"] = record.exceptions
            workings["multiplier"] = record.multiplier(rules.es_multipliers)
        if row == 0 and "explained_share" in workings:
            share = record.average("explained_share", workings["explained_share"])
            if share < rules.least_explained_share:
                doubts["reduced_set"] = (
                    f"the reduced set of factors explains {share:.0%} of the ES, and must explain "
                    f"{rules.least_explained_share:.0%}. Load the history of more factors"
                )
        charges.append(Charge(formulas.with_desks(components, sa, rules), workings, doubts))
    return charges


def charges_of(
    regime: Regime, inputs: CapitalInputs, model: CapitalModel, past: Past, var: Reading
) -> dict[str, Charge]:
    """By book. `var` reads the VaR from the official scenarios."""
    if regime == "basel_2_5":
        charges = _basel_2_5(inputs, model, past, var)
    elif regime == "frtb_ima":
        charges = frtb_internal(inputs, model, past)
    elif regime == "frtb_sa":
        charges = standardised_charges(frtb_standardised(inputs, model))
    else:
        members = inputs.members
        amounts = inputs.positions.of_portfolios(members).by_owner(len(members))
        charges = [basel_charge(one, model.rules.basel, model.methods) for one in amounts]
    return dict(zip(inputs.books.names, charges, strict=True))
