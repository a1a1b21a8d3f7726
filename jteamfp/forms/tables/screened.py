"""The loop of large teams of binary agents, which looks at the tables only on close calls.

Within a segment, no gain has moved by more than the weight played so far times the table's range.
So each rule is asked twice: with the gain at the segment's start less that bound, and plus it.
Only where the two moves differ is the exact gain worked out. That costs about two steps of
`TableLoop`, so a segment that may have many close calls, such as an early one, is left to that
loop. The draws and the dynamics are the same either way.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import DTypeLike

from jteamfp.forms.tables.game import TeamGame
from jteamfp.forms.tables.loop import TableLoop
from jteamfp.forms.tables.running_payoffs import Screen, Tables
from jteamfp.forms.tables.state import Context, Decision, Live, State
from jteamfp.forms.tables.views import Standing, TableView
from jteamfp.learning.learners import long_runs_of, rules_of
from jteamfp.learning.long_run import OneAtATime
from jteamfp.learning.protocol import Learners
from jteamfp.learning.schedules import value_at
from jteamfp.learning.units import Team
from jteamfp.numerics.indexing import at, window
from jteamfp.numerics.joining import matmul
from jteamfp.numerics.layout import contiguous
from jteamfp.numerics.pytree import namespace
from jteamfp.numerics.types import Integer
from jteamfp.seam.loop import Given, Loop, Score

# XLA leaves a dot product in a fused loop scalar, so products are summed in windows this wide.
_WINDOW = 64
# From this many joint actions of the largest team, screening beats adding a row at each step.
_LARGE_TEAM = 512
# From this many, the tables outgrow the cache, and the pass that opens a segment is dear.
_BEYOND_CACHE = 2048
# The share of close calls under which screening pays.
_CLOSE_CALLS = 0.4
# A bound on a gain is this much wider than it need be, to leave room for rounding.
_MARGIN = 1.001

# What the segment's play adds to the gain of going from one joint action to another.
RecentGain: TypeAlias = Callable[[Array, Array], Array]


def suits(plain: TableLoop, learners: Learners) -> bool:
    """Return whether the screened loop can stand in for this one, and is quicker.

    The tables must be large and dense, and each team's move one binary agent's answer to its gain.
    """
    sizes = plain.running.sizes
    if plain.running.cheap_steps or len(sizes) < 2:
        return False
    if min(sizes) < _WINDOW or max(sizes) < _LARGE_TEAM:
        return False
    for team, chain in zip(plain.teams, long_runs_of(plain.teams, learners)):
        one_agent_revises = type(chain) is OneAtATime and chain.groups is None
        if not one_agent_revises or set(team.actions) != {2}:
            return False
    return True


class _ScreenedView(TableView):
    """A view whose gains are those at the segment's start, plus what `recent_gain` says."""

    def __init__(self, team: Team, now: Standing, recent_gain: RecentGain) -> None:
        super().__init__(team, now)
        self._recent_gain = recent_gain

    def gain(self, agent: Integer) -> Array:
        earlier_gain = super().gain(agent)
        switched = self.action ^ self._bit(agent)
        return earlier_gain + self._recent_gain(self.action, switched)


@dataclass(frozen=True)
class ScreenedLoop(TableLoop):
    """Runs a game that it `suits`. There each team has a running sum to itself, with no padding."""

    @property
    def _plain(self) -> TableLoop:
        """The loop that plays the segments that aren't screened."""
        return TableLoop(self.teams, self.running)

    def block(self, noise: int) -> int:
        if max(self.running.sizes) >= _BEYOND_CACHE:
            return 3 * super().block(noise)
        return super().block(noise)

    def tables(self, game: TeamGame, dtype: DTypeLike = np.float32) -> Tables:
        tables = super().tables(game, dtype)
        columns = []
        ranges = []
        for running_sum, table in zip(self.running.sums, tables.sums):
            columns.append(contiguous(table.rows.T))
            row_ranges = table.rows.max(1) - table.rows.min(1)
            # A step adds one row of each other team.
            ranges.append(sum(row_ranges[span].max() for span in running_sum.source_spans))
        xp = namespace(tables)
        return tables._replace(screen=Screen(columns, _MARGIN * xp.stack(ranges)))

    def summed(self, tables: Tables, weights: Array) -> list[Array]:
        # From the columns, so that a screened segment reads only one copy of the tables.
        assert tables.screen is not None
        sums = []
        for columns, own in zip(tables.screen.columns, self.spans):
            others_weights = jnp.concatenate([weights[: own.start], weights[own.stop :]])
            sums.append(matmul(columns, others_weights))
        return sums

    def open(self, given: Given, state: State, steps: Array) -> tuple[Context, Live]:
        context, live = super().open(given, state, steps)
        # This is the block's weight, as a share of the weight before it.
        if context.odds is None:
            growth = len(steps) / jnp.maximum(state.tally.total, 1)
        else:
            growth = context.odds.sum()
        taus = [value_at(rule.tau, steps[:1])[0] for rule in rules_of(given.learners)]
        # The slope of a logit response is at most 1 / (4 tau).
        close_calls = growth * given.tables.screen.ranges / (4 * jnp.stack(taus))
        return context._replace(screening=close_calls.mean() < _CLOSE_CALLS), live

    def players(self, context: Context) -> list[tuple[Loop, Array]]:
        screening = jnp.asarray(context.screening)
        return [(self, screening), (self._plain, ~screening)]

    def decide(self, context: Context, live: Live, first: Array, i: Array) -> Decision:
        screen: Screen = context.given.tables.screen
        now = self.standing(context, live, first + i)
        rules = rules_of(context.given.learners)
        noise = jax.tree.map(lambda leaf: at(leaf, i, -1), context.noise)
        teams = range(len(self.teams))

        def action_given(team: int, recent_gain: RecentGain) -> Array:
            view = _ScreenedView(self.teams[team], now, recent_gain)
            action, _ = rules[team].move(noise[team], live.memory[team], view)
            return action

        def action_at_bound(team: int, sign: int) -> Array:
            bound = sign * live.weight * screen.ranges[team]
            return action_given(team, lambda action, switched: bound)

        at_lowest = tuple(action_at_bound(team, -1) for team in teams)
        at_highest = tuple(action_at_bound(team, 1) for team in teams)

        def exact_action(team: int) -> Array:
            exact_gain = functools.partial(self._recent_gain, screen, live.mass, team)
            from_the_table = functools.partial(action_given, team, exact_gain)
            is_clear = at_lowest[team] == at_highest[team]
            return lax.cond(is_clear, lambda: at_lowest[team], from_the_table)

        def exact_actions() -> tuple[Array, ...]:
            return tuple(exact_action(team) for team in teams)

        all_are_clear = functools.reduce(jnp.logical_and, map(jnp.equal, at_lowest, at_highest))
        # One branch holds every read of the mass, which can then be updated in place.
        actions = lax.cond(all_are_clear, lambda: at_lowest, exact_actions)
        return Decision(actions=actions, memory=live.memory, choices=live.choices)

    def added(
        self, context: Context, sums: list[Array], actions: Sequence[Array], weight: Array
    ) -> list[Array]:
        """Return the sums as they are. Not adding these rows is what screening gains."""
        return sums

    def _recent_gain(
        self, screen: Screen, mass: Array, team: int, action: Array, switched: Array
    ) -> Array:
        """Return exactly what the segment's play, `mass`, adds to the gain of a switch."""
        own = self.spans[team]
        width = screen.columns[team].shape[1]
        entries = screen.columns[team].reshape(-1)

        def add_window(number: Array, total: Array) -> Array:
            start = number * _WINDOW
            # The columns leave out the team's own joint actions, and the mass doesn't.
            skipped = jnp.where(start >= own.start, own.stop - own.start, 0)
            played = window(mass, start + skipped, _WINDOW)
            after = window(entries, switched * width + start, _WINDOW)
            before = window(entries, action * width + start, _WINDOW)
            return total + (after - before) * played

        windows = jnp.int32(width // _WINDOW)
        total = lax.fori_loop(jnp.int32(0), windows, add_window, jnp.zeros(_WINDOW, jnp.float32))
        while len(total) > 1:  # halves are added as vectors, where a reduction would be scalar
            half = len(total) // 2
            total = total[:half] + total[half:]
        return total[0]

    def score(self, context: Context, live: Live) -> Score:
        beliefs = self.live_beliefs(context, live)
        from_beliefs = functools.partial(self.score_of, context.given.tables, beliefs)
        from_running_sums = functools.partial(self._plain.score, context, live)
        return lax.cond(context.screening, from_beliefs, from_running_sums)
