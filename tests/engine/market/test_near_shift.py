"""A quote just above the model's lowest rate must not bend the smile unflagged."""

import numpy as np
import pytest

from support.markets import history_of, periods, rates_model, vol_quotes
from support.peers import printed_sabr_vol
from tailbook.engine.market.nodes import Nodes
from tailbook.engine.models.sabr import normal_vol

OFFSETS = np.array([-200, -100, -50, -25, 0, 25, 50, 100, 200]) / 1e4
PARABOLA = 0.007 + 0.03 * OFFSETS + 2 * OFFSETS**2
RATE = -0.005


def fit(vols, shift, beta=0.5):
    """The forward, the fitted vols from -100bp up, and what is said of strikes near the shift."""
    history, notices = history_of(
        rates_model(beta=beta, shift=shift),
        np.array([19523]),
        np.array([[RATE]]),
        vol_quotes(np.array([[vols]]), OFFSETS),
        tenors=periods("10Y"),
        nodes=Nodes.of((periods("1Y 5Y"),)),
    )
    cube = history.smiles
    forward, expiry = cube.forward[0], cube.expiry[0]
    strikes = forward + OFFSETS[1:]
    fitted = normal_vol(forward, strikes, expiry, cube.smiles[0], beta=beta, shift=shift)
    return forward[0], fitted, [n.action for n in notices if n.check_name == "strike_near_shift"]


def shift_leaving(room):
    return 0.02 + room - fit(PARABOLA, 0.1)[0]


@pytest.mark.parametrize("room_bp", [0.5, 5, 20, 50])
def test_the_other_strikes_keep_their_quotes(room_bp):
    shift = shift_leaving(room_bp / 1e4)
    _, fitted, actions = fit(PARABOLA, shift)
    assert actions[0] == "ignored"
    assert fitted == pytest.approx(fit([np.nan, *PARABOLA[1:]], shift)[1], abs=1e-12)
    assert fitted == pytest.approx(PARABOLA[1:], abs=0.5e-4)


@pytest.mark.parametrize("room_bp", [70, 100, 150])
def test_further_up_it_is_used_and_any_pull_is_flagged(room_bp):
    shift, raised = shift_leaving(room_bp / 1e4), PARABOLA + 5e-4 * (OFFSETS == -0.02)
    _, fitted, actions = fit(raised, shift)
    assert np.abs(fitted - fit([np.nan, *raised[1:]], shift)[1]).max() > 0.5e-4
    assert actions == ["flagged"]


def test_a_quote_that_the_model_can_reach_is_kept():
    shift = shift_leaving(0.002)
    f = 0.022
    vols = [printed_sabr_vol(f, f + x + 1e-9, 1.0, 0.05, 0.5, -0.1, 0.4, 0.0) for x in OFFSETS]
    assert fit(vols, shift)[2] == []


def test_nothing_is_near_a_distant_shift_or_a_normal_backbone():
    assert fit(PARABOLA, 0.06)[2] == fit(PARABOLA, shift_leaving(0.0005), beta=0.0)[2] == []
