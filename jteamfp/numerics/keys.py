"""Keys for `jax.random` that give the default generator's numbers, from our unrolled Threefry.

A user's rule draws with `jax.random`. With one of these keys it gets the same numbers as with an
ordinary key, and sooner on a CPU: see `random_stream.threefry`.
"""

import functools
import math
from collections.abc import Hashable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.random import define_prng_impl, threefry_prng_impl

from jteamfp.numerics.random_stream import threefry


def as_key(words: Array, quick: bool) -> Array:
    """Return two 32-bit words as a key for `jax.random`.

    A `quick` key uses the unrolled generator. It has another type, which some of `jax.random`
    refuses.
    """
    # Ours gives the numbers of the partitionable Threefry, which a user may have turned off.
    if quick and jax.config.jax_threefry_partitionable:  # type: ignore[attr-defined]
        return jax.random.wrap_key_data(words, impl=_unrolled())  # type: ignore[arg-type]
    return jax.random.wrap_key_data(words, impl="threefry2x32")


@functools.cache
def _unrolled() -> Hashable:
    """Return the unrolled generator, as JAX describes one."""
    return define_prng_impl(
        key_shape=(2,),
        seed=threefry_prng_impl.seed,
        split=_split,
        random_bits=_bits,
        fold_in=_fold_in,
        name="unrolled threefry",
        tag="unrolled",
    )


def _hashed(key: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """Return two words for each place: the hash of its number, as in partitionable Threefry."""
    places = jnp.arange(math.prod(shape), dtype=jnp.uint32).reshape(shape)
    return threefry(key, np.uint32(0), places)


def _split(key: Array, shape: tuple[int, ...]) -> Array:
    return jnp.stack(_hashed(key, shape), -1)


def _fold_in(key: Array, data: int | Array) -> Array:
    return jnp.stack(threefry(key, np.uint32(0), jnp.asarray(data, jnp.uint32)))


def _bits(key: Array, width: int, shape: tuple[int, ...]) -> Array:
    high, low = _hashed(key, shape)
    if width == 64:
        return (high.astype(jnp.uint64) << 32) | low
    return (high ^ low).astype(f"uint{width}")
