"""A network's loop as an accelerator wants it, where many trials run in lockstep under vmap."""

from collections.abc import Callable
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.forms.network.loop import NetworkLoop
from jteamfp.forms.network.routes import most_reads, most_writes
from jteamfp.forms.network.state import Context, Live
from jteamfp.forms.network.view import NetworkView, Shifts
from jteamfp.numerics.indexing import at
from jteamfp.numerics.pytree import choose
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.loop import Played


class _WideView(NetworkView):
    """Every agent goes through as many strips as the one with most, all at once.

    That wastes some arithmetic, but a loop of uneven length would make the host wait at each turn.
    """

    def _over_reads(
        self, read: Callable[[Array], Array], start: Array, stop: Array, zero: Array
    ) -> Array:
        reads = start + np.arange(most_reads(self._wiring), dtype=np.int32)
        last_read = len(self._routes.reads) - 1
        parts = jax.vmap(read)(jnp.minimum(reads, last_read))
        trailing_axes = (1,) * zero.ndim
        is_own = (reads < stop).reshape(-1, *trailing_axes)
        return jnp.where(is_own, parts, 0).sum(0)

    def _over_agents(self, function: Callable[..., Array], *by_agent: AnyArray) -> Array:
        return jax.vmap(function)(*by_agent)


@dataclass(frozen=True)
class WideNetworkLoop(NetworkLoop):
    """A step writes only what its revisers touch, by scatters that XLA does in place.

    Barriers keep XLA from fusing the reads of an array into the scatters that write it, for which
    it would have to copy the array.
    """

    steps_between_waits = 40
    view_type = _WideView

    def play_if(
        self, active: Array, context: Context, live: Live, first: Array, i: Array
    ) -> tuple[Live, Played]:
        moves, memory = self.decide(context, live, first, i)
        moves = lax.optimization_barrier(Shifts(moves.agents, jnp.where(active, moves.shifts, 0)))
        if len(moves.agents) == len(self.teams):
            cells, credit = self._after_one_in_each_team(context, live, moves)
        else:
            cells, credit = self._after_many(context, live, moves)
        weight = live.weight + jnp.where(active, self.weight(context, live, i), 0)
        memory = choose(active, memory, live.memory)
        return Live(cells, memory, weight, credit), self.played(context, cells)

    def _after_one_in_each_team(
        self, context: Context, live: Live, moves: Shifts
    ) -> tuple[Array, Array]:
        """Return the cells and the credit after moves by agents of whom no two share a scope."""
        routes = context.given.shared.routes
        offsets = np.arange(most_writes(self.wiring), dtype=np.int32)
        writes = at(routes.write_starts, moves.agents)[:, None] + offsets[None]
        is_own = writes < at(routes.write_starts, moves.agents + 1)[:, None]
        rows = at(routes.writes, jnp.where(is_own, writes, 0))
        scopes, strides = jnp.moveaxis(rows, -1, 0)

        left = at(live.cells, scopes)
        shifts = jnp.where(is_own, moves.shifts[:, None] * strides, 0)
        left, shifts = lax.optimization_barrier((left, shifts))
        return _add(live.cells, scopes, shifts), _settled(live, left, shifts)

    def _after_many(self, context: Context, live: Live, moves: Shifts) -> tuple[Array, Array]:
        """Return the cells and the credit after any moves, by going over all the scopes."""
        agents, scopes, strides = context.given.shared.graph.memberships.T
        no_moves = jnp.zeros(len(self.wiring.counts), jnp.int32)
        agent_shifts = _add(no_moves, moves.agents, moves.shifts)
        shifts = _add(jnp.zeros_like(live.cells), scopes, at(agent_shifts, agents) * strides)
        return live.cells + shifts, _settled(live, live.cells, shifts)


def _settled(live: Live, left: Array, shifts: Array) -> Array:
    """Return the credit after some scopes have gone from the cells `left` to `left + shifts`."""
    owed = jnp.where(shifts == 0, 0, live.weight)
    return _add(live.credit, jnp.stack([left, left + shifts]), jnp.stack([owed, -owed]))


def _add(array: Array, index: AnyArray, values: Array) -> Array:
    return array.at[index].add(values, mode="promise_in_bounds", wrap_negative_indices=False)
