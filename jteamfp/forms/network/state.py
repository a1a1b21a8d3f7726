"""What the loop of a network game holds, and its views read.

Counts are lazy, so that a step touches only the scopes of the agents who move. A scope's current
cell is owed all the weight of the block so far. A cell's mass from this block is therefore its
`credit`, plus `weight` if it is current. Leaving a cell adds the weight to its credit, and
entering one takes the weight off.
"""

from typing import NamedTuple

import chex
import jax.numpy as jnp
from jax import Array

from jteamfp.forms.network import local_gap
from jteamfp.forms.network.routes import Routes
from jteamfp.learning.protocol import Memory
from jteamfp.numerics.indexing import at
from jteamfp.numerics.tally import Tally
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.loop import Given


class Shared(NamedTuple):
    """The index arrays that all games of one wiring share."""

    routes: Routes
    graph: local_gap.Graph


class Tables(NamedTuple):
    """One game's numbers, without its penalties."""

    strips: AnyArray  # [strip row, column]
    terms: local_gap.Terms
    allowed: AnyArray | None  # [cell]: 1, or 0 where an action is forbidden; None if none is


class State(NamedTuple):
    """A trial between two blocks. Checkpoints store its leaves, in this order."""

    cells: Array  # [scope]: its current cell
    memory: tuple[Memory, ...]
    tally: Tally


class Context(NamedTuple):
    """What stays fixed through a block."""

    given: Given
    tally: Tally
    odds: Array | None
    noise: list[chex.ArrayTree]
    mass: Array  # the tally's, padded so that a strip never reads past the end


class Live(NamedTuple):
    """What each step moves on."""

    cells: Array  # [scope]: its current cell
    memory: tuple[Memory, ...]
    weight: Array  # of the block's steps so far
    credit: Array  # [cell], padded as the mass is


def gained(context: Context, live: Live) -> Array:
    """Return `[cell]`: each cell's mass from this block."""
    scope_of = context.given.shared.graph.scope_of
    cell_count = len(scope_of)
    is_current = at(live.cells, scope_of) == jnp.arange(cell_count, dtype=jnp.int32)
    mass = live.credit[:cell_count] + live.weight * is_current.astype(jnp.float32)
    return jnp.maximum(mass, 0)  # rounding may leave a little less
