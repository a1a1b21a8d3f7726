"""A team's view of a network game, through each agent's own factors."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.forms.network import local_gap
from jteamfp.forms.network.routes import Routes, reward_routes
from jteamfp.forms.network.state import Context, Live, Tables, gained
from jteamfp.forms.network.wiring import Wiring
from jteamfp.learning.team_view import TeamView
from jteamfp.learning.units import Team, Units
from jteamfp.numerics.indexing import at, one_hot, window
from jteamfp.numerics.types import AnyArray, Integer
from jteamfp.seam.loop import repeat

# It takes an agent's current row of a strip and its stride there, and returns `[..., column]`.
Rows = Callable[[Array, Array], Array]


class Shifts(NamedTuple):
    """A move in a network: some agents, and how far each one's action moves."""

    agents: AnyArray
    shifts: Array


class NetworkView(TeamView):
    """A view in which an agent's payoffs cost only the reads of its own factors.

    Rules number a team's agents from 0, and the routes number the agents of all the teams together.
    Here `agent` is the first kind of number, and `number` the second.

    A forbidden action pays -inf, and an agent that chooses one anyway stays where it was.
    """

    def __init__(
        self, wiring: Wiring, team: Team, context: Context, live: Live, step: Array
    ) -> None:
        self.team_shape = team
        self._step = step
        self.scale = context.tally.total + live.weight
        self._wiring = wiring
        self._context = context
        self._live = live
        self._routes: Routes = context.given.shared.routes
        self._tables: Tables = context.given.tables
        self._agents = np.arange(len(team.actions), dtype=np.int32)
        self._numbers = np.array(wiring.team_agents[team.index], np.int32)

    # What was played

    @property
    def choices(self) -> Array:
        return self._choice(self._numbers)

    @property
    def reward(self) -> Array:
        cells = self._live.cells
        terms = self._tables.terms
        routes = reward_routes(self._wiring, self.team)
        paid = jnp.zeros(1)
        if len(routes.own):
            row_starts = routes.origin + at(cells, routes.own) * routes.width
            paid = at(terms.values, row_starts + at(cells, routes.other))
        return paid.sum() + at(terms.offsets[self.team], cells).sum()

    def _number(self, agent: Array) -> Array:
        return self._numbers[0] + agent

    def _choice(self, number: Integer) -> Array:
        """Return the last action of an agent, or of each of several."""
        cell = at(self._live.cells, at(self._routes.own_scope, number))
        return cell - at(self._routes.own_start, number)

    def choice_of(self, agent: Array) -> Array:
        return self._choice(self._number(agent))

    def _flip(self, number: Integer) -> Array:
        """Return the shift that takes a binary agent to its other action: 1 or -1."""
        return 1 - 2 * self._choice(number)

    # What is allowed

    @property
    def allowed_choices(self) -> Array | None:
        if self._tables.allowed is None:
            return None
        width = max(self.actions)
        is_allowed = at(self._tables.allowed, self._wiring.choice_cells[self._numbers, :width]) > 0
        return is_allowed & self._wiring.has_choice[self._numbers, :width]

    def _if_allowed(self, number: Integer, shifts: Array, values: Array, otherwise: float) -> Array:
        """Return `values`, with `otherwise` wherever a shift would lead to a forbidden action."""
        if self._tables.allowed is None:
            return values
        cell = at(self._live.cells, at(self._routes.own_scope, number))
        return jnp.where(at(self._tables.allowed, cell + shifts) > 0, values, otherwise)

    # What each action would pay

    def gain(self, agent: Array, revising: Array | bool = True) -> Array:
        number = self._number(agent)
        flip = self._flip(number)
        strips = self._tables.strips

        def difference(row: Array, stride: Array) -> Array:
            return at(strips, row + flip * stride) - at(strips, row)

        gain = self._sum_reads(number, revising, difference, jnp.float32(0))
        return self._if_allowed(number, flip, gain, -jnp.inf)

    def gains(self, revising: Array) -> Array:
        return self._over_agents(self.gain, self._agents, revising)

    def alternatives_of(self, units: Units, unit: Array) -> tuple[Array, None]:
        return self._payoffs_of(unit), None

    def all_alternatives(self, revising: Array) -> Array:
        return self._over_agents(self._payoffs_of, self._agents, revising)

    def _realised(self) -> Array:
        def against_last_actions(agent: Array) -> Array:
            return self._payoffs_of(agent, is_realised=True)

        return self._over_agents(against_last_actions, self._agents)

    def against_marginals(self) -> Array:
        mass = self._context.tally.mass + gained(self._context, self._live)
        beliefs = mass * (1 / self.scale)

        # `[cell, k]`: how likely the k-th agent of a cell's scope is to take its action there.
        members = self._wiring.cell_members
        chances = jnp.append(beliefs, 1)[members]
        graph = self._context.given.shared.graph
        prices = local_gap.prices(graph, self._tables.terms, chances.prod(1))

        # A cell pays each of its agents its price, times the chance that the others play along.
        ones = jnp.ones_like(chances[:, :1])
        all_but_last = jnp.concatenate([ones, chances[:, :-1]], 1)
        earlier = jnp.cumprod(all_but_last, 1)
        all_but_first_reversed = jnp.concatenate([ones, chances[:, :0:-1]], 1)
        later = jnp.cumprod(all_but_first_reversed, 1)[:, ::-1]
        shares = prices[:, None] * earlier * later
        sums = jax.ops.segment_sum(shares.ravel(), members.ravel(), len(beliefs) + 1)

        payoffs = sums[self._wiring.choice_cells[self._numbers, : max(self.actions)]]
        allowed = self.allowed_choices
        if allowed is None:
            return payoffs
        return jnp.where(allowed, payoffs, -jnp.inf)

    def _payoffs_of(
        self, agent: Array, revising: Array | bool = True, is_realised: bool = False
    ) -> Array:
        """Return `[choice]`: what each action would pay an agent. Its last repeats as padding."""
        number = self._number(agent)
        width = max(self.actions)
        last_action = at(self._routes.counts, number) - 1
        options = jnp.minimum(jnp.arange(width, dtype=jnp.int32), last_action)
        shifts = options - self._choice(number)

        def alternatives(row: Array, stride: Array) -> Array:
            return at(self._tables.strips, row + shifts * stride)

        zeros = jnp.zeros(width, jnp.float32)
        payoffs = self._sum_reads(number, revising, alternatives, zeros, is_realised)
        return self._if_allowed(number, shifts, payoffs, -jnp.inf)

    def _sum_reads(
        self,
        number: Array,
        revising: Array | bool,
        rows: Rows,
        zero: Array,
        is_realised: bool = False,
    ) -> Array:
        """Return the sum of `rows` over an agent's strips, weighted by the other side's mass.

        If `is_realised`, the other side's last action has all the weight. An agent who isn't
        revising reads nothing, and gets `zero`.
        """
        live = self._live
        width = self._tables.strips.shape[1]

        def read(index: Array) -> Array:
            own, origin, stride, other, first_cell = at(self._routes.reads, index)
            is_current = one_hot(at(live.cells, other) - first_cell, width)
            if is_realised:
                weights = is_current
            else:
                before_block = window(self._context.mass, first_cell, width)
                in_block = window(live.credit, first_cell, width) + is_current * live.weight
                weights = before_block + in_block
            table = rows(origin + at(live.cells, own), stride)
            return (table * lax.broadcast_to_rank(weights, table.ndim)).sum(-1)

        start = at(self._routes.read_starts, number)
        stop = at(self._routes.read_starts, number + 1)
        return self._over_reads(read, start, jnp.where(revising, stop, start), zero)

    # How the work is laid out. A CPU takes one read at a time, and so does only what is needed.

    def _over_reads(
        self, read: Callable[[Array], Array], start: Array, stop: Array, zero: Array
    ) -> Array:
        """Return the sum of the reads from `start` to `stop`."""

        def add_read(index: Array, total: Array) -> Array:
            return total + read(index)

        _, total = repeat(start, stop, add_read, zero)
        return total

    def _over_agents(self, function: Callable[..., Array], *by_agent: AnyArray) -> Array:
        """Return `function` of each agent's entries of the arrays, stacked."""
        return lax.map(lambda entries: function(*entries), by_agent)

    # Moves

    def switch(self, agent: Array, switches: Array) -> Shifts:
        number = self._number(agent)
        shift = switches & self._flip(number)
        return Shifts(number[None], shift[None])

    def switch_all(self, switches: Array) -> Shifts:
        return Shifts(self._numbers, switches & self._flip(self._numbers))

    def choose(self, units: Units, unit: Array, choice: Array) -> Shifts:
        number = self._number(unit)
        shift = choice - self._choice(number)
        return Shifts(number[None], shift[None])

    def choose_all(self, choices: Array, revising: Array | None = None) -> Shifts:
        shifts = choices - self._choice(self._numbers)
        if revising is not None:
            shifts = jnp.where(revising, shifts, 0)
        return Shifts(self._numbers, self._if_allowed(self._numbers, shifts, shifts, 0))

    def as_action(self, move: Shifts) -> Array:
        return self.choices + jnp.where(move.agents == self._numbers, move.shifts, 0)
