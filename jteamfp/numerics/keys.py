"""Keys for `jax.random` that give the default generator's numbers, from our unrolled Threefry."""

import functools
import math
from collections.abc import Hashable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.random import define_prng_impl, threefry_prng_impl

from jteamfp.numerics.random_stream import threefry


def _hashed(key: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """The hash of each place's number, as in JAX's partitionable Threefry."""
    return threefry(
        key, np.uint32(0), jnp.arange(math.prod(shape), dtype=jnp.uint32).reshape(shape)
    )


def _bits(key: Array, width: int, shape: tuple[int, ...]) -> Array:
    high, low = _hashed(key, shape)
    return (
        (high.astype(jnp.uint64) << 32) | low
        if width == 64
        else (high ^ low).astype(f"uint{width}")
    )


@functools.cache
def _unrolled() -> Hashable:
    return define_prng_impl(
        key_shape=(2,),
        seed=threefry_prng_impl.seed,
        split=lambda key, shape: jnp.stack(_hashed(key, shape), -1),
        random_bits=_bits,
        fold_in=lambda key, data: jnp.stack(
            threefry(key, np.uint32(0), jnp.asarray(data, jnp.uint32))
        ),
        name="unrolled threefry",
        tag="unrolled",
    )


def as_key(words: Array, quick: bool) -> Array:
    """Two words as a key. A `quick` one is another type of key, which some of `jax.random` refuses."""
    same = quick and jax.config.jax_threefry_partitionable  # type: ignore[attr-defined]
    return jax.random.wrap_key_data(words, impl=_unrolled() if same else "threefry2x32")  # type: ignore[arg-type]
