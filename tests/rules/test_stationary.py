"""A stationary team's strategy, as it is given. Its labels are in `seam/test_stationary.py`."""

import numpy as np
import pytest

import jteamfp as jt
from tests.support import forms


def test_short_rows_are_padded():
    strategy = jt.Stationary([[0.5, 0.5], [0.2, 0.3, 0.5]]).strategy
    np.testing.assert_allclose(strategy, [[0.5, 0.5, 0], [0.2, 0.3, 0.5]])


def test_a_missing_strategy_is_refused():
    with pytest.raises(ValueError, match="missing its strategy"):
        jt.Stationary()


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        ([0.5, 0.5], r"has shape \(2,\), but team 0 needs \(6,\) or \(2, 3\)"),
        ([[0, 0, 1], [1, 0, 0]], "an action that team 0's agent lacks"),
    ],
)
def test_a_strategy_that_does_not_fit_its_team_is_refused(strategy, message):
    with pytest.raises(ValueError, match=message):
        jt.simulate(forms.tables(), [jt.Stationary(strategy), jt.TeamFP()], steps=1)
