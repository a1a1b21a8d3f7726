"""Where there are several logit equilibria, every search gives that of the principal branch."""

import functools

import jax
import numpy as np
import pytest

import jteamfp as jt
from jteamfp.numerics import arc_length
from tests import examples
from tests.support import general_sum, tracer

SHAPE = (5, 6)
TAUS = (0.2, 0.03)


def game_of(tables):
    rows, columns = tables
    return jt.TeamGame.from_potentials([[5], [6]], {(0, 1): rows, (1, 0): columns.T})


@functools.cache
def bent_games():
    """Return the tables of those of 100 random games whose branch bends, and its points there."""
    every = [tracer.random_payoffs(SHAPE, seed) for seed in range(100)]
    bent = [one for one in every if jt.logit_branch(game_of(one), TAUS[-1])["bends"] > 0]
    assert len(bent) > 3
    return np.array(bent), np.array([tracer.principal_branch(one, TAUS)[0] for one in bent])


@pytest.mark.slow
def test_the_predicted_limit_is_on_the_branch():
    for tables, points in zip(*bent_games()):
        for tau, exact in zip(TAUS, points):
            limit = jt.predicted_limit(game_of(tables), jt.TeamFP(tau=tau))
            np.testing.assert_allclose(np.concatenate(limit.strategies), exact, atol=1e-5)


@pytest.mark.slow
def test_the_logit_equilibrium_is_on_the_branch():
    for tables, points in zip(*bent_games()):
        found = jt.logit_equilibrium(game_of(tables), TAUS[-1])
        np.testing.assert_allclose(np.concatenate(found.strategies), points[-1], atol=1e-5)


@pytest.mark.slow
def test_it_is_so_under_jit_vmap_and_grad_beside_a_zero_sum_game():
    bent, _ = bent_games()
    zero_sum = np.array([bent[0, 0], -bent[0, 0]])
    batch = np.array([*bent, zero_sum])
    weights = np.random.default_rng(0).normal(size=sum(SHAPE))

    def score(tables, tau):
        play = jax.numpy.concatenate(jt.logit_equilibrium(game_of(tables), tau).strategies)
        return play @ weights, play

    slopes_and_play = jax.jit(jax.vmap(jax.grad(score, 1, has_aux=True), (0, None)))
    for tau in TAUS:
        slopes, play = slopes_and_play(batch, tau)
        for tables, slope, found in zip(batch, slopes, play):
            warmer, exact, colder = tracer.principal_branch(
                tables, tau * np.array([1.001, 1, 0.999])
            )[0]
            np.testing.assert_allclose(found, exact, atol=1e-4)
            difference = (warmer - colder) @ weights / (0.002 * tau)
            assert slope == pytest.approx(difference, rel=0.01, abs=0.01)


@pytest.mark.slow
def test_three_players_are_on_the_branch_under_jit_and_vmap():
    every = [tracer.random_payoffs((2, 2, 2), seed) for seed in range(30)]
    costs = np.linspace(0.05, 0.9, 30)
    volunteers = [jt.catalog.volunteers_dilemma(3, cost) for cost in costs]
    search = jax.jit(jax.vmap(jt.logit_equilibrium, (0, None)))

    def found_in(games, tau):
        batch = jax.tree.map(lambda *tables: np.stack(tables), *games)
        return np.concatenate(search(batch, tau).strategies, axis=1)

    exact = [tracer.principal_branch(tables, [0.05])[0][0] for tables in every]
    games = [general_sum.of_players(tables) for tables in every]
    np.testing.assert_allclose(found_in(games, 0.05), exact, atol=1e-4)
    staying_out = found_in(volunteers, 0.001)[:, ::2]
    np.testing.assert_allclose(staying_out.T, [np.sqrt(costs)] * 3, atol=0.01)


def test_a_game_with_one_limit_takes_no_stride(monkeypatch):
    monkeypatch.setattr(arc_length, "begin", lambda *_: pytest.fail("the arc was followed"))
    with_transfers = jt.catalog.random_zero_sum(teams=3, agents=2, transfers=True)
    for game in (examples.small(), with_transfers, examples.ring()):
        assert jt.predicted_limit(game, jt.TeamFP()).converged
    one_learner = [jt.TeamFP(), jt.Stationary([0.3, 0.7])]
    assert jt.predicted_limit(general_sum.meeting(), one_learner).converged
