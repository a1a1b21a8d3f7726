"""A crowd's chain over counts, against that of its agents listed one by one."""

import functools

import jax
import numpy as np
import pytest
from scipy import special, stats

import jteamfp as jt
from jteamfp.learning import mixing
from jteamfp.learning.long_run import EachAtOnce, OneAtATime
from jteamfp.learning.units import Team
from tests import paper

MEMBERS = (jt.Crowd(agents=3, actions=3), 2)
COUNTS = (3, 3, 3, 2)
TEAM = Team(0, COUNTS, members=MEMBERS)


def joint_action_of_each_list():
    """Return the team's joint action for each list of its agents' actions, in C order."""
    rows = jt.joint_actions(list(MEMBERS)).tolist()
    found = []
    for *in_crowd, alone in np.ndindex(COUNTS):
        counts = np.bincount(in_crowd, minlength=3).tolist()
        found.append(rows.index([*counts, alone]))
    return np.array(found)


def test_agents_actions_give_their_joint_action():
    every_list = np.array(list(np.ndindex(COUNTS)), np.int32)
    found = jax.vmap(TEAM.numbering.joint)(every_list)
    np.testing.assert_array_equal(found, joint_action_of_each_list())


@pytest.mark.parametrize(
    ("chain", "rule"),
    [
        (OneAtATime(TEAM, 0.4), paper.team_fp),
        (EachAtOnce(TEAM, 0.4, 0.6), functools.partial(paper.independent, delta=0.6)),
    ],
)
def test_the_chain_over_counts_adds_up_that_over_agents(chain, rule):
    q = np.random.default_rng(0).uniform(-1, 1, TEAM.size)
    joint = joint_action_of_each_list()
    by_agent = paper.chain(rule, q[joint], COUNTS, tau=0.4)
    adding_up = np.eye(TEAM.size)[joint]

    (matrix,), (law,) = mixing.written_out(chain, q[None, :])
    np.testing.assert_allclose(matrix[joint], by_agent @ adding_up, atol=1e-12)
    np.testing.assert_allclose(law, paper.stationary_law(by_agent) @ adding_up, atol=1e-12)


# A large crowd, whose chances underflow in a product

AGENTS = 200
LARGE = [jt.Crowd(agents=AGENTS, actions=2)]
AT_ONE = jt.joint_actions(LARGE)[:, 1]  # how many agents take action 1 in each joint action
POTENTIAL = -((np.arange(AGENTS + 1) - 120.0) ** 2) / 200  # by that number
# The last steps are very unlikely: far under 1e-38, where float32 ends.
PATH = np.array([100, 108, 115, 118, 121, 120, 190, 20, 200, 0])


def exact_log_likelihood(tau, delta):
    """Some agents go up to action 1, and some come down. Both numbers are binomial."""
    total = 0.0
    for before, after in zip(PATH[:-1], PATH[1:]):
        gain_up = POTENTIAL[min(before + 1, AGENTS)] - POTENTIAL[before]
        gain_down = POTENTIAL[max(before - 1, 0)] - POTENTIAL[before]
        going_up = np.arange(AGENTS + 1)
        going_down = before + going_up - after
        log_up = stats.binom.logpmf(going_up, AGENTS - before, delta * special.expit(gain_up / tau))
        log_down = stats.binom.logpmf(going_down, before, delta * special.expit(gain_down / tau))
        total += special.logsumexp(log_up + log_down)
    return total


def large_game():
    return jt.TeamGame.from_potentials([LARGE], {(0,): POTENTIAL[AT_ONE]})


def large_path():
    return np.argsort(AT_ONE)[PATH][:, None]


def test_a_large_cold_crowds_likelihood_and_its_derivative_are_right():
    def log_likelihood(tau):
        return jt.log_likelihood(large_game(), jt.IndependentTeamFP(tau=tau), large_path())

    value, derivative = jax.value_and_grad(log_likelihood)(0.02)
    assert value == pytest.approx(exact_log_likelihood(0.02, delta=0.2), rel=1e-4)

    nudge = 1e-7
    rise = exact_log_likelihood(0.02 + nudge, 0.2) - exact_log_likelihood(0.02 - nudge, 0.2)
    assert derivative == pytest.approx(rise / (2 * nudge), rel=1e-3)


def test_a_large_stationary_crowds_likelihood_is_binomial():
    learner = jt.Stationary([[0.9, 0.1]] * AGENTS)
    exact = stats.binom.logpmf(PATH[1:], AGENTS, 0.1).sum()
    assert jt.log_likelihood(large_game(), learner, large_path()) == pytest.approx(exact, rel=1e-4)
