"""Whole allocations, drawn from a strategy."""

import numpy as np
import pytest

import jteamfp as jt
from tests.support import site_games

DRAWS = 20_000


@pytest.mark.parametrize("source", ["solve", "limit", "mixture"])
def test_draws_place_every_agent_and_have_the_strategys_laws(source):
    game = site_games.random_game((6, 5), 4)
    if source == "solve":
        strategies = jt.solve(game).strategies
    elif source == "limit":
        strategies = jt.logit_equilibrium(game, 0.2).strategies  # which are rounded to float32
    else:
        random = np.random.default_rng(0)
        joint = [random.dirichlet(np.full(size, 0.03)) for size in game.joint_sizes]
        strategies = site_games.by_site(game, joint)

    loads = game.sample_loads(strategies, draws=DRAWS)
    for team, strategy in enumerate(map(np.asarray, strategies)):
        agents = strategy.shape[1] - 1
        assert (loads[:, team].sum(axis=1) == agents).all()
        shares = np.eye(agents + 1)[loads[:, team]].mean(axis=0)
        errors = np.sqrt(np.abs(strategy * (1 - strategy)) / DRAWS)
        assert (np.abs(shares - strategy) <= 5 * errors + 1 / DRAWS).all()


def test_a_seed_keeps_its_draws():
    game = site_games.duel()
    strategies = jt.predicted_limit(game, jt.TeamFP(tau=1)).strategies
    first, again, other = [game.sample_loads(strategies, draws=9, seed=seed) for seed in (0, 0, 1)]
    assert (first == again).all()
    assert (first != other).any()


def test_laws_that_no_mixture_has_are_refused():
    """Every site has an even load, with the right mean, but the team has three agents."""
    game = jt.SiteGame.from_potentials(site_games.crowds([3], 3), {})
    with pytest.raises(ValueError, match="no mixture of allocations"):
        game.sample_loads([np.tile([0.5, 0, 0.5, 0], (3, 1))])
