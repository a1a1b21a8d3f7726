"""A game that is given by its features alone has the exact answers of its table written out."""

import itertools

import numpy as np
import pytest

import jteamfp as jt
from jteamfp.seam import registry
from tests.support import turnout


@pytest.fixture(autouse=True)
def with_the_toy_form(monkeypatch):
    monkeypatch.setitem(registry.FORMS, "turnout", turnout.HOME)


def features_by_hand(team):
    joint_actions = np.array(list(itertools.product(*map(range, team))))
    share = (joint_actions > 0).mean(axis=1)
    return np.c_[share, share**2]


@pytest.mark.parametrize("seed", range(8))
def test_the_gap_the_value_and_the_limit(seed):
    game = turnout.turnout(seed)
    rows, columns = (features_by_hand(team) for team in game.actions)
    table = rows @ game.stakes @ columns.T
    tables = jt.TeamGame.from_potentials(game.actions, {(0, 1): table, (1, 0): -table.T})

    np.testing.assert_allclose(jt.solve(game).values, jt.solve(tables).values, atol=1e-6)

    ours = jt.predicted_limit(game, jt.TeamFP(tau=0.05))
    theirs = jt.predicted_limit(tables, jt.TeamFP(tau=0.05))
    mean_features = [theirs.strategies[0] @ rows, theirs.strategies[1] @ columns]
    np.testing.assert_allclose(ours.strategies, mean_features, atol=1e-6)
    np.testing.assert_allclose(jt.team_nash_gap(game, mean_features), theirs.team_tng, atol=1e-6)
