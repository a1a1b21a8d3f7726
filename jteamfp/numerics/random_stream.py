"""Random draws for many steps at once. A draw depends on the key, the step and its lane alone."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.numerics.average import shares
from jteamfp.numerics.indexing import at
from jteamfp.numerics.types import Index, Numbers

WORD = 2.0**32
_ROTATIONS = ((13, 15, 26, 6), (17, 29, 16, 24))


def threefry(key: Numbers, x: Numbers, y: Numbers) -> tuple[Numbers, Numbers]:
    """Threefry-2x32 with 20 rounds, the generator behind `jax.random`, on JAX or NumPy arrays.

    Written out, it compiles to one vector loop. JAX's own is a loop over rounds on the CPU, three times
    slower, and would cost more than all the rest of a step.
    """
    keys = key[0], key[1], key[0] ^ key[1] ^ np.uint32(0x1BD11BDA)
    x, y = x + keys[0], y + keys[1]
    for group in range(5):
        for turn in _ROTATIONS[group % 2]:
            x = x + y
            y = ((y << turn) | (y >> (32 - turn))) ^ x
        x, y = x + keys[(group + 1) % 3], y + keys[(group + 2) % 3] + np.uint32(group + 1)
    return x, y


def key_words(key: Numbers) -> Array:
    """A JAX key of any kind as two 32-bit words."""
    try:
        words = jax.random.key_data(key)
    except TypeError:
        raise ValueError(
            f"key must be a PRNG key, such as jax.random.key(0), not {key!r:.60}"
        ) from None
    if words.ndim != 1:
        raise ValueError("give one PRNG key; for several trials, use jax.vmap over the keys")
    return words if words.shape == (2,) else jax.random.bits(key, (2,), jnp.uint32)


class RandomStream(NamedTuple):
    """One team's source of draws at `steps`. In a Markov game each is at one of `stages` as well."""

    key: Array
    steps: Array
    stage: Index = 0
    stages: int = 1

    def words(self, count: int, first: int = 0) -> Array:
        """Uniform 32-bit words from lanes `first` onward: `[count, steps]`."""
        lanes = jnp.arange(first, first + count, dtype=jnp.uint32)[:, None] * self.stages
        stage = jnp.broadcast_to(jnp.asarray(self.stage, jnp.uint32), self.steps.shape)

        def hashed() -> Array:
            return jnp.bitwise_xor(
                *threefry(self.key, lanes + stage[None, :], self.steps.astype(jnp.uint32)[None, :])
            )

        # No step is negative. The branch makes XLA keep the words, rather than hash again for each of their uses.
        return jax.lax.cond(
            self.steps[0] >= 0, hashed, lambda: jnp.zeros((count, len(self.steps)), jnp.uint32)
        )


def level(words: Array) -> Array:
    """Words as numbers in (0, 2^32]. Small ones keep every bit, so rare events keep their odds."""
    return words.astype(jnp.float32) + 0.5


def uniform(words: Array) -> Array:
    """Uniform draws in [0, 1), in steps of 2^-24."""
    return (words >> 8).astype(jnp.float32) * 2.0**-24


def gumbel(words: Array) -> Array:
    """Standard Gumbel draws, whose upper tail is resolved to 2^-32."""
    return -jnp.log(-jnp.log1p(-jnp.minimum(level(words) / WORD, 1 - 2.0**-24)))


def spacings(words: Array) -> list[Array]:
    """The lengths, each at least 1/2, into which `words[cut, ...]` cut the range of a word.

    They are in the ratios of independent exponential draws, so minus their logarithms serve as Gumbel draws, for
    one word less and half of the logarithms.
    """
    cuts: list[Array] = []
    for word in words:
        for i, cut in enumerate(cuts):
            cuts[i], word = jnp.minimum(cut, word), jnp.maximum(cut, word)
        cuts.append(word)
    return [level(cuts[0]), *(level(b - a) for a, b in zip(cuts, cuts[1:])), level(~cuts[-1])]


def below(words: Array, count: Index) -> Array:
    """Uniform integers under `count`."""
    return (words % jnp.asarray(count, jnp.uint32)).astype(jnp.int32)


def cumulative(probabilities: Array) -> Array:
    """Running sums along the last axis that end at exactly 1, so that `pick` skips impossible outcomes."""
    sums = jnp.cumsum(probabilities, -1)
    left = jnp.cumsum(probabilities[..., ::-1], -1)[..., ::-1]
    after = jnp.concatenate([left[..., 1:], jnp.zeros_like(left[..., :1])], -1)
    return jnp.where(after > 0, shares(sums, sums[..., -1:]), 1).astype(jnp.float32)


def pick(sums: Array, draw: Array) -> Array:
    """The outcome of a uniform draw, given the `cumulative` sums of its distribution."""
    if sums.ndim > 1 or len(sums) <= 256:
        return (draw[..., None] >= sums).sum(-1, dtype=jnp.int32)

    def halve(found: Array, stride: Array) -> tuple[Array, None]:
        return found + jnp.where(
            draw >= at(sums, jnp.minimum(found + stride, len(sums)) - 1), stride, 0
        ), None

    return jax.lax.scan(
        halve, jnp.int32(0), 1 << jnp.arange(len(sums).bit_length(), dtype=jnp.int32)[::-1]
    )[0]
