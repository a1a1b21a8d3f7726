"""A good joint action of a team that is too large to list. It gives a lower bound on the gap."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.numerics.indexing import at, put
from jteamfp.seam.features import Features

_MOST_ROUNDS = 20  # in each of which every agent has a turn


class _Climb(NamedTuple):
    """Where a search stands after some rounds, and whether any agent moved in the last."""

    choices: Array
    rounds: Array
    has_moved: Array


def local_search(features: Features, prices: Array, starts: Array) -> Array:
    """Return `[agent]`: the best joint action that is reached from any of `starts[start, agent]`.

    The agents take their best actions in turn, until none of them can gain alone.
    """
    last_actions = np.array(features.team.actions, np.int32) - 1
    agents = jnp.arange(len(last_actions), dtype=jnp.int32)

    def take_turn(choices: Array, agent: Array) -> tuple[Array, None]:
        potentials = features.alternatives(choices, agent, prices)
        best = jnp.minimum(potentials.argmax().astype(jnp.int32), at(last_actions, agent))
        own = at(choices, agent)
        gains = at(potentials, best) > at(potentials, own)
        return put(choices, agent, jnp.where(gains, best, own)), None

    def goes_on(climb: _Climb) -> Array:
        return climb.has_moved & (climb.rounds < _MOST_ROUNDS)

    def play_round(climb: _Climb) -> _Climb:
        choices, _ = lax.scan(take_turn, climb.choices, agents)
        return _Climb(choices, climb.rounds + 1, (choices != climb.choices).any())

    def climb_from(start: Array) -> Array:
        climb = _Climb(start, rounds=jnp.int32(0), has_moved=jnp.asarray(True))
        return lax.while_loop(goes_on, play_round, climb).choices

    peaks = lax.map(climb_from, starts)
    potentials = (jax.vmap(features.of)(peaks) * prices[None, :]).sum(axis=1)
    return at(peaks, potentials.argmax())
