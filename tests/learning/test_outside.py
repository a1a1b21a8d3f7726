"""A user's rule is read afresh at each call, and may hold a schedule in a field."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jteamfp as jt
from tests import examples
from tests.support.compiling import compilations

SETTINGS = {"action": 0}
STEPS = 8


def strategy_of(rule, **options):
    """Return how often a lone team of two agents plays each joint action under this rule."""
    game = jt.TeamGame.from_potentials([[2, 2]], {(0,): [0, 1, 2, 4]}, **options)
    return jt.simulate(game, rule, steps=STEPS, trials=1)["strategy"].values.ravel()


@jax.tree_util.register_static
class Obedient:
    """Plays the joint action that a global variable names."""

    def init(self, view):
        return ()

    def step(self, key, state, view):
        return SETTINGS["action"], state


@jax.tree_util.register_static
class Wrapping(Obedient):
    """Does the same after asking a built-in rule, which needs a real view."""

    def step(self, key, state, view):
        jt.TeamFP().step(key, state, view)
        return SETTINGS["action"], state


@pytest.mark.parametrize("rule", [Obedient(), Wrapping()], ids=type)
def test_a_rule_has_the_present_value_of_a_variable_and_otherwise_compiles_once(rule, monkeypatch):
    np.testing.assert_array_equal(strategy_of(rule), [1, 0, 0, 0])
    with compilations() as compiled:
        strategy_of(rule)
        assert not compiled

        monkeypatch.setitem(SETTINGS, "action", 2)
        np.testing.assert_array_equal(strategy_of(rule), [0, 0, 1, 0])
        assert compiled


def test_a_rule_that_asks_for_a_forbidden_action_stays_at_an_allowed_one():
    strategy = strategy_of(Obedient(), allowed=[[False, True, True, True]])
    assert sorted(strategy[1:]) == [0, 0, 1]


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Switching:
    """Plays joint action 3 while its schedule is over 0.4, and then 0."""

    level: object

    def init(self, view):
        return ()

    def step(self, key, state, view):
        return jnp.where(self.level(view.step) > 0.4, 3, 0), state


@pytest.mark.parametrize("level", [jt.Decay(), lambda step: 1 / (1 + step)], ids=type)
def test_a_rule_may_call_a_schedule_in_a_field(level):
    np.testing.assert_allclose(strategy_of(Switching(level)), [6 / STEPS, 0, 0, 2 / STEPS])


@pytest.mark.parametrize("heat", [jt.Decay(), lambda step: 1 / (1 + step)], ids=type)
def test_a_rule_that_takes_a_schedule_for_a_number_is_told_to_call_it(heat):
    with pytest.raises(ValueError, match=r"Logit's heat is a schedule.*self\.heat\(view\.step\)"):
        strategy_of(examples.Logit(heat))
