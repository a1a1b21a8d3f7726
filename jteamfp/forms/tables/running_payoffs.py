"""Every team's expected payoffs in a `TeamGame`, kept as running sums.

A team's payoffs are the total of its parts of one or more sums. `sums.py` says what a sum is. The
sums are weighted by counts of play, so they are the expected payoffs times the total weight.
"""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from jteamfp.forms.tables.factored import split
from jteamfp.forms.tables.factored_sums import Ranks, sums_by_table
from jteamfp.forms.tables.forbidden import without_penalties
from jteamfp.forms.tables.game import TeamGame
from jteamfp.forms.tables.higher import HigherSum
from jteamfp.forms.tables.masks import Masks
from jteamfp.forms.tables.sums import RunningSum, SumTable, sums_by_team
from jteamfp.numerics.indexing import at
from jteamfp.numerics.pytree import namespace
from jteamfp.numerics.types import AnyArray


class Screen(NamedTuple):
    """What only the screened loop reads.

    Attributes:
        columns: for each team, `[its joint action, each joint action of each other team]`.
        ranges: `[team]`: the most that a step of weight 1 can move an agent's gain.
    """

    columns: list[AnyArray]
    ranges: AnyArray


class Tables(NamedTuple):
    """A game's numbers as its loops read them. No penalty of a forbidden action is in them.

    Attributes:
        sums: the table of each running sum.
        offsets: `[team, each joint action of each team]`: what centring took out of the team's
            payoff when that joint action is played.
        masks: what each team may play; None if nothing is forbidden.
        screen: None unless the loop is the screened one.
        higher_offsets: for each table over three or more teams, `[profile of the other teams]`:
            what centring took out of it.
    """

    sums: list[SumTable]
    offsets: AnyArray
    masks: Masks | None = None
    screen: Screen | None = None
    higher_offsets: tuple[AnyArray, ...] = ()


@dataclass(frozen=True)
class RunningPayoffs:
    """The shape of a game's running sums.

    Attributes:
        sizes: each team's number of joint actions.
        sums: the shape of each sum.
        cheap_steps: whether a step may cost far less than a pass over all joint actions.
    """

    sizes: tuple[int, ...]
    sums: tuple[RunningSum, ...]
    cheap_steps: bool

    @classmethod
    def of(cls, sizes: tuple[int, ...], ranks: Ranks) -> Self:
        """Return the sums of a game. `ranks` is empty for plain agents with dense pairs."""
        if ranks:
            return cls(sizes, sums_by_table(sizes, ranks), cheap_steps=True)
        return cls(sizes, sums_by_team(sizes), cheap_steps=False)

    def tables(self, game: TeamGame, dtype: DTypeLike) -> Tables:
        """Return a game's tables, without its masks. They are centred before any rounding."""
        centred = {}
        constants = {}
        for teams, table in without_penalties(game).potentials.items():
            centred[teams], constants[teams] = split(table)

        xp = namespace(game)
        offsets = []
        for team in range(len(self.sizes)):
            parts = []
            for other, size in enumerate(self.sizes):
                teams = (team,) if other == team else (team, other)
                parts.append(xp.zeros(size) + constants.get(teams, 0))
            offsets.append(parts)

        sum_tables = [running_sum.table(centred, dtype) for running_sum in self.sums]
        higher = tuple(constants[one.teams + one.sources].reshape(-1) for one in self._higher)
        return Tables(sums=sum_tables, offsets=xp.block(offsets), higher_offsets=higher)

    @property
    def _higher(self) -> list[HigherSum]:
        return [running_sum for running_sum in self.sums if isinstance(running_sum, HigherSum)]

    def higher_offsets(
        self, tables: Tables, actions: Sequence[Array], team: int
    ) -> Iterator[Array]:
        """Yield what centring took out of each of a team's higher tables, at these actions."""
        for running_sum, offsets in zip(self._higher, tables.higher_offsets):
            if team in running_sum.teams:
                (profile,) = running_sum.rows_played(actions)
                yield at(offsets, profile)

    def mean_higher_offsets(self, tables: Tables, beliefs: Array) -> Iterator[tuple[int, Array]]:
        """Yield each higher table's team, and the mean of what centring took out of the table."""
        for running_sum, offsets in zip(self._higher, tables.higher_offsets):
            chances = running_sum.profile_weights(running_sum.of_sources(beliefs))
            yield running_sum.teams[0], jnp.sum(offsets * chances)

    def summed(self, tables: Tables, weights: Array) -> list[Array]:
        """Return each sum, given a weight for each joint action of each team."""
        pairs = zip(self.sums, tables.sums)
        return [running_sum.summed(table, weights) for running_sum, table in pairs]

    def increments(self, tables: Tables, actions: Sequence[Array]) -> list[Array]:
        """Return what one joint action of each team adds to each sum."""
        pairs = zip(self.sums, tables.sums)
        return [running_sum.increment(table, actions) for running_sum, table in pairs]

    def payoffs(self, tables: Tables, totals: Sequence[Array], team: int) -> Array:
        """Return `[joint action]`: a team's payoffs, given each sum."""
        parts = []
        for running_sum, table, total in zip(self.sums, tables.sums, totals):
            if team in running_sum.teams:
                parts.append(running_sum.payoffs(table, total, team))
        return _total(parts, (self.sizes[team],))

    def payoffs_at(
        self,
        tables: Tables,
        earlier: Sequence[Array],
        recent: Sequence[Array],
        team: int,
        joint: Array,
    ) -> Array:
        """Return a team's payoffs for the joint actions `joint`, given each sum in two parts."""
        parts = []
        for running_sum, table, old, new in zip(self.sums, tables.sums, earlier, recent):
            if team in running_sum.teams:
                parts.append(running_sum.payoffs_at(table, old, new, team, joint))
        return _total(parts, joint.shape)

    def paid(self, tables: Tables, actions: Sequence[Array], team: int, joint: Array) -> Array:
        """Return what the joint actions `joint` would pay a team against the others' `actions`."""
        parts = []
        for running_sum, table in zip(self.sums, tables.sums):
            if team in running_sum.teams:
                for row in running_sum.rows_played(actions):
                    parts.append(running_sum.payoffs_in_row(table, row, team, joint))
        return _total(parts, joint.shape)


def _total(parts: list[Array], shape: tuple[int, ...]) -> Array:
    """Return the sum of `parts`, or zeros for a team that has no table."""
    if not parts:
        return jnp.zeros(shape, jnp.float32)
    return functools.reduce(jnp.add, parts)
