"""The checks of the strategies that a user passes."""

import numpy as np
import pytest

import jteamfp as jt
from tests import examples


@pytest.mark.parametrize(
    ("strategies", "message"),
    [
        ([[0.5, 0.5]], "none missing"),
        ([[0.5, 0.6], [1, 0, 0]], "sums to 1.1"),
        ([[1.5, -0.5], [1, 0, 0]], "-0.5"),
        ([[1, 0], [1, 0]], "shape"),
    ],
)
def test_bad_strategies_are_refused(strategies, message):
    game = examples.duel(np.array([[1.0, -2, 0], [0.5, 3, -1]]))
    with pytest.raises(ValueError, match=message):
        jt.team_nash_gap(game, strategies)
