"""The loop as an accelerator wants it, where many trials run in lockstep under vmap."""

from collections.abc import Callable
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.forms.network import loop as network
from jteamfp.forms.network.routes import most_reads, most_writes
from jteamfp.forms.network.view import NetworkView, Shifts
from jteamfp.numerics.indexing import at
from jteamfp.numerics.pytree import choose
from jteamfp.numerics.types import Scalar, Tree
from jteamfp.seam.loop import Played


class _WideView(NetworkView):
    """Every agent goes through as many strips as the one with most, all at once."""

    def _over_reads(
        self, read: Callable[[Array], Array], start: Array, stop: Array, zero: Array
    ) -> Array:
        reads = start + np.arange(most_reads(self._shape.wiring), dtype=np.int32)
        parts = jax.vmap(read)(jnp.minimum(reads, len(self._route.reads) - 1))
        return jnp.where((reads < stop).reshape(-1, *(1,) * zero.ndim), parts, 0).sum(0)

    def _over_agents(self, function: Callable[..., Array], inputs: Tree) -> Array:
        return jax.vmap(function)(inputs)


@dataclass(frozen=True)
class WideNetworkLoop(network.NetworkLoop):
    """A step writes only what its revisers touch, by scatters that XLA does in place."""

    steps_between_waits = 40
    view = _WideView

    def play_if(
        self, active: Array, context: Tree, live: Tree, first: Array, i: Array
    ) -> tuple[Tree, Played]:
        moves, memory = self.decide(context, live, first, i)
        moves = lax.optimization_barrier(Shifts(moves.agents, jnp.where(active, moves.shifts, 0)))
        apply = self._one_a_team if len(moves.agents) == len(self.teams) else self._many
        cells, credit = apply(context, live, moves)
        weight = live.weight + jnp.where(active, self.weight(context, live, i), 0)
        return network.Live(
            cells, choose(active, memory, live.memory), weight, credit
        ), self.played(context, cells)

    def _one_a_team(self, context: Tree, live: Tree, moves: Shifts) -> tuple[Array, Array]:
        """No two of these agents share a scope."""
        route = context.given.shared.routes
        writes = (
            at(route.write_starts, moves.agents)[:, None]
            + np.arange(most_writes(self.wiring), dtype=np.int32)[None]
        )
        real = writes < at(route.write_starts, moves.agents + 1)[:, None]
        scope, stride = jnp.moveaxis(at(route.writes, jnp.where(real, writes, 0)), -1, 0)
        old, shift = lax.optimization_barrier(
            (at(live.cells, scope), jnp.where(real, moves.shifts[:, None] * stride, 0))
        )
        return _add(live.cells, scope, shift), self._settled(live, old, shift)

    def _many(self, context: Tree, live: Tree, moves: Shifts) -> tuple[Array, Array]:
        agent, scope, stride = context.given.shared.graph.memberships.T
        shifts = _add(jnp.zeros(len(self.wiring.counts), jnp.int32), moves.agents, moves.shifts)
        shift = _add(jnp.zeros_like(live.cells), scope, at(shifts, agent) * stride)
        return live.cells + shift, self._settled(live, live.cells, shift)

    def _settled(self, live: Tree, old: Array, shift: Array) -> Array:
        owed = jnp.where(shift == 0, 0, live.weight)
        return _add(live.credit, jnp.stack([old, old + shift]), jnp.stack([owed, -owed]))


def _add(array: Array, index: Array, values: Scalar) -> Array:
    return array.at[index].add(values, mode="promise_in_bounds", wrap_negative_indices=False)
