"""The limit of a Markov game, whose stage games are searched many at a time."""

import jax
import numpy as np
import pytest
from scipy import special

import jteamfp as jt
from jteamfp.forms.markov import limit
from tests.support.markov_games import DISCOUNT, HORIZON, game_of, random_model


def logit_play(rewards, transitions, discount):
    """Return both teams' strategies at a tau of 1, found by damped smoothed responses."""
    states, height, width = rewards.shape
    all_rows = np.zeros((HORIZON, states, height))
    all_columns = np.zeros((HORIZON, states, width))
    values = np.zeros(states)
    for stage in reversed(range(HORIZON)):
        q = rewards + discount * (transitions @ values).reshape(rewards.shape)
        rows = all_rows[stage]
        columns = all_columns[stage]
        for _ in range(200):
            rows += (special.softmax(np.einsum("src,sc->sr", q, columns), 1) - rows) / 3
            columns += (special.softmax(-np.einsum("src,sr->sc", q, rows), 1) - columns) / 3
        values = np.einsum("sr,src,sc->s", rows, q, columns)
    return all_rows, all_columns


@pytest.mark.slow
def test_the_logit_equilibrium_is_right_across_chunks_and_under_transformations(monkeypatch):
    monkeypatch.setattr(limit, "_CHUNK", 200)  # 13 states make three chunks of five
    rewards, transitions = random_model(13, 2, 3)
    found = jt.logit_equilibrium(game_of(rewards, transitions), 1.0).strategies
    for ours, exact in zip(found, logit_play(rewards, transitions, DISCOUNT)):
        np.testing.assert_allclose(ours, exact, atol=1e-6)

    def first_move(discount):
        game = game_of(rewards, transitions, discount=discount)
        rows, _ = jt.logit_equilibrium(game, 1.0).strategies
        return rows[0, :, 0].sum()

    def exact_first_move(discount):
        rows, _ = logit_play(rewards, transitions, discount)
        return rows[0, :, 0].sum()

    discounts = np.array([0.5, 0.8])
    traced = jax.jit(jax.vmap(jax.value_and_grad(first_move))).trace(discounts)
    assert "callback" not in str(traced.jaxpr)

    values, slopes = traced.lower().compile()(discounts)
    below = np.array([exact_first_move(discount - 1e-4) for discount in discounts])
    above = np.array([exact_first_move(discount + 1e-4) for discount in discounts])
    np.testing.assert_allclose(values, (below + above) / 2, atol=1e-4)
    np.testing.assert_allclose(slopes, (above - below) / 2e-4, atol=1e-4)


def test_the_number_of_states_alone_refuses_no_limit():
    """All at once, these chains' derivatives would hold 2,100 * 8 * 64^2 numbers: too many."""
    _, transitions = random_model(2100, 64)
    game = game_of(np.zeros((2100, 64)), transitions, horizon=1, actions=[[8, 8]])

    def limit_at(tau):
        return jt.predicted_limit(game, jt.ModelBased(jt.IndependentTeamFP(tau=tau)))

    assert jax.eval_shape(limit_at, 0.1).strategies[0].shape == (1, 2100, 64)
