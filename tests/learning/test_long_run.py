"""A team's chain under frozen payoffs, of which some may be -inf and so forbid a joint action."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jteamfp as jt
from jteamfp.learning import mixing
from jteamfp.learning.long_run import EachAtOnce, OneAtATime
from jteamfp.learning.sparse_chain import SparseChain
from jteamfp.learning.units import Team
from tests import paper

TAU = 0.4
DELTA = 0.7
COUNTS = (3, 3)
TEAM = Team(0, COUNTS)
PAYOFFS = np.random.default_rng(0).uniform(-1, 1, 9)
# The first mask takes an action from one agent. The second is no product of the agents' own.
MASKS = {"one action": np.arange(9) >= 3, "pairs": np.array([1, 1, 0, 1, 1, 1, 0, 1, 0], bool)}
CHAINS = {
    "one at a time": (OneAtATime(TEAM, TAU), paper.team_fp),
    "as a group": (OneAtATime(TEAM, TAU, 2), functools.partial(paper.team_fp, groups=[[0, 1]])),
    "each at once": (
        EachAtOnce(TEAM, TAU, DELTA),
        functools.partial(paper.independent, delta=DELTA),
    ),
}


def papers_matrix(rule, allowed, tau=TAU):
    """Return the matrix over the allowed joint actions. A team that lands elsewhere stays."""
    q = [np.where(allowed, PAYOFFS, -np.inf)] * len(COUNTS)
    rows = np.array([rule(q, COUNTS, last, tau) for last in np.flatnonzero(allowed)])
    sent_back = rows[:, ~allowed].sum(axis=1)
    return rows[:, allowed] + np.diag(sent_back)


def relaxation_time(matrix):
    moduli = np.sort(np.abs(np.linalg.eigvals(matrix)))
    return 1 / (1 - moduli[-2])


@pytest.mark.parametrize("name", CHAINS)
@pytest.mark.parametrize("mask", MASKS)
def test_the_chain_is_that_of_the_smaller_game(name, mask):
    chain, rule = CHAINS[name]
    allowed = MASKS[mask]
    expected = papers_matrix(rule, allowed)

    q = np.where(allowed, PAYOFFS, -np.inf)[None, :]
    (matrix,), (law,) = mixing.written_out(chain, q)
    np.testing.assert_allclose(matrix[np.ix_(allowed, allowed)], expected, atol=1e-12)
    np.testing.assert_allclose(law[allowed], paper.stationary_law(expected), atol=1e-12)
    assert not matrix[:, ~allowed].any()
    assert not law[~allowed].any()

    (time,), _ = mixing.relaxation(chain, q)
    assert time == pytest.approx(relaxation_time(expected))


@pytest.mark.parametrize("mask", MASKS)
def test_the_sparse_chain_is_that_of_the_smaller_game(mask):
    chain, rule = CHAINS["one at a time"]
    allowed = MASKS[mask]
    expected = papers_matrix(rule, allowed)
    sparse = SparseChain(chain, np.where(allowed, PAYOFFS, -np.inf))

    time, is_bound = sparse.relaxation()
    assert time == pytest.approx(relaxation_time(expected))
    assert not is_bound

    play = allowed / allowed.sum()
    reached = play[allowed] @ np.linalg.matrix_power(expected, 6)
    distance = np.abs(reached - paper.stationary_law(expected)).sum()
    assert sparse.distance_left(play, steps=6) == pytest.approx(distance)


@pytest.mark.parametrize("name", ["one at a time", "each at once"])
def test_the_laws_derivative_in_tau_is_that_of_the_smaller_game(name):
    chain, rule = CHAINS[name]
    allowed = MASKS["pairs"]
    q = jnp.where(allowed, PAYOFFS, -jnp.inf)
    derivative = jax.jit(jax.grad(lambda chain: chain.law(q)[0]))(chain).tau

    nudge = 1e-5
    warmer = paper.stationary_law(papers_matrix(rule, allowed, TAU + nudge))
    colder = paper.stationary_law(papers_matrix(rule, allowed, TAU - nudge))
    assert derivative == pytest.approx((warmer[0] - colder[0]) / (2 * nudge), rel=1e-3)


def test_the_bound_counts_only_allowed_joint_actions():
    chain, _ = CHAINS["one at a time"]
    assert chain.bound_within(MASKS["pairs"]) == pytest.approx(TAU * np.log(6))


@pytest.mark.parametrize("name", ["one at a time", "each at once"])
def test_a_paths_likelihood_under_a_mask_is_that_of_the_chain(name):
    _, rule = CHAINS[name]
    learner = jt.TeamFP(tau=TAU)
    if name == "each at once":
        learner = jt.IndependentTeamFP(tau=TAU, delta=DELTA)
    allowed = MASKS["pairs"]
    game = jt.TeamGame.from_potentials([COUNTS], {(0,): PAYOFFS}, allowed=[allowed])
    run = jt.rollout(jax.random.key(0), game, learner, steps=1500, record=jt.Record(actions=True))

    path = np.searchsorted(np.flatnonzero(allowed), np.asarray(run.played)[:, 0])
    matrix = papers_matrix(rule, allowed)
    assert paper.surprise(zip(matrix[path[:-1]], path[1:], path[:-1])) < 4.5
    exact = np.log(matrix[path[:-1], path[1:]]).sum()
    assert jt.log_likelihood(game, learner, run.played) == pytest.approx(exact, rel=1e-5)
