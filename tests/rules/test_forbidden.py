"""No rule starts at a forbidden action or plays one, although its agents may move at once."""

import numpy as np
import pytest

import jteamfp as jt
from tests import examples
from tests.support.markov_replays import one_stage

ACTIONS = jt.Record(actions=True)
ALL_AT_ONCE = [
    jt.IndependentTeamFP(tau=1, delta=1),
    jt.MultiplicativeWeights(),
    jt.RegretMatching(),
    jt.QLearning(tau=1),
]


def tempting(team, allowed, teams):
    """Return a game of separate teams, each of which would earn most at its forbidden actions."""
    payoffs = np.where(allowed, 0.0, 5.0)
    potentials = {(index,): payoffs for index in range(teams)}
    return jt.TeamGame.from_potentials([team] * teams, potentials, allowed=[allowed] * teams)


def assert_plays_all_that_is_allowed_and_no_more(game, learners, allowed):
    """Many short trials try many starts too."""
    ds = jt.simulate(game, learners, steps=30, trials=100, record=ACTIONS)
    for team in range(len(learners)):
        played = np.unique(ds["played"].sel(team=team))
        assert played.tolist() == np.flatnonzero(allowed).tolist(), learners[team]


# In each of these, two agents can each make an allowed move, and together land on a forbidden one.
PAIRS = {
    "binary": ([2, 2], np.array([True, True, True, False])),
    "uneven": ([2, 3], np.array([True, False, True, True, True, False])),
}


@pytest.mark.slow
@pytest.mark.parametrize("pair", PAIRS)
def test_plain_agents_keep_to_a_mask(pair):
    team, allowed = PAIRS[pair]
    learners = [jt.TeamFP(tau=1), jt.TeamFP(tau=1, groups=2), jt.SmoothFP(tau=1), *ALL_AT_ONCE]
    game = tempting(team, allowed, len(learners))
    assert_plays_all_that_is_allowed_and_no_more(game, learners, allowed)


@pytest.mark.slow
def test_a_crowd_keeps_to_a_mask():
    team = [jt.Crowd(agents=3, actions=3)]
    allowed = jt.joint_actions(team)[:, 2] <= 1  # there is room for one agent at action 2
    learners = [jt.TeamFP(tau=1), *ALL_AT_ONCE]
    game = tempting(team, allowed, len(learners))
    assert_plays_all_that_is_allowed_and_no_more(game, learners, allowed)


@pytest.mark.slow
def test_stage_rules_keep_to_a_mask():
    team, allowed = PAIRS["binary"]
    learners = [jt.ModelBased(jt.TeamFP(tau=1)), *[jt.ModelFree(one) for one in ALL_AT_ONCE]]
    game = one_stage(tempting(team, allowed, len(learners)))
    assert_plays_all_that_is_allowed_and_no_more(game, learners, allowed)


@pytest.mark.parametrize("baseline", [jt.RegretMatching(), jt.MultiplicativeWeights()], ids=type)
def test_a_penalty_does_not_swamp_a_baseline(baseline):
    game = examples.duel(np.array([[0.4, -0.3], [-0.2, 0.1], [-1e9, -2e9]]))
    ds = jt.simulate(game, baseline, steps=20_000, trials=4)
    assert ds["tng"][:, -1].mean() < 0.1
    assert ds["strategy"].sel(team=0, action=2).max() == 0
