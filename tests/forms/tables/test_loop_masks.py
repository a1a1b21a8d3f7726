"""No table loop plays a forbidden action, also where agents move at once."""

import jax
import numpy as np
import pytest

import jteamfp as jt
from tests import examples, paper
from tests.support.accelerator import wide_rollout

ACTIONS = jt.Record(actions=True)
STEPS = 1000

PLAIN = [[2, 2], [2, 3], [3, 2]]
CROWDS = [
    [jt.Crowd(agents=3, actions=2), 2],
    [jt.Crowd(agents=2, actions=3)],
    [jt.Crowd(agents=2, actions=2), 2],
]
INDEPENDENT = jt.IndependentTeamFP(tau=1.0, delta=0.9)
CASES = {
    "Team-FP": (PLAIN, [jt.TeamFP(tau=1.0), INDEPENDENT, jt.TeamFP(tau=1.0, groups=2)]),
    "baselines": (PLAIN, [jt.SmoothFP(tau=1.0), jt.MultiplicativeWeights(), jt.QLearning(tau=1.0)]),
    "crowds": (CROWDS, [jt.TeamFP(tau=1.0), INDEPENDENT, jt.MultiplicativeWeights()]),
}


def tempting(teams, masked=True):
    """Return a game in which each team's joint action 1 is forbidden, and would pay best.

    The first table is factored if there are crowds.
    """
    random = np.random.default_rng(0)
    sizes = [len(jt.joint_actions(team)) for team in teams]
    potentials = {}
    for team, size in enumerate(sizes):
        other = (team + 1) % len(sizes)
        potentials[team, other] = random.uniform(-0.2, 0.2, (size, sizes[other]))
        potentials[team,] = 3.0 * (np.arange(size) == 1)
    if teams is CROWDS:
        potentials[0, 1] = jt.LowRank(potentials[0, 1], np.eye(sizes[1]))
    allowed = [np.arange(size) != 1 for size in sizes] if masked else None
    return jt.TeamGame.from_potentials(teams, potentials, allowed=allowed)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_a_cpu_and_an_accelerator_play_every_allowed_action_and_no_other(case):
    teams, learners = CASES[case]
    game = tempting(teams)
    run = jt.rollout(jax.random.key(0), game, learners, steps=STEPS, record=ACTIONS)
    for played, allowed in zip(np.asarray(run.played).T, game.allowed):
        np.testing.assert_array_equal(np.unique(played), np.flatnonzero(allowed))
    exact_gaps = jt.team_nash_gap(game, run.strategies)
    np.testing.assert_allclose(run.team_tng[-1], exact_gaps, atol=1e-5)

    wide = wide_rollout(jax.random.key(0), game, learners, steps=STEPS, record=ACTIONS)
    np.testing.assert_array_equal(wide.played, run.played)


def test_team_fp_follows_the_papers_laws_among_the_allowed_actions():
    teams, learners = CASES["Team-FP"]
    game = tempting(teams)
    potentials = paper.whole_potentials(game)
    run = jt.rollout(jax.random.key(0), game, learners, steps=STEPS, record=ACTIONS)
    path = np.asarray(run.played, int)

    def payoffs(team, step):
        counts = [np.bincount(own[:step], minlength=n) for own, n in zip(path.T, game.joint_sizes)]
        expected = paper.against(potentials[team], team, [count / step for count in counts])
        return [np.where(game.allowed[team], expected, -np.inf)] * 2

    one_at_a_time = []
    at_once = []
    for step in range(1, STEPS):
        last = path[step - 1]
        law = paper.team_fp(payoffs(0, step), teams[0], last[0], tau=1.0)
        one_at_a_time.append((law, path[step, 0], last[0]))

        law = paper.independent(payoffs(1, step), teams[1], last[1], tau=1.0, delta=0.9)
        law[last[1]] += law[1]  # a team whose agents land on the forbidden action stays
        law[1] = 0
        at_once.append((law, path[step, 1], last[1]))
    assert paper.surprise(one_at_a_time) < 4.5
    assert paper.surprise(at_once) < 4.5


@pytest.mark.slow
def test_games_with_and_without_masks_run_in_one_list():
    teams, learners = CASES["Team-FP"]
    games = [tempting(teams, masked=False), tempting(teams)]
    together = jt.simulate(games, learners, steps=STEPS, trials=1, record=ACTIONS)
    key = jax.random.fold_in(jax.random.key(0), 0)
    for number, game in enumerate(games):
        alone = jt.rollout(key, game, learners, steps=STEPS, record=ACTIONS)
        np.testing.assert_array_equal(together["played"][number, 0], alone.played)


def test_the_first_beliefs_are_the_smaller_games():
    game = examples.duel(np.array([[0.4, -0.3], [-0.2, 0.1], [-1e9, -2e9]]))
    record = jt.Record(steps=[0, 1], beliefs=True)
    run = jt.rollout(jax.random.key(0), game, jt.TeamFP(), steps=1, record=record)
    np.testing.assert_array_equal(run.beliefs[0][0], [0.5, 0.5, 0])
    np.testing.assert_allclose(run.team_tng[0], [0.05, 0.1], atol=1e-6)
