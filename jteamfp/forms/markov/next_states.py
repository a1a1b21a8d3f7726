"""A stage's two reads of the transitions. Their cost doesn't grow with the number of states.

`transitions.py` says what a *layer* is. A *profile* is all teams' joint actions as one index.
"""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.forms.markov.transitions import Layers
from jteamfp.numerics.indexing import at, exceeds, window
from jteamfp.numerics.types import AnyArray, Integer
from jteamfp.seam.loop import repeat

_STRIP = 8  # layers that a CPU reads at a time


def _layers_of(transitions: Layers, state: Array) -> tuple[Array, Array]:
    """Return a state's first layer, and the one after its last."""
    if transitions.even:
        return state * transitions.deepest, (state + 1) * transitions.deepest
    return at(transitions.starts, state), at(transitions.starts, state + 1)


def next_state(
    transitions: Layers, running_sums: AnyArray, state: Array, profile: Array, chance: Array
) -> Array:
    """Return the state to which a uniform draw, `chance`, leads from a state and a profile.

    It is found by bisection of the row's running sums, with no branch.
    """
    layer, stop = _layers_of(transitions, state)
    profiles = running_sums.shape[1]
    halvings = (transitions.deepest - 1).bit_length()
    for power in reversed(range(halvings)):
        stride = 1 << power
        last_skipped = jnp.minimum(layer + stride, stop) - 1
        bound = at(running_sums.reshape(-1), last_skipped * profiles + profile)
        layer += stride & ~exceeds(bound, chance)  # the stride, unless the bound exceeds the draw

    targets = transitions.targets
    if targets.shape[1] == 1:  # a dense table's layer has one next state for all profiles
        return at(targets.reshape(-1), layer)
    return at(targets.reshape(-1), layer * profiles + profile)


def mean_ahead(
    transitions: Layers, state: Array, worth: Callable[[Array], Array], at_once: bool
) -> Array:
    """Return `[table, profile]`: the mean of `worth` over the states that can follow `state`.

    Args:
        worth: takes next states `[layer, profile]`, and returns `[layer, profile, table]`.
        at_once: read as many layers as any state has, as an accelerator wants. Otherwise they are
            read in strips, and a state with few layers costs little.
    """
    start, stop = _layers_of(transitions, state)
    size = transitions.deepest if at_once else min(transitions.deepest, _STRIP)
    is_one_strip = size == transitions.deepest

    def sum_over_strip(number: Integer) -> Array:
        first = start + number * size
        first_read = jnp.minimum(first, len(transitions.chances) - size)  # it can't overhang
        layers = first_read + np.arange(size, dtype=np.int32)
        chances = window(transitions.chances, first_read, size)
        if not (transitions.even and is_one_strip):
            is_wanted = (layers >= first) & (layers < stop)
            chances = jnp.where(is_wanted[:, None], chances, 0)
        values = worth(window(transitions.targets, first_read, size))
        return (jnp.moveaxis(values, -1, 1) * chances[:, None, :]).sum(0)

    if is_one_strip:
        return sum_over_strip(0)

    def add_strip(number: Array, total: Array) -> Array:
        return total + sum_over_strip(number)

    strips = (stop - start + size - 1) // size
    _, total = repeat(1, strips, add_strip, sum_over_strip(0))
    return total
