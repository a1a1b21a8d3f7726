"""A sweep compiles once for each shape."""

import jax

import jteamfp as jt
from tests import examples
from tests.support.compiling import compilations


def test_new_numbers_compile_nothing():
    learner = jt.IndependentTeamFP(tau=0.1, delta=0.3)
    jt.simulate(examples.uneven(0), learner, steps=100, trials=2, seed=0)
    with compilations() as compiled:
        learner = jt.IndependentTeamFP(tau=0.2, delta=0.6)
        jt.simulate(examples.uneven(1), learner, steps=30_000, trials=3, seed=1)
        assert not compiled
        jax.jit(lambda x: x + 1)(0)
        assert compiled, "the listener is deaf"
