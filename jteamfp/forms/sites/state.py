"""What the loop of a site game holds, and its views read.

A *gain*, `[site, a]`, is what a team's potential gains if a site's load rises from a to a + 1. An
agent who revises leaves its site, and then weighs one gain for each site.

Sums over a block's steps are lazy, so that a step touches only the sites whose loads change. Each
sum is held as if the present loads had stood through the whole block, plus a correction. When a
load changes, the correction takes in what the old load had earned until then, less what the new
one would have. Gains and corrections are kept flat, which lets XLA write them in place.
"""

from typing import NamedTuple

import chex
import jax.numpy as jnp
from jax import Array, lax

from jteamfp.forms.sites.prices import Centred, Potentials
from jteamfp.learning.protocol import Memory
from jteamfp.numerics.average import Average
from jteamfp.numerics.fusing import LARGE
from jteamfp.numerics.indexing import at
from jteamfp.numerics.tally import Tally
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.loop import Given


class Tables(NamedTuple):
    """One game's numbers.

    Attributes:
        centred: its potentials.
        gains: `[site, other's load, a]` by the pair of teams, and `[site, a]` by the team alone.
            Each is flat, which spares a step the divisions that find an entry.
    """

    centred: Centred
    gains: Potentials


class Placement(NamedTuple):
    """Where one team's agents are.

    Attributes:
        bounds: `[site + 1]`: how many agents are on the sites before each one, and then on all.
        choices: `[agent]`: each agent's site, if the team's rule may tell its agents apart.
            Otherwise it is None, and the agents are numbered in the order of their sites, as a
            crowd's are in a `TeamGame`.
    """

    bounds: Array
    choices: Array | None

    @property
    def loads(self) -> Array:
        """`[site]`: how many agents are at each site."""
        return self.bounds[1:] - self.bounds[:-1]

    def site_of(self, agent: Array) -> Array:
        """Return the site of an agent, or of each of several."""
        if self.choices is not None:
            return at(self.choices, agent)
        sites = len(self.bounds) - 1
        if agent.size * sites < LARGE:
            is_past_site = (
                lax.broadcast_to_rank(self.bounds[1:], agent.ndim + 1) <= agent[..., None]
            )
            return is_past_site.sum(-1, dtype=jnp.int32)

        # A binary search, since so large a sum would keep the loop from being fused.
        site = jnp.zeros_like(agent)
        for bit in reversed(range(sites.bit_length())):
            later = jnp.minimum(site + 2**bit, sites)
            site = jnp.where(at(self.bounds, later) <= agent, later, site)
        return site


class State(NamedTuple):
    """A trial between two blocks. Checkpoints store its leaves, in this order.

    Attributes:
        tally: the weight of each site and load, with all teams' loads end to end for each site.
        gains: each team's gains under the beliefs. Working them out from the tally at each block
            would cost sites x agents^2.
    """

    placements: tuple[Placement, ...]
    memory: tuple[Memory, ...]
    tally: Tally
    gains: tuple[Average, ...]


class Context(NamedTuple):
    """What stays fixed through a block. `tally` and `gains` are those of its start."""

    given: Given
    tally: Tally
    odds: Array | None
    noise: list[chex.ArrayTree]
    gains: tuple[Average, ...]
    earlier_gains: tuple[Array, ...]  # the same, times the tally's total


class Live(NamedTuple):
    """What each step moves on.

    Attributes:
        weight: that of the block's steps so far.
        tails: `[site, b]` for each team: the correction to the weight of the steps in which the
            site's load was above b.
        gains: `[site, a]` for each team: the correction to the weighted sum of its gains.
    """

    placements: tuple[Placement, ...]
    memory: tuple[Memory, ...]
    weight: Array
    tails: tuple[Array, ...]
    gains: tuple[Array, ...]


def block_mass(live: Live) -> Array:
    """Return `[site, each count of each team]`: the weight that the block has given each load."""
    masses = []
    for placement, correction in zip(live.placements, live.tails):
        sites = len(placement.loads)
        agents = len(correction) // sites
        is_above = placement.loads[:, None] > jnp.arange(agents)[None, :]
        above = correction.reshape(sites, agents) + jnp.where(is_above, live.weight, 0)
        at_least = jnp.concatenate([jnp.full((sites, 1), live.weight), above], axis=1)
        masses.append(at_least - jnp.pad(above, ((0, 0), (0, 1))))
    return jnp.maximum(jnp.concatenate(masses, axis=1), 0)  # rounding may leave a little less


def rows_at(table: AnyArray, loads: Array) -> Array:
    """Return `[site, ...]`: the entries of `table[site, load, ...]` at each site's load."""
    sites, levels, *rest = table.shape
    rows = table.reshape(sites * levels, *rest)
    return at(rows, jnp.arange(sites) * levels + loads)
