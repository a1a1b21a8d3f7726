"""A fingerprint changes just when what a function computes does."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jteamfp.learning.functions import fingerprint_of

X = jax.ShapeDtypeStruct((), np.float32)

# Each makes a function that reads `number` in another way.
MAKERS = {
    "a literal": lambda number: lambda x: x * number,
    "an array": lambda number: lambda x: x * np.full(3, number, np.float32),
    "a power": lambda number: lambda x: x ** int(number),
    "within jit": lambda number: jax.jit(lambda x: x * jnp.full(3, number)),
    "within a branch": lambda number: lambda x: jax.lax.cond(x > 0, lambda: number, lambda: x),
    "a key": lambda number: adding_noise(jax.random.key(int(number))),
    "beside a custom derivative": lambda number: lambda x: jax.nn.relu(x) + number,
}


def adding_noise(key):
    return lambda x: x + jax.random.normal(key)


@pytest.mark.parametrize("way", MAKERS)
def test_a_fingerprint_follows_the_number_that_a_function_reads(way):
    make = MAKERS[way]
    first = fingerprint_of(make(2.0), X)
    assert fingerprint_of(make(2.0), X) == first
    assert fingerprint_of(make(3.0), X) != first


def test_the_last_bit_of_a_number_counts():
    nearby = float(np.nextafter(np.float32(2), np.float32(3)))
    make = MAKERS["a literal"]
    assert fingerprint_of(make(nearby), X) != fingerprint_of(make(2.0), X)


def test_the_order_of_operands_counts():
    assert fingerprint_of(lambda x, y: x - y, X, X) != fingerprint_of(lambda x, y: y - x, X, X)
