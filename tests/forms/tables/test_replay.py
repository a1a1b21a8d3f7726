"""With forbidden actions, a path's likelihood and its derivatives are the smaller game's."""

import jax
import numpy as np
import pytest
from scipy.special import log_softmax

import jteamfp as jt
from tests import examples
from tests.support import forms

TAU = 0.2
SMALLER = np.array([[0.4, -0.3], [-0.2, 0.1]])
PATH = np.random.default_rng(0).integers(2, size=(70, 2))  # more than two legs


def penalised():
    return examples.duel(np.vstack([SMALLER, [-1e9, -2e9]]))


def masked(table=SMALLER):
    wider = jax.numpy.vstack([table, np.full(2, 5.0)])
    potentials = {(0, 1): wider, (1, 0): -wider.T}
    return jt.TeamGame.from_potentials([[3], [2]], potentials, allowed=[[True, True, False], None])


def exact_log_likelihood(table, tau):
    total = 0.0
    for step in range(1, len(PATH)):
        rows = np.bincount(PATH[:step, 0], minlength=2) / step
        columns = np.bincount(PATH[:step, 1], minlength=2) / step
        total += log_softmax(table @ columns / tau)[PATH[step, 0]]
        total += log_softmax(-rows @ table / tau)[PATH[step, 1]]
    return total


@pytest.mark.parametrize("build", [penalised, masked])
def test_the_likelihood_and_its_slope_in_tau_are_the_smaller_games(build):
    game = build()

    def log_likelihood(tau):
        return jt.log_likelihood(game, jt.TeamFP(tau=tau), PATH)

    value, slope = jax.value_and_grad(log_likelihood)(TAU)

    below = exact_log_likelihood(SMALLER, TAU - 1e-5)
    above = exact_log_likelihood(SMALLER, TAU + 1e-5)
    assert value == pytest.approx(exact_log_likelihood(SMALLER, TAU), rel=1e-5)
    assert slope == pytest.approx((above - below) / 2e-5, rel=1e-3)


@pytest.mark.slow
def test_the_slope_in_the_payoffs_is_the_smaller_games():
    def log_likelihood(table):
        return jt.log_likelihood(masked(table), jt.TeamFP(tau=TAU), PATH)

    slopes = jax.grad(log_likelihood)(SMALLER)

    for entry in np.ndindex(2, 2):
        nudge = np.zeros((2, 2))
        nudge[entry] = 1e-5
        below = exact_log_likelihood(SMALLER - nudge, TAU)
        above = exact_log_likelihood(SMALLER + nudge, TAU)
        assert slopes[entry] == pytest.approx((above - below) / 2e-5, rel=1e-3)


@pytest.mark.parametrize(
    "learners",
    [jt.IndependentTeamFP(tau=0.5, delta=0.6), [jt.TeamFP(tau=0.5), jt.TeamFP(tau=0.5, groups=2)]],
    ids=["at once", "in turn"],
)
def test_all_of_a_steps_probability_is_on_allowed_actions(learners):
    game = forms.masked()
    next_actions = np.array(list(np.ndindex(*game.joint_sizes)))
    paths = np.stack([np.zeros_like(next_actions), next_actions], axis=1)

    logs = jax.vmap(lambda path: jt.log_likelihood(game, learners, path))(paths)

    law = np.exp(logs).reshape(game.joint_sizes)
    assert law[np.ix_(*game.allowed)].sum() == pytest.approx(1, abs=1e-5)
    assert not law[~game.allowed[0]].any()
    assert not law[:, ~game.allowed[1]].any()
