"""Verdicts with no last stage."""

import numpy as np
import pytest

import jteamfp as jt
from jteamfp.forms.endless.evidence import ANOTHER_LIMIT
from tests.support import forms
from tests.support.markov_games import game_of

pytestmark = pytest.mark.slow


def test_the_advice_says_that_no_theorem_applies():
    ds = jt.simulate(forms.endless(), jt.ModelBased(jt.TeamFP(tau=0.5)), steps=200, trials=2)
    report = jt.diagnose(ds).isel(trial=0)
    assert not report["covered"]
    assert "no theorem for a Markov game with no last stage" in report["advice"].item()


def test_a_run_at_another_limit_is_not_told_to_run_on():
    """An agent may quit, or earn 0.01 and stay. At this tau, staying pays only if it is a habit."""
    rewards = np.array([[0, 0.01], [0, 0]])
    transitions = np.eye(2)[[[1, 0], [1, 1]]]
    game = game_of(rewards, transitions, horizon=None, discount=0.99, initial=[1, 0])
    learner = jt.ModelBased(jt.TeamFP(tau=0.1))
    assert jt.predicted_limit(game, learner).strategies[0][0, 1] < 0.6

    ds = jt.simulate(game, learner, steps=200_000, trials=1)
    assert ds["strategy"][0, 0, 0, 1] > 0.99
    report = jt.diagnose(ds).isel(trial=0)
    assert report["verdict"] == "unknown"
    assert ANOTHER_LIMIT in report["advice"].item()
