"""The joint choices of a group of agents, in a team whose joint actions are never numbered."""

import functools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.learning.units import Units
from jteamfp.numerics.indexing import strides


class _Places(NamedTuple):
    """`[agent]` twice: its unit, and what one step in its action adds to the unit's alternative."""

    unit: np.ndarray
    stride: np.ndarray


def with_alternative(units: Units, choices: Array, unit: Array, alternative: Array) -> Array:
    """Return `[agent]`: `choices`, but for one unit's agents, who take its alternative so numbered.

    Past the unit's last alternative they take some other.
    """
    places = _places(units)
    chosen = alternative // places.stride % np.array(units.actions, np.int32)
    return jnp.where(places.unit == unit, chosen, choices)


@functools.lru_cache(maxsize=16)
def _places(units: Units) -> _Places:
    places = _Places(*np.zeros((2, len(units.actions)), np.int32))
    for unit, group in enumerate(units.groups):
        places.unit[list(group)] = unit
        places.stride[list(group)] = strides([units.actions[agent] for agent in group])
    return places
