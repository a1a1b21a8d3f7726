"""A stage's two reads of the transitions. Their cost doesn't grow with the number of states."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.forms.markov.transitions import Layers
from jteamfp.numerics.indexing import at, exceeds, window
from jteamfp.numerics.types import Index
from jteamfp.seam.loop import repeat

_STRIP = 8  # layers that a CPU reads at a time


def _layers_of(moves: Layers, state: Array) -> tuple[Array, Array]:
    if moves.even:
        return state * moves.deepest, (state + 1) * moves.deepest
    return at(moves.starts, state), at(moves.starts, state + 1)


def next_state(moves: Layers, sums: Array, state: Array, profile: Array, chance: Array) -> Array:
    """The outcome of a uniform draw, by bisection of the row's running sums."""
    (layer, stop), profiles = _layers_of(moves, state), sums.shape[1]
    for stride in (1 << n for n in reversed(range((moves.deepest - 1).bit_length()))):
        bound = at(sums.reshape(-1), (jnp.minimum(layer + stride, stop) - 1) * profiles + profile)
        layer += stride & ~exceeds(bound, chance)
    return at(
        moves.targets.reshape(-1),
        layer if moves.targets.shape[1] == 1 else layer * profiles + profile,
    )


def mean_ahead(
    moves: Layers, state: Array, worth: Callable[[Array], Array], at_once: bool
) -> Array:
    """`[table, profile]`: the mean over next states of `worth(targets[layer, profile])[layer, profile, table]`."""
    start, stop = _layers_of(moves, state)
    size = moves.deepest if at_once else min(moves.deepest, _STRIP)

    def strip(number: Index) -> Array:
        first = start + number * size
        read = jnp.minimum(first, len(moves.chances) - size)  # a strip can't overhang the table
        layers, chances = read + np.arange(size, dtype=np.int32), window(moves.chances, read, size)
        if not moves.even or size < moves.deepest:
            chances = jnp.where(((layers >= first) & (layers < stop))[:, None], chances, 0)
        return (
            jnp.moveaxis(worth(window(moves.targets, read, size)), -1, 1) * chances[:, None, :]
        ).sum(0)

    if size == moves.deepest:
        return strip(0)
    return repeat(
        1, (stop - start + size - 1) // size, lambda number, total: total + strip(number), strip(0)
    )[1]
