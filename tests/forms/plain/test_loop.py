"""The plain loop is Algorithm 1 as it reads in the paper, and the tuned loops play as it does."""

import numpy as np
import pytest

import jteamfp as jt
from jteamfp.seam import registry
from jteamfp.seam.registry import form_of
from tests.support import turnout

LEARNERS = [
    jt.TeamFP(tau=0.1),
    jt.IndependentTeamFP(tau=0.1, delta=0.5, step_size=jt.Decay(power=0.7)),
    jt.MultiplicativeWeights(),
    jt.QLearning(),
]


@pytest.mark.parametrize("learner", LEARNERS, ids=lambda learner: type(learner).__name__)
def test_a_game_of_features_plays_as_its_tables_do(learner, monkeypatch):
    monkeypatch.setitem(registry.FORMS, "turnout", turnout.HOME)
    game = turnout.turnout()
    tables = form_of(game).listed("the test").game
    options = {"steps": 300, "trials": 2, "record": jt.Record(actions=True, payoffs=True)}
    plain = jt.simulate(game, learner, **options)
    tuned = jt.simulate(tables, learner, **options)

    choices = []
    for team, actions in enumerate(game.actions):
        choices.append(jt.joint_actions(actions)[tuned["played"].sel(team=team)])
    np.testing.assert_array_equal(plain["played"], np.concatenate(choices, axis=-1))
    for name in ("team_tng", "payoff", "marginal"):
        np.testing.assert_allclose(plain[name], tuned[name], atol=1e-5)
