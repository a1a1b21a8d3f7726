"""Payoffs of very different sizes. A huge penalty is how users forbid an action, and it must cost the rest no digit."""

from collections.abc import Sequence

import numpy as np

from jteamfp.numerics.pytree import namespace
from jteamfp.numerics.types import Numbers

CLIFF = 1000  # a jump by this factor, with no payoff in between, sets penalties apart from ordinary payoffs


def centred(table: Numbers, axis: int = 0) -> Numbers:
    """A team's payoffs less the best along its own `axis`, which it can't influence.

    Unlike a mean, the best payoff holds no share of a penalty. It also takes out what an opponent's penalty pays.
    """
    return table - table.max(axis, keepdims=True)


def shortfall(q: Numbers, strategy: Numbers) -> Numbers:
    """How much less than its best action a strategy earns."""
    return ((q.max() - q).clip(min=0) * strategy).sum()


def ordinary(tables: Sequence[Numbers]) -> Numbers:
    """The size of the largest payoff that is no penalty: the last before the first cliff, if there is one."""
    xp = namespace(tables)
    sizes = xp.sort(xp.abs(xp.concatenate([np.zeros(2), *(table.ravel() for table in tables)])))
    lower, upper = sizes[:-1], sizes[1:]
    count = xp.cumsum(
        lower > 2e-7 * xp.minimum(sizes[-1], 1)
    )  # of payoffs so far, apart from zeros and their noise
    # One payoff and its mirror image may be tiny by chance, so they need a higher cliff.
    cliff = ((count > 2) & (upper > CLIFF * lower)) | ((count > 0) & (upper > CLIFF**2 * lower))
    return xp.where(cliff, lower, sizes[-1]).min()


def has_cliff(tables: Sequence[np.ndarray]) -> bool:
    """Whether some payoffs are not `ordinary`."""
    return bool(
        ordinary(tables) < max((np.abs(table).max(initial=0) for table in tables), default=0)
    )


def tolerance(tables: Sequence[np.ndarray], spread: float) -> float:
    """The size under which a difference of payoffs is rounding.

    That is 1e-5 of `spread`, which forgives files written to six decimals, plus a few units in the last place, in
    float32 where the tables seem to have been float32. A penalty adds only its float64 rounding, and never much.
    """
    usual, largest = (
        float(ordinary(tables)),
        max((float(np.abs(t).max()) for t in tables), default=0.0),
    )
    single = all((t.astype(np.float32) == t).all() for t in tables)
    exact = single and all((t * 64 == np.round(t * 64)).all() for t in tables)
    last_place = usual * (5e-7 if single and not exact else 1e-14)
    return 1e-5 * min(spread, 8 * usual) + last_place + min(1e-15 * largest, 2e-3 * usual)


def forbidden(rewards: Numbers, usual: Numbers) -> list[Numbers]:
    """For each team, `[state, joint action]`: whether it meets more penalties there than with some other action.

    `rewards` is `[team, state, a_0, ..., a_last]`, and `usual` is their `ordinary` size.
    """
    teams = range(len(rewards))
    met = [(rewards[m] < -usual).sum(tuple(1 + n for n in teams if n != m)) for m in teams]
    return [count > count.min(-1, keepdims=True) for count in met]


def all_allowed(masks: Sequence[Numbers]) -> Numbers:
    """`[state, profile]`: whether no team's action is `forbidden`."""
    allowed = ~masks[0]
    for mask in masks[1:]:
        allowed = (allowed[:, :, None] & ~mask[:, None, :]).reshape(len(mask), -1)
    return allowed
