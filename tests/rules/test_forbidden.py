"""No rule starts at a forbidden action or plays one, although its agents may move at once."""

import jax
import numpy as np
import pytest

import jteamfp as jt
from tests import examples, paper
from tests.support.markov_replays import one_stage
from tests.support.replays import average, independent, rule, smooth_fp, team_fp, weights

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


@pytest.mark.parametrize("pair", PAIRS)
def test_plain_agents_keep_to_a_mask(pair):
    team, allowed = PAIRS[pair]
    learners = [jt.TeamFP(tau=1), jt.TeamFP(tau=1, groups=2), jt.SmoothFP(tau=1), *ALL_AT_ONCE]
    game = tempting(team, allowed, len(learners))
    assert_plays_all_that_is_allowed_and_no_more(game, learners, allowed)


def test_a_crowd_keeps_to_a_mask():
    team = [jt.Crowd(agents=3, actions=3)]
    allowed = jt.joint_actions(team)[:, 2] <= 1  # there is room for one agent at action 2
    learners = [jt.TeamFP(tau=1), *ALL_AT_ONCE]
    game = tempting(team, allowed, len(learners))
    assert_plays_all_that_is_allowed_and_no_more(game, learners, allowed)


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


def with_a_forbidden_first_action(game):
    """Return a game of pairs in which each first agent has a new action 0, which is forbidden."""
    actions = [[first + 1, second] for first, second in game.actions]
    extra = [second for _, second in game.actions]  # the number of new joint actions
    potentials = {}
    for (own, other), table in game.potentials.items():
        widths = [(extra[own], 0), (extra[other], 0)]
        potentials[own, other] = np.pad(table, widths, constant_values=5)
    allowed = [np.arange(size + new) >= new for size, new in zip(game.joint_sizes, extra)]
    return jt.TeamGame.from_potentials(actions, potentials, allowed=allowed), np.array(extra)


TRIOS = {
    "beliefs": [team_fp(0.3), independent(0.3, delta=0.6), smooth_fp(0.3)],
    "scores": [
        (jt.RegretMatching(), rule("regret")),
        (jt.QLearning(tau=0.3, rate=0.1), rule("q", tau=0.3, rate=0.1)),
        weights(rate=0.02, optimism=40),
    ],
}


@pytest.mark.parametrize("trio", TRIOS)
def test_play_follows_the_papers_laws_in_the_smaller_game(trio):
    learners, rules = zip(*TRIOS[trio])
    smaller = jt.catalog.random_zero_sum(actions=[[2, 2], [2, 3], [3, 2]], transfers=True)
    game, extra = with_a_forbidden_first_action(smaller)
    start = jt.Start(actions=extra.tolist())
    run = jt.rollout(jax.random.key(0), game, learners, steps=1500, start=start, record=ACTIONS)
    path = np.asarray(run.played, int) - extra
    assert path.min() >= 0

    uniform = [np.full(size, 1 / size) for size in smaller.joint_sizes]
    model = paper.Repeated(smaller, rules, [0, 0, 0], uniform, average)
    draws = [[], [], []]
    for actions in path:
        for team, action in enumerate(actions):
            draws[team].append((model.law(team), action, model.last[team]))
        model.update(actions)
    for team_draws in draws:
        assert paper.surprise(team_draws) < 4.5
