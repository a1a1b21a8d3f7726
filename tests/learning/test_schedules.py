"""A schedule is read afresh at each call, and one that hasn't changed compiles once."""

import jax
import numpy as np
import pytest

import jteamfp as jt
from tests import examples
from tests.support.compiling import compilations

PATH = np.random.default_rng(0).integers(2, size=(20, 2))


def simulated_gap(learner):
    return jt.simulate(examples.small(), learner, steps=200, trials=1)["tng"].values


def rolled_out_gap(learner):
    return jt.rollout(jax.random.key(0), examples.small(), learner, steps=200).tng


def log_likelihood(learner):
    return jt.log_likelihood(examples.duel(np.array([[1.0, 0], [0, 2]])), learner, PATH)


def limits_gap(learner):
    return jt.predicted_limit(examples.small(), learner, step=10).tng


@pytest.mark.parametrize(
    "answer",
    [
        simulated_gap,
        pytest.param(rolled_out_gap, marks=pytest.mark.slow),
        pytest.param(log_likelihood, marks=pytest.mark.slow),
        limits_gap,
    ],
)
def test_a_schedule_has_the_present_value_of_a_variable(answer):
    settings = {"tau": 0.125}

    def tau(step):
        return settings["tau"] + 0.0 * step

    learner = jt.TeamFP(tau=tau)
    before = answer(learner)
    settings["tau"] = 1.0
    after = answer(learner)

    np.testing.assert_allclose(after, answer(jt.TeamFP(tau=1.0)), rtol=1e-5)
    assert not np.allclose(before, after)


@pytest.mark.slow
def test_a_schedule_has_the_present_entries_of_an_array():
    table = np.full(200, 0.125, np.float32)

    def tau(step):
        return jax.numpy.take(table, step, mode="clip")

    before = simulated_gap(jt.TeamFP(tau=tau))
    table[:] = 1.0
    after = simulated_gap(jt.TeamFP(tau=tau))

    np.testing.assert_allclose(after, simulated_gap(jt.TeamFP(tau=1.0)), rtol=1e-5)
    assert not np.allclose(before, after)


def test_an_unchanged_schedule_compiles_once_even_if_it_is_made_anew():
    def learner(tau):
        return jt.TeamFP(tau=lambda step: tau + 0.0 * step)

    simulated_gap(learner(0.125))
    with compilations() as compiled:
        simulated_gap(learner(0.125))
        assert not compiled
        jax.jit(lambda x: x + 1)(0)
        assert compiled, "the listener is deaf"
