"""Fitting and design recover answers that are known."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jteamfp as jt
from tests import examples, paper

pytestmark = pytest.mark.slow

TAU = 0.3


def exact_limit(game):
    return paper.limit(game, [functools.partial(paper.br, tau=TAU)] * 2)


def test_fitted_temperatures_scatter_as_their_error_bars_say():
    game = examples.small()
    limit = exact_limit(game)
    random = np.random.default_rng(0)
    samples = []
    for _ in range(25):
        samples.append([random.multinomial(2000, play / play.sum()) for play in limit])

    fits = [jt.fit_temperature(game, counts) for counts in samples]
    z_scores = np.array([(fit.tau - TAU) / fit.error for fit in fits])
    assert all(fit.converged for fit in fits)
    assert abs(z_scores.mean()) < 0.6
    assert 0.6 < z_scores.std() < 1.4

    correlated = jt.fit_temperature(game, samples[0], correlation_time=9)
    assert correlated.error == pytest.approx(3 * fits[0].error)
    assert not jt.fit_temperature(jt.catalog.potential_game(agents=1), [[50, 50]]).converged


@pytest.mark.parametrize("seed", [3, 4, 5])
def test_a_temperature_is_fitted_on_the_branch_that_the_data_lie_on(seed):
    game = jt.catalog.identical_potentials(seed=seed)
    table = game.potentials[0, 1]
    counts_by_equilibrium = {}
    for columns in np.eye(16):  # answering in turn climbs to a stable equilibrium
        for _ in range(2000):
            rows = paper.br(table @ columns, 0.1)
            columns = paper.br(rows @ table, 0.1)
        counts_by_equilibrium[rows.argmax(), columns.argmax()] = [1e4 * rows, 1e4 * columns]

    fits = [jt.fit_temperature(game, counts) for counts in counts_by_equilibrium.values()]
    assert len(fits) > 1
    assert all(fit.converged for fit in fits)
    np.testing.assert_allclose([fit.tau for fit in fits], 0.1, rtol=1e-3)


def test_design_finds_the_best_budget_of_a_search():
    def build(share):
        hardening = 2 * jnp.stack([0, share, 1 - share])
        values = np.array([1.0, 2.0, 3.0]) / (1 + hardening)
        return jt.catalog.airport(gates=3, intruders=1, values=values)

    def chiefs_value(game, strategies):
        return jt.team_values(game, strategies)[0]

    design = jt.design_game(lambda logit: build(jax.nn.sigmoid(logit)), 2.0, chiefs_value, tau=TAU)
    games = [build(share) for share in np.linspace(0, 1, 21)]
    best = max(chiefs_value(game, exact_limit(game)) for game in games)
    assert design.converged
    assert design.value == pytest.approx(best, abs=2e-3)
    assert design.value > design.history[0] + 0.01
