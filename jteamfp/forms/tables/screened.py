"""The loop of large teams of binary agents, which looks at the tables only on close calls.

Within a stretch, no gain has moved by more than the weight played so far times the table's range. So each rule is
asked twice, with the gain of the stretch's start less that bound and plus it. Only where the two moves differ is the
exact gain worked out. That costs about two steps of `TableLoop`, so a stretch that may have many close calls, such as
an early one, is left to that loop. The draws and the dynamics are the same either way.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jax import Array, lax

from jteamfp.forms.tables.game import TeamGame
from jteamfp.forms.tables.loop import Context, Live, State, TableLoop
from jteamfp.forms.tables.running_payoffs import Tables
from jteamfp.forms.tables.views import Standing, TableView
from jteamfp.learning.learners import rules_of
from jteamfp.learning.long_run import OneAtATime
from jteamfp.learning.protocol import Learners
from jteamfp.learning.schedules import value_at
from jteamfp.learning.units import Team
from jteamfp.numerics.indexing import at, spans, window
from jteamfp.numerics.joining import matmul
from jteamfp.numerics.layout import contiguous
from jteamfp.numerics.pytree import namespace
from jteamfp.numerics.types import Index, Tree
from jteamfp.seam.loop import Given, Loop, Score

_WINDOW = 64  # XLA leaves a dot product in a fused loop scalar, so products are summed in windows this wide
_WORTH = 512  # joint actions of the largest team, from which this beats adding a row at each step
_CLOSE = 0.4  # the share of close calls under which screening pays


def suits(shape: TableLoop, learners: Learners) -> bool:
    """Whether the tables are large and dense, and each team's move is one binary agent's answer to its gain."""
    sizes = shape.banks.sizes
    if shape.banks.ranks or len(sizes) < 2 or min(sizes) < _WINDOW or max(sizes) < _WORTH:
        return False
    return all(
        not team.members
        and set(team.actions) == {2}
        and type(chain) is OneAtATime
        and chain.groups is None
        for team, chain in zip(shape.teams, _chains(shape, learners))
    )


def _chains(shape: TableLoop, learners: Learners) -> list[Tree]:
    return [rule.long_run(team) for team, rule in zip(shape.teams, rules_of(learners))]


class _View(TableView):
    """Gains are those of the sums, plus whatever `since(action, switched action)` says."""

    def __init__(self, team: Team, now: Standing, since: Callable[[Array, Array], Array]) -> None:
        super().__init__(team, now)
        self._since = since

    def gain(self, agent: Index) -> Array:
        return super().gain(agent) + self._since(self.action, self.action ^ self._bit(agent))


@dataclass(frozen=True)
class ScreenedLoop(TableLoop):
    """Each team has a bank to itself, with no padding."""

    def block(self, noise: int) -> int:
        # A stretch opens with a pass over the tables, which is dear once they outgrow the cache.
        return super().block(noise) * (3 if max(self.banks.sizes) >= 2048 else 1)

    def tables(self, game: TeamGame) -> Tables:
        tables, columns, ranges = super().tables(game), [], []
        for bank, rows in zip(self.banks.every, tables.rows):
            by_row = rows.max(1) - rows.min(1)
            columns.append(contiguous(rows.T))
            ranges.append(
                sum(
                    by_row[span].max()
                    for span in spans([self.banks.sizes[n] for n in bank.sources])
                )
            )
        return tables._replace(
            columns=columns, ranges=1.001 * namespace(tables).stack(ranges)
        )  # room for rounding

    def summed(self, tables: Tables, weights: Array) -> list[Array]:
        # From the columns, so that a screened stretch reads only one copy of the tables.
        others = [
            jnp.concatenate([weights[: own.start], weights[own.stop :]]) for own in self.spans
        ]
        return list(map(matmul, tables.columns, others))

    def open(self, given: Given, state: State, steps: Array) -> tuple[Context, Live]:
        context, live = super().open(given, state, steps)
        growth = (
            len(steps) / jnp.maximum(state.tally.total, 1)
            if context.odds is None
            else context.odds.sum()
        )
        tau = jnp.stack(
            [value_at(chain.tau, steps[:1])[0] for chain in _chains(self, given.learners)]
        )
        close = (
            growth * given.tables.ranges / (4 * tau)
        ).mean()  # the slope of a logit response is at most 1 / 4 tau
        return context._replace(screening=close < _CLOSE), live

    def players(self, context: Context) -> list[tuple[Loop, Array]]:
        screening = jnp.asarray(context.screening)
        return [(self, screening), (self._plain, ~screening)]

    @property
    def _plain(self) -> TableLoop:
        return TableLoop(self.teams, self.banks)

    def decide(
        self, context: Context, live: Live, first: Array, i: Array
    ) -> tuple[Tree, Tree, Tree]:
        tables, now = context.given.tables, self.standing(context, live, first + i)
        rules, noise = (
            rules_of(context.given.learners),
            jax.tree.map(lambda x: at(x, i, -1), context.noise),
        )

        def move(m: int, since: Callable[[Array, Array], Array]) -> Array:
            return rules[m].move(noise[m], live.memory[m], _View(self.teams[m], now, since))[0]

        def bounded(m: int, sign: int) -> Array:
            return move(m, lambda *_: sign * live.weight * tables.ranges[m])

        def settled(m: int) -> Array:
            exact = functools.partial(self._gained, tables, live.mass, m)
            return lax.cond(low[m] == high[m], lambda: low[m], lambda: move(m, exact))

        teams = range(len(self.teams))
        low, high = (tuple(bounded(m, sign) for m in teams) for sign in (-1, 1))
        clear = functools.reduce(jnp.logical_and, map(jnp.equal, low, high))
        # One branch holds every read of the mass, which can then be updated in place.
        return (
            lax.cond(clear, lambda: low, lambda: tuple(map(settled, teams))),
            live.memory,
            live.choices,
        )

    def added(
        self, context: Context, sums: list[Array], actions: Tree, weight: Array
    ) -> list[Array]:
        return sums

    def _gained(
        self, tables: Tables, mass: Array, team: int, action: Array, switched: Array
    ) -> Array:
        """What this stretch's play adds to the gain from one joint action to another."""
        own, width = self.spans[team], tables.columns[team].shape[1]
        column = functools.partial(window, tables.columns[team].reshape(-1), size=_WINDOW)

        def more(number: Array, total: Array) -> Array:
            start = number * _WINDOW
            played = window(
                mass, start + jnp.where(start >= own.start, own.stop - own.start, 0), _WINDOW
            )
            return (
                total + (column(switched * width + start) - column(action * width + start)) * played
            )

        total = lax.fori_loop(
            jnp.int32(0), jnp.int32(width // _WINDOW), more, jnp.zeros(_WINDOW, jnp.float32)
        )
        while len(total) > 1:
            total = total[: len(total) // 2] + total[len(total) // 2 :]
        return total[0]

    def score(self, context: Context, live: Live) -> Score:
        tables, beliefs = (
            context.given.tables,
            context.tally.beliefs(live.mass, live.weight, context.given.exact),
        )
        return lax.cond(
            context.screening,
            lambda: self.score_of(tables, beliefs),
            lambda: self._plain.score(context, live),
        )
