"""Arithmetic on payoffs of very different sizes, in which a huge one costs the rest no digit."""

from collections.abc import Sequence

import numpy as np

from jteamfp.numerics.pytree import namespace
from jteamfp.numerics.types import AnyArray

# A jump by this factor, with no payoff in between, sets huge payoffs apart from ordinary ones.
CLIFF = 1000

FLOAT32_NOISE = 2e-7  # what float32 may leave of a zero, beside numbers near 1
FLOAT32_ROUNDING = 5e-7  # a few units in the last place
FLOAT64_ROUNDING = 1e-14  # some tens of units in the last place, for sums of many terms
WRITTEN_ROUNDING = 1e-5  # of a sum of numbers that a file gave to six decimals


def centred(table: AnyArray, axis: int = 0) -> AnyArray:
    """Return a team's payoffs less the best along its own `axis`, which it can't influence.

    Unlike a mean, the best payoff holds no share of a huge loss. This also takes out what an
    opponent's huge loss pays.
    """
    return table - table.max(axis, keepdims=True)


def shortfall(q: AnyArray, strategy: AnyArray) -> AnyArray:
    """Return how much less a strategy earns than the best action, at the payoffs `q`."""
    return ((q.max() - q).clip(min=0) * strategy).sum()


def ordinary(tables: Sequence[AnyArray]) -> AnyArray:
    """Return the size of the largest payoff below the first cliff, or the largest if there is none.

    This is a unit for rounding errors. It doesn't say what is forbidden, as `game.allowed` does.
    """
    xp = namespace(tables)
    entries = [table.ravel() for table in tables]
    sizes = xp.sort(xp.abs(xp.concatenate([np.zeros(2), *entries])))
    largest = sizes[-1]
    lower = sizes[:-1]
    upper = sizes[1:]
    nonzero_so_far = xp.cumsum(lower > FLOAT32_NOISE * xp.minimum(largest, 1))
    after_many = (nonzero_so_far > 2) & (upper > CLIFF * lower)
    # One payoff and its mirror image may be tiny by chance, so they need a higher cliff.
    after_few = (nonzero_so_far > 0) & (upper > CLIFF**2 * lower)
    return xp.where(after_many | after_few, lower, largest).min()


def has_cliff(tables: Sequence[np.ndarray]) -> bool:
    """Return whether some payoffs are huge beside the `ordinary` ones."""
    return bool(ordinary(tables) < _largest_size(tables))


def _largest_size(tables: Sequence[np.ndarray]) -> float:
    sizes = [float(np.abs(table).max(initial=0)) for table in tables]
    return max(sizes, default=0.0)


def tolerance(tables: Sequence[np.ndarray], spread: float) -> float:
    """Return the size under which a difference of these tables' payoffs is rounding.

    That is 1e-5 of `spread`, which forgives files written to six decimals, plus a few units in the
    last place, in float32 where the tables seem to have been float32. A huge payoff adds only its
    float64 rounding, and never much.
    """
    usual = float(ordinary(tables))
    # A sum of four ordinary payoffs, as around a cycle, ranges over eight times their size.
    written = WRITTEN_ROUNDING * min(spread, 8 * usual)
    if _seem_rounded_to_float32(tables):
        last_places = FLOAT32_ROUNDING * usual
    else:
        last_places = FLOAT64_ROUNDING * usual
    # This covers a few last places of 1e12, the largest penalty that we promise to carry.
    of_huge_payoffs = min(1e-15 * _largest_size(tables), 2e-3 * usual)
    return written + last_places + of_huge_payoffs


def _seem_rounded_to_float32(tables: Sequence[np.ndarray]) -> bool:
    """Return whether float32 holds every entry, and not just because they are round numbers."""
    if not all(np.array_equal(table.astype(np.float32), table) for table in tables):
        return False
    return not all(_is_round(table) for table in tables)


def _is_round(table: np.ndarray) -> bool:
    """Return whether every entry is a whole number of 64ths."""
    sixty_fourths = table * 64
    return np.array_equal(sixty_fourths, np.round(sixty_fourths))
