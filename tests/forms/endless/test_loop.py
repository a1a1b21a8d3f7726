"""Learning with no last stage."""

import numpy as np
import pytest
from scipy.special import softmax

import jteamfp as jt
from tests.support.endless_games import STATES, lock, random_game

pytestmark = pytest.mark.slow
RULE = jt.TeamFP(tau=0.1)
WRAPPERS = [jt.ModelBased, jt.ModelFree]


def final_gaps(game, learner, steps):
    ds = jt.simulate(game, learner, steps=steps, trials=1, record=2)
    return ds["tng"].isel(step=-1).values


@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_the_defaults_end_at_the_limits_gap_whatever_is_added_to_the_rewards(wrapper):
    limit = jt.predicted_limit(random_game(), wrapper(RULE))
    for constant in (0, 5, -5):
        gaps = final_gaps(random_game(constant=constant), wrapper(RULE), 4_000_000)
        np.testing.assert_allclose(gaps, limit.tng, rtol=0.15)


@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_the_defaults_find_a_prize_that_is_many_stages_away(wrapper):
    """A team that never finds it has a gap of about 11."""
    assert final_gaps(lock(), wrapper(RULE), 2_000_000) < 2


@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_soccer_is_learnt(wrapper):
    soccer = jt.catalog.soccer(horizon=None)
    assert final_gaps(soccer, wrapper(jt.TeamFP(tau=0.03)), 10**7) < 0.2


def test_a_run_has_the_law_of_the_algorithm():
    """Each team is one agent, so at each stage its action has the law of a smoothed response.

    Q is worked out again from the recorded play. Surprises must then add up like fair noise.
    """
    dense = random_game()
    game = jt.MarkovGame.from_potentials(
        [[4], [4]],
        dense.potentials,
        transitions=dense.transitions.tocsr(),
        initial=np.eye(STATES)[0],
        horizon=None,
        discount=0.9,
    )
    steps = 6000
    ds = jt.simulate(
        game, jt.ModelBased(RULE), steps=steps, trials=1, record=jt.Record(actions=True)
    )
    visited = ds["visited"].values[0]
    played = ds["played"].values[0]

    rewards = np.stack([game.potentials[0, 1], -game.potentials[0, 1]])
    transitions = game.transitions.toarray().reshape(STATES, 4, 4, STATES)
    ceilings = 10 * rewards.max((1, 2, 3))
    q = np.zeros_like(rewards) + ceilings[:, None, None, None]
    values = np.zeros((2, STATES)) + ceilings[:, None]
    beliefs = np.full((2, STATES, 4), 0.25)
    visits = np.zeros(STATES)
    laws = []
    for step, (state, actions) in enumerate(zip(visited, played)):
        rows, columns = beliefs[:, state]
        payoffs = np.stack([q[0, state] @ columns, rows @ q[1, state]])
        laws.append(softmax(payoffs / RULE.tau, axis=1))

        is_neglected = 64 * (visits + 1) ** 2 <= step / 10
        worth = np.where(is_neglected, ceilings[:, None], values)
        targets = rewards[:, state] + 0.9 * np.einsum("abs,ms->mab", transitions[state], worth)
        q[:, state] += 100 / (100 + visits[state]) * (targets - q[:, state])
        values[:, state] = (payoffs * beliefs[:, state]).sum(1)
        beliefs[:, state] += 3 / (3 + visits[state]) * (np.eye(4)[actions] - beliefs[:, state])
        visits[state] += 1

    np.testing.assert_allclose(ds["strategy"][0], beliefs.swapaxes(0, 1), atol=1e-5)
    assert_drawn_from(np.reshape(laws, (-1, 4)), played.ravel())
    followed = transitions[visited[:-1], played[:-1, 0], played[:-1, 1]]
    assert visited[0] == 0
    assert_drawn_from(0.9 * followed + 0.1 * game.initial, visited[1:])


def assert_drawn_from(laws, outcomes):
    """The summed log probability must be within four standard deviations of its mean."""
    logs = np.log(np.maximum(laws, 1e-300))
    means = (laws * logs).sum(1)
    variances = (laws * logs**2).sum(1) - means**2
    observed = logs[np.arange(len(outcomes)), outcomes]
    assert abs((observed - means).sum()) < 4 * np.sqrt(variances.sum())


def test_noisy_rewards_are_averaged_against_a_stationary_team():
    game = random_game(reward_noise=0.5)
    strategy = np.random.default_rng(0).dirichlet(np.full(4, 5), STATES)
    learners = [jt.ModelFree(jt.TeamFP(tau=0.3)), jt.Stationary(strategy)]
    limit = jt.predicted_limit(game, learners)
    np.testing.assert_allclose(limit.strategies[1], strategy)
    ds = jt.simulate(game, learners, steps=2_000_000, trials=1, record=2)
    np.testing.assert_allclose(ds["strategy"][0], np.stack(limit.strategies, 1), atol=0.05)
