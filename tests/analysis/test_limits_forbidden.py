"""With a forbidden action, limits and the other exact answers are those of the smaller game."""

import jax
import numpy as np
import pytest

import jteamfp as jt
from tests import examples
from tests.support import forms
from tests.support.forbidding import forbidding

TAU = 0.3
SLOW = pytest.mark.slow


@pytest.fixture(
    params=[
        pytest.param((forms.tables, True), id="mask"),
        pytest.param((forms.tables, False), id="penalty"),
        pytest.param((forms.crowds, True), id="crowds", marks=SLOW),
        pytest.param((forms.factored, False), id="factored", marks=SLOW),
        pytest.param((forms.network, False), id="network", marks=SLOW),
    ]
)
def games(request):
    """Return a game, and the same with a forbidden action for each team."""
    build, by_mask = request.param
    return build(), forbidding(build(), 0, by_mask)


def padded(vectors, masks):
    """Return each team's vector with zeros at its forbidden joint actions."""
    longer = []
    for vector, mask in zip(vectors, masks):
        longer.append(np.zeros(len(mask)))
        longer[-1][mask] = vector
    return longer


@SLOW
def test_the_fit(games):
    game, wider = games
    random = np.random.default_rng(0)
    limit = jt.predicted_limit(game, jt.TeamFP(tau=TAU))
    counts = [random.multinomial(500, strategy) for strategy in limit.strategies]
    expected = jt.fit_temperature(game, counts)
    assert expected.converged
    found = jt.fit_temperature(wider.game, padded(counts, wider.allowed))
    np.testing.assert_allclose(found, expected, rtol=1e-4)


def test_the_mean_dynamics_and_their_slope(games):
    game, wider = games

    def gaps_and_slopes(game):
        def gaps(tau):
            return jt.mean_dynamics(game, tau, duration=2, points=5).tng

        return jax.jvp(gaps, (TAU,), (1.0,))

    np.testing.assert_allclose(gaps_and_slopes(wider.game), gaps_and_slopes(game), atol=1e-4)


@pytest.mark.parametrize("rule", [jt.TeamFP(tau=TAU), jt.IndependentTeamFP(tau=TAU, delta=0.5)])
def test_chains_and_relaxation_times(games, rule):
    game, wider = games
    play = examples.random_strategies(game)
    wider_play = padded(play, wider.allowed)
    expected = jt.revision_chain(game, rule, play)
    found = jt.revision_chain(wider.game, rule, wider_play)
    for ours, theirs, mask in zip(found, expected, wider.allowed):
        np.testing.assert_allclose(ours.transition[mask][:, mask], theirs.transition, atol=1e-6)
        np.testing.assert_allclose(ours.stationary[mask], theirs.stationary, atol=1e-6)
    times = jt.relaxation_time(wider.game, rule, wider_play)
    np.testing.assert_allclose(times, jt.relaxation_time(game, rule, play), rtol=1e-4)


@SLOW
def test_the_limits_gap_and_its_slope(games):
    game, wider = games

    def gap(tau, game):
        return jt.predicted_limit(game, jt.TeamFP(tau=tau)).tng

    value, slope = jax.jit(jax.value_and_grad(gap))(TAU, wider.game)
    difference = gap(TAU + 1e-4, game) - gap(TAU - 1e-4, game)
    assert float(value) == pytest.approx(gap(TAU, game), rel=1e-3)
    assert float(slope) == pytest.approx(difference / 2e-4, rel=1e-3)
