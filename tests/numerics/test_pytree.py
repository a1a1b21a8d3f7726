"""Dataclasses as pytrees, and the helpers for values that may be known or traced."""

from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from jteamfp.numerics import pytree


@pytree.pytree
@dataclass(frozen=True)
class Positive:
    value: float
    name: str = field(default="x", metadata=pytree.STATIC)

    def __post_init__(self):
        if self.value <= 0:
            raise ValueError("not positive")


def test_checks_run_when_a_person_builds_one_and_not_when_jax_does():
    with pytest.raises(ValueError, match="not positive"):
        Positive(-1.0)
    negated = jax.tree.map(np.negative, Positive(1.0, "kept"))
    assert jax.tree.leaves(negated) == [-1.0]
    assert negated.name == "kept"


def test_the_namespace_is_numpy_until_a_leaf_is_traced():
    seen = []
    jax.eval_shape(lambda x: seen.append(pytree.namespace(1.0, {"x": x})), 1.0)
    assert seen == [jnp]
    assert pytree.namespace(1.0, jnp.ones(2)) is np


def test_stack_pick_and_choose_keep_the_structure():
    first = Positive(1.0)
    second = Positive(2.0)
    both = pytree.stack([first, second])
    assert_array_equal(both.value, [1, 2])
    assert pytree.pick(both, 1) == second
    assert pytree.choose(False, first, second) == second


def test_precisely_computes_in_float64_and_answers_in_float32():
    def above_one(x):
        return jnp.asarray(x) - 1

    answer = pytree.precisely(above_one, np.array(1 + 2.0**-40))
    assert answer == 2.0**-40
    assert answer.dtype == np.float32


def test_what_a_function_closes_over_becomes_an_input():
    weights = jnp.array([1.0, 2.0])
    pure, inputs = pytree.closed_over(lambda x: {"sum": x @ weights}, jnp.array([3.0, 4.0]))
    assert pure(inputs) == {"sum": 11}
    assert pure(inputs._replace(constants=[10 * weights])) == {"sum": 110}
