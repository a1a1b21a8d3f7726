"""The loop of a `TeamGame`."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import chex
import jax.numpy as jnp
from jax import Array

from jteamfp.forms.tables.game import TeamGame
from jteamfp.forms.tables.running_payoffs import RunningPayoffs, Tables
from jteamfp.forms.tables.views import Standing, TableView, view_of
from jteamfp.games.magnitudes import shortfall
from jteamfp.learning.counts import Switches, counts_of
from jteamfp.learning.learners import rules_of
from jteamfp.learning.protocol import Learners, Memory
from jteamfp.numerics.indexing import add, spans
from jteamfp.numerics.tally import Tally
from jteamfp.numerics.types import Tree
from jteamfp.seam import loop
from jteamfp.seam.learners import teams_of
from jteamfp.seam.loop import Given, Opening, Played, Score, compact


class State(NamedTuple):
    last: tuple[Array, ...]
    memory: tuple[Memory, ...]
    tally: Tally
    choices: tuple[
        Array | None, ...
    ]  # each agent's action, for a crowd whose rule may tell its agents apart


class Context(NamedTuple):
    given: Given
    tally: Tally
    odds: Array | None
    noise: list[Tree]
    sums: list[Array]  # each bank's, over the tally
    screening: Array | None = (
        None  # whether a `ScreenedLoop` screens this stretch, and so keeps no live sums
    )


class Live(NamedTuple):
    last: tuple[Array, ...]
    memory: tuple[Memory, ...]
    weight: Array
    mass: Array
    sums: list[
        Array
    ]  # the same over this stretch alone, so that a small step is never lost in a large sum
    choices: tuple[Array | None, ...]


@dataclass(frozen=True)
class TableLoop(loop.TalliedLoop):
    """Runs a `TeamGame`."""

    banks: RunningPayoffs

    @classmethod
    def of(cls, game: TeamGame, learners: Learners) -> Self:
        return cls(teams_of(game), RunningPayoffs(game.joint_sizes, game._ranks))

    @functools.cached_property
    def spans(self) -> list[slice]:
        """Where each team's joint actions lie among all."""
        return spans(self.banks.sizes)

    @property
    def longest(self) -> int:
        return 1000 if max(self.banks.sizes) <= 128 else 5000

    def block(self, noise: int) -> int:
        # A stretch opens with a pass over all joint actions, which only a long one pays for if its steps are cheap.
        room = min(2 * sum(self.banks.sizes), 2**22 // max(noise, 1)) if self.banks.ranks else 0
        return next(
            (size for size in (125_000, 25_000, 5000) if size <= room), super().block(noise)
        )

    def shared(self) -> list[Switches | None]:
        return [counts_of(team.members).tables() if team.members else None for team in self.teams]

    def tables(self, game: TeamGame) -> Tables:
        return self.banks.tables(game)

    def precise_tables(self, game: TeamGame) -> Tables:
        """Return the tables in JAX's precision, for a likelihood."""
        return self.banks.tables(game, jnp.result_type(float))

    def summed(self, tables: Tables, weights: Array) -> list[Array]:
        """Each bank's sums, with one weight for each action of each team."""
        return self.banks.summed(tables, weights)

    def standing(self, context: Context, live: Live, step: Array) -> Standing:
        """Where play stands."""
        tables, tally = context.given.tables, context.tally
        sums, mass = (context.sums, live.sums), (tally.mass, live.mass)
        return Standing(
            self.teams, self.banks, tables, step, live.last, sums, mass, tally.total + live.weight
        )

    def views(self, context: Context, live: Live, step: Array) -> list[TableView]:
        """Each team's view."""
        now, shared = self.standing(context, live, step), context.given.shared
        return [
            view_of(team, now, switches, own)
            for team, switches, own in zip(self.teams, shared, live.choices)
        ]

    def first_actions(self, given: Given, start: Opening) -> tuple[Array, ...]:
        """The joint actions before step 0."""
        return tuple(
            counts_of(team.members).joint(first[:, 0])
            if team.members
            else loop.joint_action(first, team)[0]
            for team, first in zip(self.teams, loop.first_choices(given, start, self.teams))
        )

    def begin(self, given: Given, start: Opening) -> State:
        for bank, table in zip(self.banks.every, given.tables.rows, strict=True):
            chex.assert_shape(
                table, (sum(self.banks.sizes[n] for n in bank.sources) or 1, bank.width)
            )
        rules, tally = (
            rules_of(given.learners),
            Tally.begin(jnp.concatenate(start.beliefs), given.exact),
        )
        choices = tuple(
            first[:, 0] if team.members and rule.long_run(team) is None else None
            for team, rule, first in zip(
                self.teams, rules, loop.first_choices(given, start, self.teams)
            )
        )
        state = State(self.first_actions(given, start), (), tally, choices)
        views = self.views(*self.open(given, state, jnp.zeros(1, jnp.int32)), jnp.int32(0))
        return state._replace(memory=tuple(rule.init(view) for rule, view in zip(rules, views)))

    def open(self, given: Given, state: State, steps: Array) -> tuple[Context, Live]:
        sums = self.summed(given.tables, state.tally.mass)
        context = Context(
            given, state.tally, self.odds(given, steps), loop.draw(given, self.teams, steps), sums
        )
        mass, nothing = jnp.zeros_like(state.tally.mass), [jnp.zeros_like(one) for one in sums]
        return context, Live(state.last, state.memory, jnp.float32(0), mass, nothing, state.choices)

    def play(self, context: Context, live: Live, first: Array, i: Array) -> tuple[Live, Played]:
        return self.count(
            context, live, *self.decide(context, live, first, i), self.weight(context, live, i)
        )

    def decide(
        self, context: Context, live: Live, first: Array, i: Array
    ) -> tuple[Tree, Tree, Tree]:
        """Each team's joint action, its rule's next state, and any agents' actions that the loop keeps."""
        views = self.views(context, live, first + i)
        moves, memory = loop.moves(context.given, context.noise, i, live.memory, views)
        actions, choices = zip(*(view.outcome(move) for view, move in zip(views, moves)))
        return actions, memory, choices

    def count(
        self,
        context: Context,
        live: Live,
        actions: Tree,
        memory: Tree,
        choices: Tree,
        weight: Array,
    ) -> tuple[Live, Played]:
        """Take a step's actions into the beliefs, with this weight."""
        mass = self.credited(
            live.mass, [span.start + action for span, action in zip(self.spans, actions)], weight
        )
        sums = self.added(context, live.sums, actions, weight)
        played = compact(jnp.stack(actions), max(self.banks.sizes))
        return Live(actions, memory, live.weight + weight, mass, sums, choices), {"played": played}

    def added(
        self, context: Context, sums: list[Array], actions: Tree, weight: Array
    ) -> list[Array]:
        """`sums` with the rows of these actions added."""
        return [
            old + weight * row
            for old, row in zip(sums, self.banks.rows(context.given.tables, actions))
        ]

    def credited(self, mass: Array, places: Sequence[Array], weight: Array) -> Array:
        """`mass` with the weight added at each of `places`."""
        for place in places:
            mass = add(mass, place, weight)
        return mass

    def close(self, context: Context, live: Live) -> State:
        tally = context.tally.plus(live.mass, live.weight, context.given.exact)
        return State(live.last, live.memory, tally, live.choices)

    def score(self, context: Context, live: Live) -> Score:
        tables, beliefs = (
            context.given.tables,
            context.tally.beliefs(live.mass, live.weight, context.given.exact),
        )
        if (
            self.block(0) > 5000
        ):  # a running sum over so long a stretch has lost digits that a gap would show
            return self.score_of(tables, beliefs)
        return self._score(
            tables, beliefs, [view.payoffs for view in self.views(context, live, jnp.int32(0))]
        )

    def score_of(self, tables: Tables, beliefs: Array) -> Score:
        """What can be recorded of these beliefs."""
        sums = self.summed(tables, beliefs)
        return self._score(
            tables, beliefs, [self.banks.whole(tables, sums, team.index) for team in self.teams]
        )

    def _score(self, tables: Tables, beliefs: Array, payoffs: list[Array]) -> Score:
        pairs = [(q, beliefs[span]) for q, span in zip(payoffs, self.spans)]
        payoff = jnp.stack([(q * p).sum() for q, p in pairs]) + (
            tables.offsets * beliefs[None, :]
        ).sum(1)
        return Score({"team_tng": jnp.stack([shortfall(q, p) for q, p in pairs])}, payoff, beliefs)
