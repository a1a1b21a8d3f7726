"""Each tuned path plays the same actions as the plain `step` in its rule's file."""

import dataclasses

import jax
import numpy as np
import pytest

import jteamfp as jt
from jteamfp.learning import tuned
from jteamfp.learning.rule import PlainRule, as_rule, runs_as
from jteamfp.numerics.random_stream import key_words
from jteamfp.rules import RULES
from jteamfp.seam.loop import split_key
from tests import examples
from tests.support.markov_replays import one_stage

KEY = jax.random.key(0)
STEPS = 300


class PlainRuleOnCounts(PlainRule):
    """Gets the same view of a crowd as the tuned rule, which depends on whether it has a chain."""

    def long_run(self, team):
        if team.members:
            return as_rule(self.learner.rule).long_run(team)
        return None


@runs_as(PlainRuleOnCounts)
@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class ByPlainStep:
    """Calls a rule's public `step`, with the key from which its tuned path draws."""

    rule: object
    team_key: jax.Array

    def init(self, view):
        return self.rule.init(view)

    def step(self, key, state, view):
        return self.rule.step(jax.random.wrap_key_data(self.team_key), state, view)


def by_plain_steps(rules):
    team_keys = split_key(key_words(KEY), len(rules))
    return [ByPlainStep(rule, team_key) for rule, team_key in zip(rules, team_keys)]


def played(game, learners):
    if isinstance(game, jt.MarkovGame):
        learners = [jt.ModelBased(rule) for rule in learners]
    run = jt.rollout(KEY, game, learners, steps=STEPS, record=jt.Record(actions=True))
    return np.asarray(run.played)


def in_a_ring(team, teams, allowed=None):
    """Return a game of like teams, each of which wins a random table from the next."""
    size = len(jt.joint_actions(team))
    random = np.random.default_rng(0)
    potentials = {}
    for own in range(teams):
        other = (own + 1) % teams
        potentials[own, other] = random.uniform(-1, 1, (size, size))
        potentials[other, own] = -potentials[own, other].T
    masks = None if allowed is None else [allowed] * teams
    return jt.TeamGame.from_potentials([team] * teams, potentials, allowed=masks)


TEAM_FP = jt.TeamFP(tau=jt.Decay(scale=100, floor=0.3))
INDEPENDENT = jt.IndependentTeamFP(tau=0.4, delta=0.6)
SMOOTH_FP = jt.SmoothFP(tau=0.4)
WEIGHTS = jt.MultiplicativeWeights(rate=jt.Decay(start=0.1, power=0.5), optimism=2)
LEARNING = [TEAM_FP, INDEPENDENT, SMOOTH_FP, WEIGHTS]
PATH = np.eye(10, k=1) + np.eye(10, k=-1)
BINARY = jt.BinaryTeamFP(tau=0.4)
ALONG_A_PATH = jt.BinaryTeamFP(tau=0.4, moves=[PATH, np.ones((2, 2))])
GROUPS = jt.TeamFP(tau=0.4, groups=[[0, 2], [1]])
CROWD = [jt.Crowd(agents=3, actions=3)]
NOT_BOTH = np.array([True, True, True, False])

CASES = {
    "binary": (in_a_ring([2, 2], 5), [*LEARNING, jt.Stationary([0.1, 0.2, 0.3, 0.4])]),
    "uneven": (in_a_ring([2, 3, 2], 6), [*LEARNING, GROUPS, BINARY]),
    "many actions": (in_a_ring([10, 2], 5), [*LEARNING, ALONG_A_PATH]),
    "masked": (in_a_ring([2, 2], 5, NOT_BOTH), [*LEARNING, BINARY]),
    "masked crowds": (
        in_a_ring(CROWD, 5, jt.joint_actions(CROWD)[:, 2] <= 1),
        [TEAM_FP, INDEPENDENT, WEIGHTS, BINARY, jt.Stationary([[0.4, 0.6, 0]] * 3)],
    ),
    "network": (
        examples.random_network(0, [[2, 3], [2, 2], [3, 2], [2, 2], [3, 2], [2, 2]], factors=14),
        [*LEARNING, BINARY, jt.Stationary([[0.2, 0.8], [0.6, 0.4]])],
    ),
    "markov": (one_stage(in_a_ring([2, 3], 4)), [TEAM_FP, INDEPENDENT, WEIGHTS, BINARY]),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_tuned_path_plays_what_the_plain_step_does(name):
    game, rules = CASES[name]
    quick = played(game, rules)
    np.testing.assert_array_equal(played(game, by_plain_steps(rules)), quick)

    switches = (quick[1:] != quick[:-1]).sum(axis=0)
    assert switches.min() > 0


def test_every_tuned_rule_is_compared():
    compared = set()
    for _, rules in CASES.values():
        compared.update(type(rule).__name__ for rule in rules)
    for entry in RULES.values():
        if entry.class_name not in compared:
            assert isinstance(as_rule(getattr(jt, entry.class_name)()), PlainRule)


@pytest.mark.parametrize("width", [1, 2, 5, 20])
def test_best_finds_the_first_largest(width):
    values = np.random.default_rng(0).integers(4, size=(50, width)).astype(np.float32)
    np.testing.assert_array_equal(tuned.best(jax.numpy.asarray(values)), values.argmax(axis=1))
