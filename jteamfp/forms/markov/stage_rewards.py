"""A Markov game's rewards as learning and the exact answers read them.

Rewards are `[table, state, a_0, ..., a_last]`, with a table for each team or for each agent. Two
things are taken out of them, because they only cost precision: the rewards of forbidden actions,
and a constant for each table, its *shift*.

What is forbidden is in `game.allowed` alone. But huge rewards can remain that are no mask: those
of a whole state, single entries, and any in a game that was built under a trace. This is the one
file that looks at their sizes, to keep them out of the shifts and out of the start of a run.
"""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from jteamfp.forms.markov.game import MarkovGame, team_rewards
from jteamfp.games.allowed import allowed_profiles, stand_ins
from jteamfp.games.magnitudes import ordinary
from jteamfp.numerics.pytree import namespace
from jteamfp.numerics.types import AnyArray

# One visit to a reward this many times the ordinary ones still shows in Q after a long run.
_UNFORGETTABLE = 1e5


class AllowedRewards(NamedTuple):
    """Rewards in which each forbidden action has those of an allowed one.

    Attributes:
        table: `[table, state, a_0, ..., a_last]`.
        usual: the size of the largest of them that isn't huge.
    """

    table: AnyArray
    usual: AnyArray

    @classmethod
    def of(cls, rewards: AnyArray, allowed: Iterable[AnyArray] | None) -> Self:
        """Return a game's rewards without any trace of those of its forbidden actions."""
        table = with_stand_ins(rewards, allowed)
        return cls(table=table, usual=ordinary([table]))

    def shifts(self) -> AnyArray:
        """Return `[table]`: each table's largest reward that isn't huge.

        Where all of a table's rewards seem huge, a constant was added to it. Its reward nearest to
        zero then serves.
        """
        xp = namespace(self.table)
        flat = self.table.reshape(len(self.table), -1)
        sizes = xp.abs(flat)
        limits = xp.maximum(self.usual, sizes.min(1, keepdims=True))
        return xp.where(sizes <= limits, flat, -np.inf).max(1)

    def openings(self, allowed: Iterable[AnyArray] | None) -> list[AnyArray]:
        """Return `[state, joint action]` for each team: where a run may start by default.

        These are the allowed actions that meet the fewest huge losses, since Q would never forget
        one. Without such losses they are all the allowed actions. The tables must be the teams'.
        """
        teams = range(len(self.table))
        openings = []
        for team in teams:
            others_axes = tuple(1 + other for other in teams if other != team)
            losses = (self.table[team] < -self.usual).sum(others_axes)
            openings.append(losses == losses.min(-1, keepdims=True))
        if allowed is None:
            return openings
        return [is_safe & mask for is_safe, mask in zip(openings, allowed)]


def with_stand_ins(tables: AnyArray, allowed: Iterable[AnyArray] | None) -> AnyArray:
    """Return `tables[table, state, a_0, ..., a_last]` with allowed actions' entries alone.

    In each state, a forbidden action gets the entries of its team's first allowed one. Maxima and
    ranges are then those of the smaller game.
    """
    if allowed is None:
        return tables
    masks = list(allowed)
    xp = namespace(tables, masks)
    for team, mask in enumerate(masks):
        axis = 2 + team
        shape = [1] * tables.ndim
        shape[1], shape[axis] = mask.shape
        tables = xp.take_along_axis(tables, stand_ins(mask).reshape(shape), axis)
    return tables


def less_shifts(rewards: AnyArray, shifts: AnyArray) -> AnyArray:
    """Return `rewards[table, ...]` with each table's shift taken off."""
    other_axes = (1,) * (rewards.ndim - 1)
    return rewards - shifts.reshape(-1, *other_axes)


def stages_remaining(game: MarkovGame) -> AnyArray:
    """Return `[stage]`: what a reward of 1 at that stage and each later one is worth there.

    It has one more entry, which is 0, for the end of the episode. With no last stage it has two
    equal entries, for this stage and the next.
    """
    xp = namespace(game.discount)
    if game.horizon is None:
        return xp.ones(2) / (1 - game.discount)
    discounts = game.discount ** xp.arange(game.horizon, dtype=float)
    return xp.concatenate([xp.cumsum(discounts)[::-1], xp.zeros(1)])


def has_huge_rewards_in_play(game: MarkovGame) -> bool:
    """Return whether no choice of actions avoids a huge reward, as with a penalty on a state."""
    rewards = AllowedRewards.of(team_rewards(game), game.allowed)
    shifted = less_shifts(rewards.table, rewards.shifts())
    usual = min(float(rewards.usual), float(ordinary([shifted])))
    in_play = allowed_profiles(rewards.openings(game.allowed))
    by_profile = shifted.reshape(len(shifted), *in_play.shape)
    return bool(np.abs(by_profile[:, in_play]).max() > _UNFORGETTABLE * usual)
