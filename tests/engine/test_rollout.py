"""One trial under the caller's own jit, vmap and grad."""

import jax
import numpy as np
import pytest

import jteamfp as jt
from jteamfp.numerics.pytree import stack
from tests import examples


def test_rollout_under_jit_and_vmap_is_the_trial_of_simulate():
    games = [examples.small(seed) for seed in range(2)]
    taus = np.array([0.2, 0.4])
    keys = jax.vmap(jax.random.fold_in, (None, 0))(jax.random.key(5), np.arange(2))

    @jax.jit
    @jax.vmap
    def run(key, game, tau):
        return jt.rollout(key, game, jt.TeamFP(tau=tau), steps=300)

    found = run(keys, stack(games), taus)
    for trial, (game, tau) in enumerate(zip(games, taus)):
        ds = jt.simulate(game, jt.TeamFP(tau=tau), steps=300, trials=2, seed=5).isel(trial=trial)
        strategies = [team[trial] for team in found.strategies]
        np.testing.assert_allclose(found.tng[trial], ds["tng"], atol=1e-5)
        np.testing.assert_allclose(strategies, ds["strategy"], atol=1e-6)

    with_a_negative_tau = run(keys, stack(games), taus - 0.3)
    assert np.isnan(with_a_negative_tau.tng[:, -1]).tolist() == [True, False]


def test_a_rollout_refuses_to_be_differentiated():
    def final_gap(tau):
        return jt.rollout(jax.random.key(0), examples.small(), jt.TeamFP(tau=tau), steps=5).tng[-1]

    with pytest.raises(ValueError, match="can't be differentiated.*expectation"):
        jax.grad(final_gap)(0.1)


def test_a_schedule_may_close_over_a_traced_number():
    game = examples.small()
    key = jax.random.fold_in(jax.random.key(0), 0)

    def final_gap(tau):
        rule = jt.TeamFP(tau=lambda step: tau + 0 * step)
        return jt.rollout(key, game, rule, steps=300).tng[-1]

    ds = jt.simulate(game, jt.TeamFP(), steps=300, trials=1, grid={"tau": [0.1, 0.5]})
    gaps = jax.vmap(final_gap)(np.array([0.1, 0.5]))
    np.testing.assert_allclose(gaps, ds["tng"][:, 0, -1], atol=1e-5)
    with pytest.raises(ValueError, match="can't be differentiated"):
        jax.grad(final_gap)(0.1)
