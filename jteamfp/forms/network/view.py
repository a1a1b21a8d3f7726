"""A team's view of a network game."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.forms.network import local_gap
from jteamfp.forms.network.routes import Routes, entry_routes
from jteamfp.games.base import members
from jteamfp.learning.units import Units
from jteamfp.learning.view import TeamView
from jteamfp.numerics.indexing import at, one_hot, window
from jteamfp.numerics.types import Index, Scalar, Tree
from jteamfp.seam.loop import repeat

if TYPE_CHECKING:
    from jteamfp.forms.network.loop import Context, Live, NetworkLoop

Rows = Callable[
    [Array, Array, Array], Array
]  # of the strips, given an agent's current row and its stride


class Shifts(NamedTuple):
    """Agents, and how far each one's action moves."""

    agents: Index
    shifts: Array


class NetworkView(TeamView):
    """It sees payoffs through each agent's own factors."""

    def __init__(
        self, shape: "NetworkLoop", team: int, context: "Context", live: "Live", step: Array
    ) -> None:
        self.team_shape, self._step, self.scale = (
            shape.teams[team],
            step,
            context.tally.total + live.weight,
        )
        self._shape, self._context, self._live = shape, context, live
        self._route: Routes = context.given.shared.routes
        self._agents = np.array(members(shape.wiring.actions)[team], np.int32)

    def _choice(self, agent: Index) -> Array:
        return at(self._live.cells, at(self._route.own_scope, agent)) - at(
            self._route.own_start, agent
        )

    @property
    def choices(self) -> Array:
        return self._choice(self._agents)

    @property
    def reward(self) -> Array:
        wiring, cells, terms = (
            self._shape.wiring,
            self._live.cells,
            self._context.given.tables.terms,
        )
        own, other, origin, width = entry_routes(wiring, self.team)
        paid = (
            at(terms.values, origin + at(cells, own) * width + at(cells, other))
            if len(own)
            else jnp.zeros(1)
        )
        return paid.sum() + at(terms.offsets[self.team], cells).sum()

    def _sum_reads(
        self, agent: Array, revising: Scalar, rows: Rows, zero: Array, realised: bool = False
    ) -> Array:
        """The sum over an agent's strips of `rows`, weighted by the other side's mass, or by its last action."""
        live, strips = self._live, self._context.given.tables.strips
        width = strips.shape[1]

        def read(r: Array) -> Array:
            own, origin, stride, other, column = at(self._route.reads, r)
            current = one_hot(at(live.cells, other) - column, width)
            mass = window(self._context.mass, column, width) + (
                window(live.credit, column, width) + current * live.weight
            )
            table = rows(strips, origin + at(live.cells, own), stride)
            return (
                table * (current if realised else mass).reshape((1,) * zero.ndim + (width,))
            ).sum(-1)

        start, stop = at(self._route.read_starts, agent), at(self._route.read_starts, agent + 1)
        return self._over_reads(read, start, jnp.where(revising, stop, start), zero)

    def _over_reads(
        self, read: Callable[[Array], Array], start: Array, stop: Array, zero: Array
    ) -> Array:
        return repeat(start, stop, lambda r, total: total + read(r), zero)[1]

    def _over_agents(self, function: Callable[..., Array], inputs: Tree) -> Array:
        return lax.map(function, inputs)

    def gain(self, agent: Array, revising: Scalar = True) -> Array:
        agent = self._agents[0] + agent
        shift = 1 - 2 * self._choice(agent)

        def rows(strips: Array, row: Array, stride: Array) -> Array:
            return at(strips, row + shift * stride) - at(strips, row)

        return self._sum_reads(agent, revising, rows, jnp.float32(0))

    def alternatives_of(self, units: Units, unit: Array) -> tuple[Array, None]:
        return self._payoffs_of(unit, True), None

    def _payoffs_of(self, unit: Array, revising: Scalar, realised: bool = False) -> Array:
        agent, width = self._agents[0] + unit, max(self.actions)
        shifts = jnp.minimum(
            jnp.arange(width, dtype=jnp.int32), at(self._route.counts, agent) - 1
        ) - self._choice(agent)

        def rows(strips: Array, row: Array, stride: Array) -> Array:
            return at(strips, row + shifts * stride)

        return self._sum_reads(agent, revising, rows, jnp.zeros(width, jnp.float32), realised)

    def gains(self, revising: Array) -> Array:
        return self._over_agents(
            lambda x: self.gain(*x), (self._agents - self._agents[0], revising)
        )

    def all_alternatives(self, revising: Array) -> Array:
        return self._over_agents(
            lambda x: self._payoffs_of(*x), (self._agents - self._agents[0], revising)
        )

    def against_marginals(self) -> Array:
        mass = self._context.tally.mass + self._shape.gained(self._context, self._live)
        marginals = mass * (1 / self.scale)  # only the cells of single agents are read
        given, cell_members = self._context.given, self._shape.wiring.cell_members
        factors = jnp.append(marginals, 1)[cell_members]
        q = local_gap.payoffs(given.shared.graph, given.tables.terms, factors.prod(1))
        ones = jnp.ones_like(factors[:, :1])
        before = jnp.cumprod(jnp.concatenate([ones, factors[:, :-1]], 1), 1)
        after = jnp.cumprod(jnp.concatenate([ones, factors[:, :0:-1]], 1), 1)[:, ::-1]
        sums = jax.ops.segment_sum(
            (q[:, None] * before * after).ravel(), cell_members.ravel(), len(marginals) + 1
        )
        choices = np.minimum(
            np.arange(max(self.actions))[None, :], np.array(self.actions)[:, None] - 1
        )
        return sums[
            self._shape.wiring.starts[self._shape.wiring.own_scope[self._agents]][:, None] + choices
        ]

    def _realised(self) -> Array:
        return self._over_agents(
            lambda agent: self._payoffs_of(agent, True, realised=True),
            self._agents - self._agents[0],
        )

    def switch(self, agent: Array, switches: Array) -> Shifts:
        agent = self._agents[0] + agent
        return Shifts(agent[None], (switches & (1 - 2 * self._choice(agent)))[None])

    def switch_all(self, switches: Array) -> Shifts:
        return Shifts(self._agents, switches & (1 - 2 * self._choice(self._agents)))

    def choose(self, units: Units, unit: Array, choice: Array) -> Shifts:
        agent = self._agents[0] + unit
        return Shifts(agent[None], (choice - self._choice(agent))[None])

    def choose_all(self, choices: Array, revising: Array | None = None) -> Shifts:
        shifts = choices - self._choice(self._agents)
        return Shifts(self._agents, shifts if revising is None else jnp.where(revising, shifts, 0))

    def as_action(self, move: Shifts) -> Array:
        return self._choice(self._agents) + jnp.where(move.agents == self._agents, move.shifts, 0)
