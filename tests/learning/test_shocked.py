"""Shocks that are drawn ahead give the play of the rules' own `step`."""

import jax
import numpy as np

import jteamfp as jt
from jteamfp.numerics.pytree import pytree
from tests.support import forms


def by_its_step(learner_class):
    """Return a subclass that has a `step` of its own, which the engine therefore calls."""

    @pytree
    class Subclass(learner_class):
        def step(self, key, state, view):
            return super().step(key, state, view)

    return Subclass


def played(learners):
    record = jt.Record(steps=1, actions=True)
    return jt.rollout(jax.random.key(0), forms.masked(), learners, steps=300, record=record).played


def test_the_tuned_path_plays_what_the_plain_step_does():
    quick = played([jt.RegretMatching(), jt.QLearning(tau=0.3)])
    plain = played([by_its_step(jt.RegretMatching)(), by_its_step(jt.QLearning)(tau=0.3)])
    np.testing.assert_array_equal(quick, plain)
    assert (quick[1:] != quick[:-1]).any(axis=0).all()
