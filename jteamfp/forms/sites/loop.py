"""The loops of a site game, in which a step of Team-FP costs about sites + agents.

`state.py` says how the sums are kept.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.forms.sites.game import SiteGame
from jteamfp.forms.sites.prices import Centred, score
from jteamfp.forms.sites.state import Context, Live, Placement, State, Tables, block_mass, rows_at
from jteamfp.forms.sites.view import SiteView, Step
from jteamfp.learning.learners import rules_of
from jteamfp.learning.protocol import Memory
from jteamfp.numerics.average import Average
from jteamfp.numerics.indexing import add, at, paste, put, spans, window
from jteamfp.numerics.pytree import choose, namespace
from jteamfp.numerics.tally import Tally
from jteamfp.numerics.types import AnyArray, Integer
from jteamfp.seam import loop
from jteamfp.seam.loop import Given, Opening, Played, Score, compact, repeat

_BLOCK = 5000


class _Sums(NamedTuple):
    """What a change of a team's loads corrects: its tails, and the gains of those it affects."""

    tails: Array
    gains: dict[int, Array]


@dataclass(frozen=True)
class SiteLoop(loop.TalliedLoop):
    """Plays a `SiteGame` on a CPU."""

    @property
    def longest(self) -> int:
        return _BLOCK

    @property
    def sites(self) -> int:
        """The number of sites."""
        return self.teams[0].actions[0]

    def tables(self, game: SiteGame) -> Tables:
        gains = {}
        for teams, table in game.potentials.items():
            xp = namespace(table)
            differences = xp.diff(xp.asarray(table), axis=1).astype(np.float32)
            gains[teams] = xp.moveaxis(differences, 1, -1).ravel()
        return Tables(Centred.of(game.potentials, np.float32), gains)

    def _shaped(self, tables: Tables) -> dict[tuple[int, ...], Array]:
        """Return the tables of gains with their axes."""
        shaped = {}
        for (team, *others), table in tables.gains.items():
            levels = [len(self.teams[other].actions) + 1 for other in others]
            shaped[team, *others] = jnp.reshape(table, (self.sites, *levels, -1))
        return shaped

    # Between blocks

    def begin(self, given: Given, start: Opening) -> State:
        rules = rules_of(given.learners)
        placements = []
        for team, rule, drawn in zip(
            self.teams, rules, loop.first_choices(given, start, self.teams)
        ):
            choices = drawn[:, 0]
            # A rule with a known chain over a crowd's counts can't be telling its agents apart.
            tracked = choices if rule.long_run(team) is None else None
            placements.append(Placement(self._bounds_of(choices), tracked))

        gains = self._no_sums()
        for (team_number, *others), table in self._shaped(given.tables).items():
            for other in others:
                table = (table * start.beliefs[other][:, :, None]).sum(1)
            gains[team_number] += table.ravel()

        state = State(
            placements=tuple(placements),
            memory=(),
            tally=Tally.begin(jnp.concatenate(start.beliefs, axis=1).ravel(), given.exact),
            gains=tuple(Average.of(own) for own in gains),
        )
        context, live = self.open(given, state, jnp.zeros(1, jnp.int32))
        views = self.views(context, live, jnp.int32(0))
        return state._replace(memory=tuple(rule.init(view) for rule, view in zip(rules, views)))

    def _no_sums(self) -> list[Array]:
        """Return zeros, `[site, a]` but flat, for each team."""
        return [jnp.zeros(self.sites * len(team.actions), jnp.float32) for team in self.teams]

    def open(self, given: Given, state: State, steps: Array) -> tuple[Context, Live]:
        context = Context(
            given=given,
            tally=state.tally,
            odds=self.odds(given, steps),
            noise=loop.draw(given, self.teams, steps),
            gains=state.gains,
            earlier_gains=tuple(own.value * state.tally.total for own in state.gains),
        )
        live = Live(
            placements=state.placements,
            memory=state.memory,
            weight=jnp.float32(0),
            tails=tuple(self._no_sums()),
            gains=tuple(self._no_sums()),
        )
        return context, live

    def close(self, context: Context, live: Live) -> State:
        sums = list(live.gains)
        for (team, *others), table in self._shaped(context.given.tables).items():
            for other in others:
                table = rows_at(table, live.placements[other].loads)
            sums[team] += live.weight * table.ravel()

        total = context.tally.total + live.weight
        gains = []
        for mean, block_sum in zip(context.gains, sums):
            change = (block_sum - live.weight * mean.value) * (1 / total)
            gains.append(mean._replace(delta=mean.delta + change).settled())
        tally = context.tally.plus(block_mass(live).ravel(), live.weight, context.given.exact)
        return State(live.placements, live.memory, tally, tuple(gains))

    def beliefs(self, given: Given, state: State) -> Array:
        return super().beliefs(given, state).reshape(self.sites, -1)

    def score(self, context: Context, live: Live) -> Score:
        given = context.given
        flat = context.tally.beliefs(block_mass(live).ravel(), live.weight, given.exact)
        beliefs = flat.reshape(self.sites, -1)
        parts = spans([len(team.actions) + 1 for team in self.teams])
        gaps = score(given.tables.centred, [beliefs[:, part] for part in parts])
        return Score({"team_tng": jnp.asarray(gaps.upper)}, jnp.asarray(gaps.values), beliefs)

    # One step

    def views(self, context: Context, live: Live, step: Array) -> list[SiteView]:
        """Return what each team sees at a step."""
        return [SiteView(team, context, live, step) for team in self.teams]

    def decide(
        self, context: Context, live: Live, first: Array, i: Array
    ) -> tuple[tuple[Step | Array, ...], tuple[Memory, ...]]:
        """Return each team's move, and the rules' next states."""
        views = self.views(context, live, first + i)
        return loop.moves(context.given, context.noise, i, live.memory, views)

    def play(self, context: Context, live: Live, first: Array, i: Array) -> tuple[Live, Played]:
        moves, memory = self.decide(context, live, first, i)
        return self.after(
            context, live._replace(memory=memory), moves, self.weight(context, live, i)
        )

    def after(
        self, context: Context, live: Live, moves: Sequence[Step | Array], weight: Array
    ) -> tuple[Live, Played]:
        """Return the live values after a step of these moves and this weight, and its actions."""
        tables = context.given.tables
        changes = _changes(live, moves)
        for team, move in enumerate(moves):
            if isinstance(move, Step):
                live = self._after_one_agent(tables, live, team, move, changes)
            else:
                live = self._after_all_agents(tables, live, team, move)

        choices = []
        for shape, placement in zip(self.teams, live.placements):
            choices.append(placement.site_of(jnp.arange(len(shape.actions), dtype=jnp.int32)))
        played = compact(jnp.concatenate(choices), self.sites)
        return live._replace(weight=live.weight + weight), {"played": played}

    def _after_one_agent(
        self, tables: Tables, live: Live, team: int, move: Step, changes: Array
    ) -> Live:
        """Return the live values after one load has fallen by 1, and another has risen by 1."""
        bounds, choices = live.placements[team]
        positions = np.arange(self.sites + 1, dtype=np.int32)
        bounds = bounds + (positions > move.target) - (positions > move.origin)
        if choices is not None:
            choices = put(choices, move.agent, move.target)

        tables_against = {}
        for (owner, *others), table in tables.gains.items():
            if others == [team]:
                tables_against[owner] = table
        sums = _Sums(live.tails[team], {owner: live.gains[owner] for owner in tables_against})
        sums = self.corrected(sums, tables_against, changes, team, live.weight)
        gains = [sums.gains.get(owner, own) for owner, own in enumerate(live.gains)]
        return _with_team(live, team, Placement(bounds, choices), sums.tails, gains)

    def corrected(
        self, sums: _Sums, tables: dict[int, AnyArray], changes: Array, team: int, weight: Array
    ) -> _Sums:
        """Return the sums after a team's two changes, given the tables of gains against it.

        The changes are made by a loop, which reads them from those of all the teams. XLA then
        orders it after every team's reads of the sums, and writes in place.
        """

        def correct(index: Array, sums: _Sums) -> _Sums:
            site, lower_load, fall = at(changes, index)
            amount = fall * weight
            agents = len(sums.tails) // self.sites
            tails = add(sums.tails, site * agents + lower_load, amount)
            gains = {}
            for owner, table in tables.items():
                width = len(self.teams[owner].actions)
                lower = (site * (agents + 1) + lower_load) * width
                difference = window(table, lower + width, width) - window(table, lower, width)
                row = window(sums.gains[owner], site * width, width) + amount * difference
                gains[owner] = paste(sums.gains[owner], [site * width], row)
            return _Sums(tails, gains)

        _, sums = repeat(2 * team, 2 * team + 2, correct, sums)
        return sums

    def _after_all_agents(self, tables: Tables, live: Live, team: int, choices: Array) -> Live:
        """Return the live values after a move that may have changed every load."""
        before = live.placements[team]
        tracked = None if before.choices is None else choices
        after = Placement(self._bounds_of(choices), tracked)

        levels = jnp.arange(len(choices), dtype=jnp.int32)[None, :]
        was_above = (before.loads[:, None] > levels).astype(jnp.float32)
        is_above = (after.loads[:, None] > levels).astype(jnp.float32)
        tails = live.tails[team] + live.weight * (was_above - is_above).ravel()

        gains = list(live.gains)
        for (owner, *others), table in self._shaped(tables).items():
            if others == [team]:
                change = rows_at(table, before.loads) - rows_at(table, after.loads)
                gains[owner] += live.weight * change.ravel()
        return _with_team(live, team, after, tails, gains)

    def _bounds_of(self, choices: Array) -> Array:
        """Return a `Placement`'s bounds, given each agent's site."""
        positions = np.arange(self.sites + 1, dtype=np.int32)
        return (choices[None, :] < positions[:, None]).sum(1, dtype=jnp.int32)


def _changes(live: Live, moves: Sequence[Step | Array]) -> Array:
    """Return `[change, 3]`: two changes of a load for each team, if only one of its agents moves.

    A change holds the site, the lower of the two loads, and by how much the load falls.
    """
    numbers: list[Integer] = []
    for placement, move in zip(live.placements, moves):
        if not isinstance(move, Step):
            numbers += [0] * 6
            continue
        leaves = (move.origin != move.target).astype(jnp.int32)
        numbers += [move.origin, at(placement.loads, move.origin) - 1, leaves]
        numbers += [move.target, at(placement.loads, move.target) - 1 + leaves, -leaves]
    return jnp.array(numbers, jnp.int32).reshape(-1, 3)


def _with_team(
    live: Live, team: int, placement: Placement, tails: Array, gains: Sequence[Array]
) -> Live:
    """Return the live values with one team's placement and tails, and all teams' gains."""
    all_placements = list(live.placements)
    all_placements[team] = placement
    all_tails = list(live.tails)
    all_tails[team] = tails
    return live._replace(
        placements=tuple(all_placements), tails=tuple(all_tails), gains=tuple(gains)
    )


@dataclass(frozen=True)
class WideSiteLoop(SiteLoop):
    """The same loop for an accelerator, where many trials run in lockstep under vmap."""

    steps_between_waits = 40

    def play_if(
        self, active: Array, context: Context, live: Live, first: Array, i: Array
    ) -> tuple[Live, Played]:
        proposed, memory = self.decide(context, live, first, i)
        moves: list[Step | Array] = []
        for move, view in zip(proposed, self.views(context, live, first + i)):
            if isinstance(move, Step):
                moves.append(move._replace(target=jnp.where(active, move.target, move.origin)))
            else:
                moves.append(jnp.where(active, move, view.choices))
        # The barrier keeps XLA from fusing the reads of a sum into the scatter that writes it, for
        # which it would have to copy the sum.
        moves = lax.optimization_barrier(moves)
        weight = jnp.where(active, self.weight(context, live, i), 0)
        live = live._replace(memory=choose(active, memory, live.memory))
        return self.after(context, live, moves, weight)

    def corrected(
        self, sums: _Sums, tables: dict[int, AnyArray], changes: Array, team: int, weight: Array
    ) -> _Sums:
        """Return the same sums, by one scatter into each."""
        sites, lower_loads, falls = changes[2 * team : 2 * team + 2].T
        amounts = falls * weight
        agents = len(sums.tails) // self.sites
        tails = _scatter(sums.tails, sites * agents + lower_loads, amounts)
        gains = {}
        for owner, table in tables.items():
            width = len(self.teams[owner].actions)
            rows = table.reshape(-1, width)
            lower = sites * (agents + 1) + lower_loads
            differences = amounts[:, None] * (at(rows, lower + 1) - at(rows, lower))
            gains[owner] = _scatter(
                sums.gains[owner].reshape(-1, width), sites, differences
            ).ravel()
        return _Sums(tails, gains)


def _scatter(array: Array, index: Array, values: Array) -> Array:
    return array.at[index].add(values, mode="promise_in_bounds", wrap_negative_indices=False)
