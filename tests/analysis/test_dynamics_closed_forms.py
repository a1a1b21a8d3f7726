"""The mean dynamics, where their path is known."""

import jax
import numpy as np
import pytest

import jteamfp as jt
from tests import examples, paper


def test_a_lone_team_nears_its_smoothed_response_exponentially():
    game = jt.catalog.potential_game(agents=2)
    duration = 2

    def exact(tau):
        remembered = np.exp(-duration)
        return paper.br(game.potentials[0,], tau) * (1 - remembered) + remembered / 4

    def end(tau):
        return jt.mean_dynamics(game, tau, duration=duration, points=3).strategies[0][-1]

    np.testing.assert_allclose(end(0.5), exact(0.5), atol=1e-5)
    exact_slope = (exact(0.501) - exact(0.499)) / 0.002
    np.testing.assert_allclose(jax.jacrev(end)(0.5), exact_slope, rtol=0.01)


def test_unstable_steps_are_refused():
    with pytest.raises(ValueError, match="unstable at this tau; pass dt="):
        jt.mean_dynamics(examples.small(), 1e-4)


def test_long_steps_are_cut_or_flagged():
    pennies = examples.duel(np.array([[1.0, -1], [-1, 1]]))
    beliefs = [[0.9, 0.1], [0.2, 0.8]]

    def path(tau, dt):
        found = jt.mean_dynamics(pennies, tau, duration=30, points=11, dt=dt, beliefs=beliefs)
        return found.strategies[0]

    for tau in (2, 0.12):
        np.testing.assert_allclose(path(tau, 3), path(tau, 0.01), atol=1e-3)
    warm, cold = jax.vmap(path, (0, None))(np.array([2, 0.01]), 3)
    assert not np.isnan(warm).all()
    assert np.isnan(cold).all()
