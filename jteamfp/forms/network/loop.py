"""The loop of a network game, in which a step touches only the revisers' neighbourhoods."""

from dataclasses import dataclass
from typing import ClassVar

import chex
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.forms.network import local_gap
from jteamfp.forms.network.game import NetworkGame, network_of
from jteamfp.forms.network.routes import Routes, strip_width, strips
from jteamfp.forms.network.state import Context, Live, Shared, State, Tables, gained
from jteamfp.forms.network.view import NetworkView, Shifts
from jteamfp.forms.network.wiring import Wiring
from jteamfp.learning.learners import rules_of
from jteamfp.learning.protocol import Memory
from jteamfp.numerics.indexing import add, at
from jteamfp.numerics.pytree import namespace
from jteamfp.numerics.random_stream import RandomStream, below
from jteamfp.numerics.tally import Tally
from jteamfp.seam import loop
from jteamfp.seam.loop import Given, Opening, Played, Score, compact, repeat

# Opening and closing a block goes over every cell, so a network with more takes longer blocks.
_MANY_CELLS = 1000
_SHORT_BLOCK = 5000
_LONG_BLOCK = 25_000


@dataclass(frozen=True)
class NetworkLoop(loop.TalliedLoop):
    """Plays a `NetworkGame` on a CPU. `state.py` says how it keeps its counts."""

    view_type: ClassVar[type[NetworkView]] = NetworkView
    wiring: Wiring

    @property
    def longest(self) -> int:
        if self.wiring.cell_count < _MANY_CELLS:
            return _SHORT_BLOCK
        return _LONG_BLOCK

    # The game's numbers

    def shared(self) -> Shared:
        return Shared(strips(self.wiring).routes, local_gap.graph(self.wiring))

    def tables(self, game: NetworkGame) -> Tables:
        network = network_of(game)
        terms = local_gap.terms(network.without_penalties())
        then_zero = namespace(terms).append(terms.values, 0)  # which the strips' padding reads
        allowed = None
        if network.forbidden:
            allowed = network.allowed_cells().astype(float)
        return Tables(then_zero[strips(self.wiring).layout], terms, allowed)

    def stacked(self, tables: list[Tables]) -> Tables:
        """Return several games' tables along a new first axis. If one has a mask, all get one."""
        if all(one.allowed is None for one in tables):
            return super().stacked(tables)
        masked = []
        for one in tables:
            if one.allowed is None:
                one = one._replace(allowed=np.ones(self.wiring.cell_count))
            masked.append(one)
        return super().stacked(masked)

    # The start

    def begin(self, given: Given, start: Opening) -> State:
        chex.assert_shape(given.tables.strips, (None, strip_width(self.wiring)))
        chex.assert_shape(given.tables.terms.offsets, (len(self.teams), self.wiring.cell_count))
        choices = jnp.concatenate(loop.first_choices(given, start, self.teams))[:, 0]
        beliefs = jnp.concatenate(start.beliefs)
        if given.tables.allowed is not None:
            choices = self._allowed_first_choices(given, start, choices)
            beliefs = self._allowed_beliefs(given, beliefs)

        cells = local_gap.cells_played(given.shared.graph, choices)
        state = State(cells, memory=(), tally=Tally.begin(beliefs, given.exact))
        context, live = self.open(given, state, jnp.zeros(1, jnp.int32))
        views = self.views(context, live, jnp.int32(0))
        memory = [rule.init(view) for rule, view in zip(rules_of(given.learners), views)]
        return state._replace(memory=tuple(memory))

    def _allowed_first_choices(self, given: Given, start: Opening, choices: Array) -> Array:
        """Return `[agent]`: the start's actions, where those are given and allowed.

        Every other agent draws among its allowed actions, from the word that `first_choices` gives
        it. So one that has no forbidden action starts as it would in a game with none.
        """
        graph = given.shared.graph
        allowed = (at(given.tables.allowed, graph.choice_cells) > 0) & self.wiring.has_choice
        words = RandomStream(given.keys[-1], jnp.arange(1)).words(len(choices))
        ranks = below(words, allowed.sum(axis=1, keepdims=True))
        drawn = (allowed.cumsum(axis=1) > ranks).argmax(axis=1).astype(jnp.int32)

        is_given = jnp.concatenate(start.actions) >= 0
        is_allowed = jnp.take_along_axis(allowed, choices[:, None], axis=1)[:, 0]
        return jnp.where(is_given & is_allowed, choices, drawn)

    def _allowed_beliefs(self, given: Given, beliefs: Array) -> Array:
        """Return `[cell]`: the first beliefs, with no weight on forbidden actions."""
        scope_of = given.shared.graph.scope_of

        def scope_totals(weights: Array) -> Array:
            return jax.ops.segment_sum(weights, scope_of, len(self.wiring.scopes))[scope_of]

        kept = beliefs * given.tables.allowed
        kept = jnp.where(scope_totals(kept) > 0, kept, given.tables.allowed)
        return kept / scope_totals(kept)

    # A block

    def open(self, given: Given, state: State, steps: Array) -> tuple[Context, Live]:
        mass = jnp.pad(state.tally.mass, (0, strip_width(self.wiring)))
        odds = self.odds(given, steps)
        noise = loop.draw(given, self.teams, steps)
        context = Context(given, state.tally, odds, noise, mass)
        live = Live(state.cells, state.memory, weight=jnp.float32(0), credit=jnp.zeros_like(mass))
        return context, live

    def views(self, context: Context, live: Live, step: Array) -> list[NetworkView]:
        """Return what each team sees at a step."""
        return [self.view_type(self.wiring, team, context, live, step) for team in self.teams]

    def decide(
        self, context: Context, live: Live, first: Array, i: Array
    ) -> tuple[Shifts, tuple[Memory, ...]]:
        """Return all teams' moves, end to end, and the rules' next states."""
        views = self.views(context, live, first + i)
        moves, memory = loop.moves(context.given, context.noise, i, live.memory, views)
        agents = jnp.concatenate([move.agents for move in moves])
        shifts = jnp.concatenate([move.shifts for move in moves])
        return Shifts(agents, shifts), memory

    def play(self, context: Context, live: Live, first: Array, i: Array) -> tuple[Live, Played]:
        moves, memory = self.decide(context, live, first, i)
        routes = context.given.shared.routes

        def apply(counts: _Counts, move: Shifts) -> tuple[_Counts, None]:
            return _after_move(routes, counts, move, live.weight), None

        (cells, credit), _ = lax.scan(apply, (live.cells, live.credit), moves)
        weight = live.weight + self.weight(context, live, i)
        return Live(cells, memory, weight, credit), self.played(context, cells)

    def played(self, context: Context, cells: Array) -> Played:
        """Return each agent's action, given each scope's cell."""
        routes = context.given.shared.routes
        choices = at(cells, routes.own_scope) - routes.own_start
        return {"played": compact(choices, max(self.wiring.counts))}

    def close(self, context: Context, live: Live) -> State:
        tally = context.tally.plus(gained(context, live), live.weight, context.given.exact)
        return State(live.cells, live.memory, tally)

    def score(self, context: Context, live: Live) -> Score:
        given = context.given
        beliefs = context.tally.beliefs(gained(context, live), live.weight, given.exact)
        gaps = local_gap.score(self.wiring, given.shared.graph, given.tables.terms, beliefs)
        is_exact = np.array(local_gap.exact_teams(self.wiring))
        variables = {
            "team_tng": jnp.where(is_exact, gaps.upper, jnp.nan),
            "team_tng_lower": gaps.lower,
            "team_tng_upper": gaps.upper,
        }
        return Score(variables, gaps.values, beliefs)


_Counts = tuple[Array, Array]  # the `cells` and the `credit` of the live values


def _after_move(routes: Routes, counts: _Counts, move: Shifts, weight: Array) -> _Counts:
    """Return the counts after one agent's move, which shifts the cell of each of its scopes.

    There is one loop for each array, and the second hangs on the first's counter. In that form XLA
    writes both in place, where one loop over both would copy them at every step.
    """
    cells, credit = counts
    start = at(routes.write_starts, move.agents)
    stop = jnp.where(move.shifts == 0, start, at(routes.write_starts, move.agents + 1))

    def settle(write: Array, credit: Array) -> Array:
        scope, stride = at(routes.writes, write)
        left = at(cells, scope)
        credit = add(credit, left, weight)
        entered = left + move.shifts * stride
        return add(credit, entered, -weight)

    def shift(write: Array, cells: Array) -> Array:
        scope, stride = at(routes.writes, write)
        return add(cells, scope, move.shifts * stride)

    settled_until, new_credit = repeat(start, stop, settle, credit)
    _, new_cells = repeat(start, settled_until, shift, cells)
    return new_cells, new_credit
