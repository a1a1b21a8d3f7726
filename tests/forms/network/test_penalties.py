"""A huge penalty on one agent's action forbids it, and nothing else does."""

import jax
import numpy as np
import pytest

import jteamfp as jt
from jteamfp.forms.network.game import network_of

DUEL = np.array([[0.4, -0.3], [-0.2, 0.1]])
RULE = jt.TeamFP(tau=0.2)


def network(*tables):
    """Return a game of two lone agents, in which the first wins each table."""
    factors = [jt.Factor(winner=0, loser=1, agents=(0, 1), table=table) for table in tables]
    return jt.NetworkGame.from_factors([[count] for count in tables[0].shape], factors)


def penalised(constant=0.0):
    return network(np.vstack([DUEL, [-1e9, -2e9]]) + constant)


@pytest.mark.parametrize("constant", [0, 1e9, -1e9])
def test_a_constant_neither_makes_a_penalty_nor_hides_one(constant):
    assert network_of(network(DUEL + constant)).forbidden == ()
    assert network_of(penalised(constant)).forbidden == ((0, 2),)


def test_a_penalty_that_another_factor_pays_back_is_none():
    fine = np.array([[0, 0], [-1e9, -1e9]])
    assert network_of(network(DUEL, fine)).forbidden == ((0, 1),)
    assert network_of(network(DUEL, fine, -fine)).forbidden == ()


def test_a_fine_for_one_pair_of_actions_stays_a_number():
    assert network_of(network(DUEL, np.array([[0, 0], [0, -1e9]]))).forbidden == ()


def test_a_penalised_start_is_left_out_with_a_warning():
    start = jt.Start(actions=[2, 0])
    record = jt.Record(actions=True)
    lazy = jt.IndependentTeamFP(delta=0.01)
    with pytest.warns(UserWarning, match="first action of .* is penalised"):
        run = jt.rollout(jax.random.key(0), penalised(), lazy, steps=8, start=start, record=record)
    assert (run.played < 2).all()


def test_the_likelihood_is_the_smaller_games():
    path = [[0, 0], [1, 0], [1, 1]]
    expected = float(jt.log_likelihood(network(DUEL), RULE, path))
    assert float(jt.log_likelihood(penalised(), RULE, path)) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("step", [0, 2])
def test_a_path_through_a_penalised_action_is_impossible(step):
    path = np.zeros((3, 2), int)
    path[step, 0] = 2
    with pytest.warns(RuntimeWarning, match=f"step {step}, team 0 plays the forbidden"):
        assert jt.log_likelihood(penalised(), RULE, path) == -np.inf
