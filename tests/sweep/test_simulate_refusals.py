"""Bad arguments of `simulate` are refused with their cause."""

import jax
import numpy as np
import optax
import pytest

import jteamfp as jt
from tests import examples

RULE = jt.TeamFP(tau=0.2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: jt.TeamFP(tau=0), "tau must be a finite number above 0"),
        (lambda: jt.TeamFP(tau=[0.1, 0.2]), "grid="),
        (lambda: jt.IndependentTeamFP(delta=1.5), r"delta must be a number in \(0, 1\]"),
        (lambda: jt.IndependentTeamFP(delta=0), "delta"),
        (lambda: jt.TeamFP(groups=[[0], [0, 1]]), "don't partition team 0"),
        (lambda: jt.TeamFP(tau=optax.linear_schedule(1, -1, 10)), "tau, at step 5"),
        (lambda: jt.TeamFP(tau=lambda k: 1 / np.log(k + 2)), "using JAX operations"),
        (lambda: jt.Stationary(), "missing its strategy"),
        (lambda: jt.Stationary([0.5, 0.1, 0.1, 0.1]), "sums to 0.8"),
        (lambda: jt.Stationary([0.5, 0.5]), "needs"),
        (lambda: "team-fp", "unknown rule"),
        (lambda: [RULE] * 3, "3 learners for 2 teams"),
        (lambda: [RULE, jt.TeamFP(step_size=0.1)], "same step_size"),
        (lambda: jt.ModelBased(RULE), "is for a MarkovGame"),
    ],
)
def test_bad_learners_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        jt.simulate(examples.small(), make(), steps=10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grid": {"heat": [1]}}, "unknown grid key 'heat'.*tau"),
        ({"grid": {"2.tau": [1]}}, "unknown grid key"),
        ({"grid": {"tau": [0.1, -1]}}, "tau must be"),
        ({"seed": jax.random.key(0)}, "seed must be a whole number"),
        ({"steps": 0}, "steps must be from 1"),
        ({"steps": 2.5}, "whole number"),
        ({"trials": 10**12}, "result would take .*TB, and the limit is"),
        ({"memory": 1000}, "working memory, and the budget is 1 kB"),
        ({"record": [11]}, "from 0 to 10"),
        ({"start": jt.Start(actions=[0, 4])}, "team 1's first action must be from 0 to 3"),
        ({"game": [examples.small(), examples.uneven()]}, "game 1 doesn't have the shape"),
        ({"game": "airport"}, "jt.catalog"),
        ({"checkpoint": "no/such/folder/run.ckpt"}, "can't write"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        jt.simulate(**{"game": examples.small(), "learner": RULE, "steps": 10, **options})


def test_a_rule_that_plays_no_action_is_caught():
    @jax.tree_util.register_static
    class Wild:
        def init(self, view):
            return ()

        def step(self, key, state, view):
            return view.step, state

    with pytest.raises(ValueError, match="joint action that its team doesn't have"):
        jt.simulate(examples.small(), Wild(), steps=10, trials=1)


def test_a_rule_whose_state_changes_type_is_told_so():
    @jax.tree_util.register_static
    class Drifting:
        def init(self, view):
            return 0

        def step(self, key, state, view):
            return 0, state + 0.5

    with pytest.raises(ValueError, match=r"state float32\[\], but init gave int32\[\]"):
        jt.simulate(examples.small(), Drifting(), steps=10, trials=1)
