"""The loop of a network game: a step touches only the revisers' neighbourhoods.

Counts are lazy. A scope's current cell is owed all the weight of the stretch so far, so a cell's mass is
`credit + weight * [it is current]`. Leaving a cell adds the weight to its credit, and entering takes it off.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import chex
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.forms.network import local_gap
from jteamfp.forms.network.game import NetworkGame
from jteamfp.forms.network.routes import Routes, routes, strip_width
from jteamfp.forms.network.view import NetworkView, Shifts
from jteamfp.forms.network.wiring import Wiring
from jteamfp.learning.learners import rules_of
from jteamfp.learning.protocol import Learners, Memory
from jteamfp.numerics.indexing import add, at
from jteamfp.numerics.pytree import namespace
from jteamfp.numerics.tally import Tally
from jteamfp.numerics.types import Numbers, Tree
from jteamfp.seam import loop
from jteamfp.seam.learners import teams_of
from jteamfp.seam.loop import Given, Opening, Played, Score, compact, repeat


class Shared(NamedTuple):
    routes: Routes
    graph: local_gap.Graph


class Tables(NamedTuple):
    strips: Numbers  # [strip row, column]
    terms: local_gap.Terms


class State(NamedTuple):
    cells: Array  # each scope's current cell
    memory: tuple[Memory, ...]
    tally: Tally


class Context(NamedTuple):
    given: Given
    tally: Tally
    odds: Array | None
    noise: list[Tree]
    mass: Array  # the tally's, padded so that a strip never reads past the end


class Live(NamedTuple):
    cells: Array
    memory: tuple[Memory, ...]
    weight: Array
    credit: Array


@dataclass(frozen=True)
class NetworkLoop(loop.TalliedLoop):
    """Runs a `NetworkGame`."""

    view: ClassVar[type[NetworkView]] = NetworkView
    wiring: Wiring

    @classmethod
    def of(cls, game: NetworkGame, learners: Learners) -> Self:
        return cls(teams_of(game), game._wiring)

    @property
    def longest(self) -> int:
        return 5000 if len(self.wiring.scope_of) < 1000 else 25_000

    def shared(self) -> Shared:
        return Shared(routes(self.wiring)[0], local_gap.graph(self.wiring))

    def tables(self, game: NetworkGame) -> Tables:
        terms = local_gap.terms(game)
        return Tables(namespace(terms).append(terms.values, 0)[routes(self.wiring)[1]], terms)

    def begin(self, given: Given, start: Opening) -> State:
        chex.assert_shape(given.tables.strips, (None, strip_width(self.wiring)))
        chex.assert_shape(given.tables.terms.offsets, (len(self.teams), len(self.wiring.scope_of)))
        choices = jnp.concatenate(loop.first_choices(given, start, self.teams))[:, 0]
        cells = local_gap.cells_played(given.shared.graph, choices)
        state = State(cells, (), Tally.begin(jnp.concatenate(start.beliefs), given.exact))
        context, live = self.open(given, state, jnp.zeros(1, jnp.int32))
        views = [self.view(self, m, context, live, jnp.int32(0)) for m in range(len(self.teams))]
        return state._replace(
            memory=tuple(rule.init(view) for rule, view in zip(rules_of(given.learners), views))
        )

    def open(self, given: Given, state: State, steps: Array) -> tuple[Context, Live]:
        mass = jnp.pad(state.tally.mass, (0, strip_width(self.wiring)))
        context = Context(
            given, state.tally, self.odds(given, steps), loop.draw(given, self.teams, steps), mass
        )
        return context, Live(state.cells, state.memory, jnp.float32(0), jnp.zeros_like(mass))

    def decide(self, context: Context, live: Live, first: Array, i: Array) -> tuple[Shifts, Tree]:
        """All teams' moves, end to end, and the rules' next states."""
        views = [self.view(self, m, context, live, first + i) for m in range(len(self.teams))]
        made, memory = loop.moves(context.given, context.noise, i, live.memory, views)
        return Shifts(*(jnp.concatenate(part) for part in zip(*made))), memory

    def played(self, context: Context, cells: Array) -> Played:
        """Each agent's action."""
        route = context.given.shared.routes
        return {
            "played": compact(at(cells, route.own_scope) - route.own_start, max(self.wiring.counts))
        }

    def play(self, context: Context, live: Live, first: Array, i: Array) -> tuple[Live, Played]:
        moves, memory = self.decide(context, live, first, i)
        route = context.given.shared.routes

        def apply(carry: tuple[Array, Array], one: Shifts) -> tuple[tuple[Array, Array], None]:
            # Two loops, the second hung on the first's counter, so that XLA writes both arrays in place.
            (cells, credit), (agent, shift) = carry, one
            start = at(route.write_starts, agent)

            def settle(w: Array, credit: Array) -> Array:
                scope, stride = at(route.writes, w)
                old = at(cells, scope)
                return add(add(credit, old, live.weight), old + shift * stride, -live.weight)

            def move(w: Array, cells: Array) -> Array:
                scope, stride = at(route.writes, w)
                return add(cells, scope, shift * stride)

            stop, credit = repeat(
                start,
                jnp.where(shift == 0, start, at(route.write_starts, agent + 1)),
                settle,
                credit,
            )
            return (repeat(start, stop, move, cells)[1], credit), None

        cells, credit = lax.scan(apply, (live.cells, live.credit), moves)[0]
        return Live(
            cells, memory, live.weight + self.weight(context, live, i), credit
        ), self.played(context, cells)

    def current(self, context: Context, live: Live) -> Array:
        """1 at each scope's current cell, and 0 elsewhere."""
        scope_of = context.given.shared.graph.scope_of
        return (at(live.cells, scope_of) == jnp.arange(len(scope_of), dtype=jnp.int32)).astype(
            jnp.float32
        )

    def gained(self, context: Context, live: Live) -> Array:
        """Each cell's mass from this stretch."""
        return jnp.maximum(
            live.credit[: len(self.wiring.scope_of)] + live.weight * self.current(context, live), 0
        )

    def close(self, context: Context, live: Live) -> State:
        return State(
            live.cells,
            live.memory,
            context.tally.plus(self.gained(context, live), live.weight, context.given.exact),
        )

    def score(self, context: Context, live: Live) -> Score:
        beliefs = context.tally.beliefs(
            self.gained(context, live), live.weight, context.given.exact
        )
        lower, upper, payoff = local_gap.score(
            self.wiring, context.given.shared.graph, context.given.tables.terms, beliefs
        )
        exact = jnp.where(np.array(local_gap.exact_teams(self.wiring)), upper, jnp.nan)
        return Score(
            {"team_tng": exact, "team_tng_lower": lower, "team_tng_upper": upper}, payoff, beliefs
        )
