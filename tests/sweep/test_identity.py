"""Telling runs apart by what their users' functions do."""

import jax
import jax.numpy as jnp
import optax
import pytest

import jteamfp as jt
from tests import examples

GAME = examples.small()


def cooled_at(step, to):
    """Return Team-FP with a temperature that drops from 1 at this step."""
    return jt.TeamFP(tau=optax.piecewise_constant_schedule(1.0, {step: to}))


def test_schedules_that_differ_at_one_step_are_told_apart(tmp_path):
    options = {"steps": 100_000, "trials": 1, "checkpoint": tmp_path / "run.ckpt"}
    ds = jt.simulate(GAME, cooled_at(80_000, to=0.05), **options)
    for other in (cooled_at(90_000, to=0.05), cooled_at(80_001, to=0.05)):
        with pytest.raises(ValueError, match="a function's values"):
            jt.simulate(GAME, other, **options)
        for reader in (jt.recipe, jt.diagnose):
            with pytest.raises(ValueError, match="isn't the one that made the result"):
                reader(ds, learner=other)

    same_values = jt.TeamFP(tau=lambda step: jnp.where(step < 80_000, 1, 0.05))
    assert jt.recipe(ds, learner=same_values)["learner"] == [same_values] * 2


def test_a_longer_runs_schedule_must_have_been_the_same_so_far(tmp_path):
    options = {"trials": 1, "checkpoint": tmp_path / "run.ckpt"}
    jt.simulate(GAME, cooled_at(2500, to=0.1), steps=3000, **options)
    with pytest.raises(ValueError, match="a function's values"):
        jt.simulate(GAME, cooled_at(2501, to=0.1), steps=4000, **options)


def always(action):
    """Return a rule of a new class, whose code reads its action from outside."""

    @jax.tree_util.register_static
    class Fixed:
        def init(self, view):
            return ()

        def step(self, key, state, view):
            return action, state

    return Fixed()


def test_rules_that_differ_in_a_number_outside_their_code_are_told_apart():
    ds = jt.simulate(GAME, always(1), steps=10, trials=1)
    assert jt.recipe(ds, learner=always(1))["steps"] == 10
    with pytest.raises(ValueError, match="isn't the one that made the result"):
        jt.recipe(ds, learner=always(2))
