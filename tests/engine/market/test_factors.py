from dataclasses import replace

import pytest

from tailbook.engine.market.factors import (
    CREDIT_SPREAD,
    CURVE,
    SERIES_TYPES,
    SMILE_LEVEL,
    FactorGroup,
    FactorType,
)
from tailbook.engine.market.market import Market
from tailbook.tasks.inputs.kinds import KINDS


@pytest.mark.parametrize(
    "choice", ["source", "shock", "risk_class", "frtb_type", "liquidity", "pnl_column"]
)
def test_a_factor_type_that_some_figure_has_no_place_for_is_refused(choice):
    with pytest.raises(ValueError, match=f"inflation has an unknown {choice}, 'cpi'"):
        replace(CREDIT_SPREAD, name="inflation", **{choice: "cpi"})


def test_an_undeclared_factor_is_not_taken_for_credit():
    with pytest.raises(TypeError, match="risk_class"):
        FactorType(name="inflation")
    with pytest.raises(AttributeError, match="risk_class"):
        Market("USD", None, {}, {}).risk_class(FactorGroup("inflation", "USD"))


@pytest.mark.parametrize("factor_type", [CURVE, SMILE_LEVEL, *SERIES_TYPES], ids=lambda t: t.name)
def test_a_factor_type_names_inputs_that_exist(factor_type):
    first = KINDS[factor_type.tables[0]]
    assert set(factor_type.tables) <= KINDS.keys()
    assert factor_type.column in [column.name for column in first.columns]
