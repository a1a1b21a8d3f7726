"""Random draws for many steps at once.

A draw is a hash of the key, the step and the lane, which numbers the draws of one step. It depends
on nothing else, so a seed gives the same play however the steps are split into blocks.
"""

import itertools
from typing import Any, NamedTuple, overload

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.numerics.average import shares
from jteamfp.numerics.indexing import at
from jteamfp.numerics.types import AnyArray, Integer

WORD = 2.0**32  # how many values a 32-bit word can take
_RESOLUTION = 2.0**-24  # the spacing of float32 numbers just under 1
_FEW_OUTCOMES = 256  # up to this many, comparing with every sum is quicker than a binary search

# Threefry's own constants: the rotations of its even and odd groups of rounds, and its parity word.
_ROTATIONS = ((13, 15, 26, 6), (17, 29, 16, 24))
_PARITY = 0x1BD11BDA
_GROUPS = 5  # of four rounds each


@overload
def threefry(  # type: ignore[overload-overlap]
    key: np.ndarray, x: np.ndarray, y: np.ndarray | np.integer
) -> tuple[np.ndarray, np.ndarray]: ...
@overload
def threefry(key: AnyArray, x: Integer, y: Integer) -> tuple[Array, Array]: ...
def threefry(key: AnyArray, x: Any, y: Any) -> tuple[AnyArray, AnyArray]:
    """Return the hash of the uint32 counters `x` and `y` under a key of two words, as two words.

    This is Threefry-2x32 with 20 rounds, the generator behind `jax.random`, on JAX or NumPy arrays.
    Written out, it compiles to one vector loop. JAX's own is a loop over rounds on the CPU, three
    times slower, and would cost more than all the rest of a step.
    """
    subkeys = (key[0], key[1], key[0] ^ key[1] ^ np.uint32(_PARITY))
    x = x + subkeys[0]
    y = y + subkeys[1]
    for group in range(_GROUPS):
        for rotation in _ROTATIONS[group % 2]:
            x = x + y
            rotated = (y << rotation) | (y >> (32 - rotation))
            y = rotated ^ x
        x = x + subkeys[(group + 1) % 3]
        y = y + subkeys[(group + 2) % 3] + np.uint32(group + 1)
    return x, y


def key_words(key: object) -> Array:
    """Return a user's JAX key, of any kind, as two 32-bit words."""
    try:
        words = jax.random.key_data(key)  # type: ignore[arg-type]
    except TypeError:
        raise ValueError(
            f"key must be a PRNG key, such as jax.random.key(0), not {key!r:.60}"
        ) from None
    if words.ndim != 1:
        raise ValueError("give one PRNG key; for several trials, use jax.vmap over the keys")
    if words.shape == (2,):
        return words
    return jax.random.bits(key, (2,), jnp.uint32)  # type: ignore[arg-type]


class RandomStream(NamedTuple):
    """One team's source of draws at some steps.

    Attributes:
        key: two 32-bit words.
        steps: `[step]`, the numbers of the steps.
        stage: in a Markov game, the stage of each of those steps.
        stages: in a Markov game, the horizon.
    """

    key: Array
    steps: Array
    stage: Integer = 0
    stages: int = 1

    def words(self, count: int, first: int = 0) -> Array:
        """Return uniform 32-bit words, `[count, step]`, from the lanes `first` onward."""
        lanes = jnp.arange(first, first + count, dtype=jnp.uint32)
        lane_starts = lanes[:, None] * self.stages  # each lane has a counter for each stage
        stage = jnp.broadcast_to(jnp.asarray(self.stage, jnp.uint32), self.steps.shape)

        def hashed() -> Array:
            counters = lane_starts + stage[None, :]
            steps = self.steps.astype(jnp.uint32)[None, :]
            high, low = threefry(self.key, counters, steps)
            return jnp.bitwise_xor(high, low)

        def never_used() -> Array:
            return jnp.zeros((count, len(self.steps)), jnp.uint32)

        # No step is negative. The branch makes XLA keep the words, where it would otherwise hash
        # again for each of their uses.
        return jax.lax.cond(self.steps[0] >= 0, hashed, never_used)


def level(words: Array) -> Array:
    """Return words as floats in (0, 2^32]. Small ones keep every bit, so rare events stay fair."""
    return words.astype(jnp.float32) + 0.5


def uniform(words: Array) -> Array:
    """Return uniform draws in [0, 1), in steps of 2^-24, from the top 24 bits of each word."""
    return (words >> 8).astype(jnp.float32) * _RESOLUTION


def gumbel(words: Array) -> Array:
    """Return standard Gumbel draws, whose upper tail is resolved to 2^-32."""
    fraction = jnp.minimum(level(words) / WORD, 1 - _RESOLUTION)
    exponential = -jnp.log1p(-fraction)
    return -jnp.log(exponential)


def spacings(words: Array) -> list[Array]:
    """Return the lengths, each at least 1/2, into which `words[cut, ...]` cut the range of a word.

    The lengths are in the ratios of independent exponential draws. So minus their logarithms serve
    as Gumbel draws, for one word less and half of the logarithms.
    """
    # An insertion sort without branches: each new word sinks through the sorted cuts.
    cuts: list[Array] = []
    for word in words:
        for position, cut in enumerate(cuts):
            cuts[position] = jnp.minimum(cut, word)
            word = jnp.maximum(cut, word)
        cuts.append(word)

    lengths = [level(cuts[0])]
    for lower, upper in itertools.pairwise(cuts):
        lengths.append(level(upper - lower))
    lengths.append(level(~cuts[-1]))  # the complement is the distance to the largest word
    return lengths


def below(words: Array, count: Integer) -> Array:
    """Return uniform int32 numbers from 0 to `count - 1`."""
    return (words % jnp.asarray(count, jnp.uint32)).astype(jnp.int32)


def cumulative(probabilities: AnyArray) -> Array:
    """Return float32 running sums along the last axis, for `pick`.

    They are exactly 1 from the last possible outcome on, so no impossible outcome can be drawn.
    """
    sums = jnp.cumsum(probabilities, -1)
    from_here_on = jnp.cumsum(probabilities[..., ::-1], -1)[..., ::-1]
    from_next_on = from_here_on[..., 1:]
    nothing = jnp.zeros_like(from_here_on[..., :1])
    more_to_come = jnp.concatenate([from_next_on, nothing], -1) > 0
    normalised = shares(sums, sums[..., -1:])
    return jnp.where(more_to_come, normalised, 1).astype(jnp.float32)


def pick(sums: AnyArray, draw: Array) -> Array:
    """Return the outcome of a uniform draw, given the `cumulative` sums of its distribution."""
    outcomes = len(sums)
    if sums.ndim > 1 or outcomes <= _FEW_OUTCOMES:
        return (draw[..., None] >= sums).sum(-1, dtype=jnp.int32)

    def halve(passed: Array, stride: Array) -> tuple[Array, None]:
        """Take one step of a binary search for how many sums the draw has passed."""
        probe = jnp.minimum(passed + stride, outcomes) - 1
        return passed + jnp.where(draw >= at(sums, probe), stride, 0), None

    start = jnp.int32(0)
    powers = jnp.arange(outcomes.bit_length(), dtype=jnp.int32)[::-1]
    outcome, _ = jax.lax.scan(halve, start, 1 << powers)
    return outcome
