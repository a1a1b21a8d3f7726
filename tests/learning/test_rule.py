"""Which rule runs a learner, and which of the learner's settings that rule honours."""

import dataclasses

import jax
import numpy as np
import pytest

import jteamfp as jt
from jteamfp.learning.rule import PlainRule, as_rule
from jteamfp.learning.smoothed import Smoothed
from jteamfp.learning.tuned import TeamFPRule
from jteamfp.numerics.pytree import pytree
from tests import examples


def take_turns(self, key, state, view):
    """Play joint action 0 at even steps, and 1 at odd ones."""
    return view.step % 2, state


@pytree
@dataclasses.dataclass(frozen=True, kw_only=True)
class Renamed(jt.TeamFP):
    pass


@pytree
@dataclasses.dataclass(frozen=True, kw_only=True)
class Overriding(jt.TeamFP):
    step = take_turns


@pytree
@dataclasses.dataclass(frozen=True, kw_only=True)
class NewRule(Smoothed):
    step = take_turns


def test_only_a_subclass_that_keeps_its_parents_step_keeps_its_tuned_path():
    assert isinstance(as_rule(Renamed()), TeamFPRule)
    assert isinstance(as_rule(Overriding()), PlainRule)
    with pytest.raises(ValueError, match="Overriding is no Team-FP rule"):
        jt.predicted_limit(examples.small(), Overriding())


@pytest.mark.parametrize("rule_class", [Overriding, NewRule])
def test_a_rule_with_its_own_step_keeps_its_step_size(rule_class):
    run = jt.rollout(jax.random.key(0), examples.small(), rule_class(step_size=0.5), steps=2)
    from_the_start = 0.25 / 4
    np.testing.assert_allclose(run.strategies[0] - from_the_start, [0.25, 0.5, 0, 0], atol=1e-6)


@pytest.mark.parametrize("rule_class", [Overriding, NewRule])
def test_a_rule_with_its_own_step_has_its_schedules_checked(rule_class):
    cools_past_zero = rule_class(tau=lambda step: 1 - step / 5)
    with pytest.raises(ValueError, match="tau"):
        jt.simulate(examples.small(), cools_past_zero, steps=10)
