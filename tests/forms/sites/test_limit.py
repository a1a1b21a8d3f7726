"""Limits and their derivatives are those of the same game as a table over counts."""

import jax
import numpy as np
import pytest
from scipy import stats

import jteamfp as jt
from tests.support import site_games

ROWS = np.random.default_rng(0).dirichlet(np.ones(3), 3)
TEAM_FP = jt.TeamFP(tau=0.05)


@pytest.mark.parametrize(
    ("agents", "fields", "tau", "gap"),
    [(20, 3, 0.1, 0.8597), (100, 10, 0.1, 3.6542), (100, 10, 0.03, 1.7512)],
)
def test_blottos_known_gaps(agents, fields, tau, gap):
    game = jt.catalog.blotto(agents=agents, fields=fields, values=1)
    limit = jt.predicted_limit(game, jt.TeamFP(tau=tau))
    assert limit.converged
    assert limit.tng == pytest.approx(gap, abs=5e-5)


@pytest.mark.parametrize(
    ("sizes", "learners"),
    [
        ((3, 2), TEAM_FP),
        ((3, 2), jt.TeamFP(tau=0.002)),
        ((3, 2), jt.BinaryTeamFP(tau=0.05)),
        ((4,), TEAM_FP),
        ((3, 2, 4), [TEAM_FP, jt.TeamFP(tau=0.3), TEAM_FP]),
        ((3, 2), [jt.Stationary(ROWS), TEAM_FP]),
        ((2, 3, 2), [TEAM_FP, jt.Stationary(ROWS), TEAM_FP]),
        ((3,), jt.Stationary(ROWS)),
        pytest.param((3, 2), jt.IndependentTeamFP(tau=0.2, delta=0.3), marks=pytest.mark.slow),
    ],
)
def test_the_limit_is_the_tables(sizes, learners):
    game = site_games.random_game(sizes)
    found = jt.predicted_limit(game, learners)
    expected = jt.predicted_limit(site_games.as_crowd_table(game), learners)
    assert found.converged
    marginals = site_games.by_site(game, expected.strategies)
    site_games.assert_same_strategies(found.strategies, marginals, atol=1e-7)
    np.testing.assert_allclose(found.team_tng, expected.team_tng, atol=1e-7)
    np.testing.assert_allclose(found.bound, expected.bound)


@pytest.mark.parametrize("seed", range(6))
def test_outside_zero_sum_games_the_limit_is_on_the_tables_principal_branch(seed):
    game = site_games.random_game(seed=seed, zero_sum=False)
    found = jt.predicted_limit(game, TEAM_FP)
    assert found.converged
    expected = jt.predicted_limit(site_games.as_crowd_table(game), TEAM_FP).strategies
    site_games.assert_same_strategies(found.strategies, site_games.by_site(game, expected), 1e-7)


def test_a_large_stationary_team_has_binomial_loads():
    game = jt.catalog.patrol()
    chances = np.arange(1, 13) / 78
    limit = jt.predicted_limit(game, [jt.Stationary(np.tile(chances, (40, 1))), TEAM_FP])
    expected = stats.binom.pmf(np.arange(41), 40, chances[:, None])
    np.testing.assert_allclose(limit.strategies[0], expected, atol=1e-12)


def test_independent_team_fps_limit_is_refused_in_a_large_game():
    with pytest.raises(ValueError, match="the limit of this rule needs every allocation"):
        jt.predicted_limit(jt.catalog.patrol(), jt.IndependentTeamFP())


def test_a_constant_for_one_team_changes_no_limit():
    game = site_games.duel()
    raised = {**game.potentials, (0, 1): game.potentials[0, 1] + 1e6}
    found = jt.predicted_limit(jt.SiteGame.from_potentials(game.actions, raised), TEAM_FP)
    expected = jt.predicted_limit(game, TEAM_FP)
    site_games.assert_same_strategies(found.strategies, expected.strategies, atol=1e-7)


def first_teams_value(game, tau):
    return jt.team_values(game, jt.logit_equilibrium(game, tau).strategies)[0]


def on_the_table(game, tau):
    table = site_games.as_crowd_table(game)
    return jt.team_values(table, jt.predicted_limit(table, jt.TeamFP(tau=tau)).strategies)[0]


@pytest.mark.slow
def test_derivatives_under_jit_and_vmap_are_the_tables_differences():
    game = site_games.random_game(zero_sum=False)
    taus = np.array([0.05, 0.3])
    with_slopes = jax.value_and_grad(first_teams_value, argnums=(0, 1))
    values, (in_game, in_tau) = jax.jit(jax.vmap(with_slopes, (None, 0)))(game, taus)

    direction = site_games.random_game(seed=1)
    step = 1e-5
    ahead = jax.tree.map(lambda table, change: table + step * change, game, direction)
    for row, tau in enumerate(taus):
        value = on_the_table(game, tau)
        assert values[row] == pytest.approx(value, abs=1e-5)
        assert in_tau[row] == pytest.approx((on_the_table(game, tau + step) - value) / step, 2e-3)
        pairs = zip(jax.tree.leaves(in_game), jax.tree.leaves(direction))
        along = sum((slope[row] * change).sum() for slope, change in pairs)
        expected = (on_the_table(ahead, tau) - value) / step
        assert along == pytest.approx(expected, rel=2e-3)


@pytest.mark.slow
def test_the_second_derivative_is_the_tables():
    game = site_games.random_game()
    found = jax.jit(jax.grad(jax.grad(lambda tau: first_teams_value(game, tau))))(0.3)
    below, at, above = [on_the_table(game, 0.3 + step) for step in (-1e-3, 0, 1e-3)]
    assert found == pytest.approx((above - 2 * at + below) / 1e-6, rel=5e-3)


@pytest.mark.slow
def test_design_game_tunes_the_sites_values():
    """The guards' mean loads under some values are the aim, from which those values are found."""

    def build(logits):
        return jt.catalog.patrol(guards=3, intruders=2, sites=3, values=3 * jax.nn.softmax(logits))

    hidden = np.array([0.3, 0.0, -0.3])
    aim = jt.predicted_limit(build(hidden), jt.TeamFP(tau=0.1)).strategies[0] @ np.arange(4)

    def objective(game, strategies):
        return -((strategies[0] @ np.arange(4.0) - aim) ** 2).sum()

    design = jt.design_game(build, np.zeros(3), objective, tau=0.1, steps=100)
    assert design.converged
    np.testing.assert_allclose(jax.nn.softmax(design.params), jax.nn.softmax(hidden), atol=0.005)
