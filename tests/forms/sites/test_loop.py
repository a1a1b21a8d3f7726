"""A site game plays the actions that the same game plays as a table over counts."""

import jax
import numpy as np
import pytest
from scipy import stats

import jteamfp as jt
from jteamfp.engine.rollout import prepare
from jteamfp.forms.sites.state import Placement
from tests.support import site_games
from tests.support.accelerator import wide_rollout

KEY = jax.random.key(0)
TEAM_FP = jt.TeamFP(tau=0.3)
IN_A_ROW = np.eye(3, k=1, dtype=bool) | np.eye(3, k=-1, dtype=bool)
FORGETFUL = jt.TeamFP(tau=0.3, step_size=0.05)


@jax.tree_util.register_static
class OwnRule:
    """Each agent takes its best site with a chance that depends on the agent and on the reward."""

    def init(self, view):
        return ()

    def step(self, key, state, view):
        chances = jax.nn.sigmoid(view.reward + np.arange(len(view.actions)) - 2)
        shocks = jax.random.gumbel(key, view.alternatives.shape)
        best = (view.alternatives + view.realised + shocks).argmax(axis=1)
        moves = jax.random.bernoulli(jax.random.fold_in(key, 1), chances)
        return jax.numpy.where(moves, best, view.choices), state


class PlainTeamFP(jt.TeamFP):
    """Team-FP by its public `step`, which keeps each agent's site."""

    def step(self, key, state, view):
        return super().step(key, state, view)


jax.tree_util.register_pytree_node(PlainTeamFP, lambda _: ((), None), lambda *_: PlainTeamFP(tau=1))

CASES = {
    "past one block": ((3, 2), 3, TEAM_FP, 6000),
    "many sites": ((2, 3), 10, TEAM_FP, 500),
    "a step size": ((3, 2), 3, FORGETFUL, 1000),
    "the binary rule": ((3, 2), 3, jt.BinaryTeamFP(tau=0.3, moves=IN_A_ROW), 1000),
    "three teams": ((3, 2, 4), 3, [OwnRule(), jt.IndependentTeamFP(), PlainTeamFP(tau=1)], 500),
}


def loads_played(game, played):
    """Return `[time, site]` for each team, from each agent's site."""
    sizes = [crowd.agents for (crowd,) in game.actions]
    by_team = np.split(np.asarray(played), np.cumsum(sizes)[:-1], axis=1)
    return [np.eye(game.actions[0][0].actions, dtype=int)[own].sum(axis=1) for own in by_team]


def assert_plays_as_the_table(game, learners, steps, run=jt.rollout):
    record = jt.Record(steps=[0, 1, 77, steps], actions=True, payoffs=True, beliefs=True)
    ours = run(KEY, game, learners, steps=steps, record=record)
    theirs = jt.rollout(KEY, site_games.as_crowd_table(game), learners, steps=steps, record=record)
    for team, loads in enumerate(loads_played(game, ours.played)):
        expected = jt.joint_actions(game.actions[team])[np.asarray(theirs.played)[:, team]]
        np.testing.assert_array_equal(loads, expected)
    np.testing.assert_allclose(ours.team_tng, theirs.team_tng, atol=2e-5)
    np.testing.assert_allclose(ours.payoffs, theirs.payoffs, atol=2e-5)
    final = site_games.by_site(game, map(np.asarray, theirs.strategies))
    site_games.assert_same_strategies(ours.strategies, final, atol=2e-5)
    site_games.assert_same_strategies([path[-1] for path in ours.beliefs], final, atol=2e-5)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_it_plays_as_the_table_does(case):
    sizes, sites, learners, steps = CASES[case]
    assert_plays_as_the_table(site_games.random_game(sizes, sites, zero_sum=False), learners, steps)


@pytest.mark.slow
def test_the_accelerators_loop_plays_as_the_table_does():
    sizes, sites, learners, steps = CASES["three teams"]
    game = site_games.random_game(sizes, sites, zero_sum=False)
    assert_plays_as_the_table(game, learners, steps, run=wide_rollout)


@pytest.mark.slow
def test_a_large_team_reaches_its_limit_against_a_stationary_one():
    game = jt.catalog.patrol(guards=30, intruders=20, sites=12)
    chances = np.arange(1, 13) / 78
    learners = [jt.TeamFP(tau=0.05), jt.Stationary(np.tile(chances, (20, 1)))]
    measures = {"met": lambda guards, intruders: (guards == 11).sum() + (intruders == 0).sum()}
    record = jt.Record(steps=1, measures=measures)
    ds = jt.simulate(game, learners, steps=500_000, trials=1, record=record)
    loads = ds["load"].isel(trial=0).values
    mean_loads = loads @ np.arange(31)
    assert ds["met_mean"].item() == pytest.approx(mean_loads[0, 11] + mean_loads[1, 0], rel=1e-5)
    expected = stats.binom.pmf(np.arange(31), 20, chances[:, None])  # which is 0 past 20
    np.testing.assert_allclose(loads[1], expected, atol=0.005)
    np.testing.assert_allclose(ds["marginal"].isel(trial=0, agent=-1), chances, atol=0.001)

    report = jt.diagnose(ds, tolerance=0.05).isel(trial=0)
    assert report["verdict"] == "converged"
    assert report["relaxation_is_bound"].values.tolist() == [True, False]


def test_a_large_games_step_is_one_kernel():
    game = jt.catalog.blotto(agents=300, fields=20)
    assert prepare(KEY, game, TEAM_FP, 10, None, None).trial.fused


@pytest.mark.parametrize("sites", [16, 21])
def test_many_agents_are_numbered_in_the_order_of_their_sites(sites):
    weights = np.arange(sites) % 3  # so that some sites are empty
    loads = np.random.default_rng(0).multinomial(300, weights / weights.sum())
    placement = Placement(np.append(0, loads.cumsum()).astype(np.int32), choices=None)
    found = jax.jit(placement.site_of)(np.arange(300, dtype=np.int32))
    np.testing.assert_array_equal(found, np.repeat(np.arange(sites), loads))
