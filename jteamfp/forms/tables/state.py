"""What the loops of a `TeamGame` hold: between segments of play, and within one.

A *segment* is the part of a block of steps that is played between two states.
"""

from typing import NamedTuple

import chex
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.forms.tables.masks import Masks
from jteamfp.learning.protocol import Memory
from jteamfp.numerics.indexing import spans
from jteamfp.numerics.tally import Tally
from jteamfp.seam.loop import Given


class State(NamedTuple):
    """All that there is to know between two segments. Its leaves, in order, are a stored format.

    Attributes:
        last: each team's last joint action.
        memory: the state of each team's rule.
        tally: the weight that the beliefs give to each joint action of each team.
        choices: each agent's last action, for a crowd whose rule may tell its agents apart. It is
            None for other teams.
    """

    last: tuple[Array, ...]
    memory: tuple[Memory, ...]
    tally: Tally
    choices: tuple[Array | None, ...]


class Context(NamedTuple):
    """What stays fixed through a segment.

    Attributes:
        tally: the tally at its start.
        odds: each step's weight as a share of the total before it; None where all weights are 1.
        noise: each team's random draws for the block.
        sums: each running sum, over `tally`.
        screening: whether a `ScreenedLoop` screens this segment, and so keeps no live sums.
    """

    given: Given
    tally: Tally
    odds: Array | None
    noise: list[chex.ArrayTree]
    sums: list[Array]
    screening: Array | None = None


class Live(NamedTuple):
    """What each step changes. `last`, `memory` and `choices` are as in `State`.

    Attributes:
        weight: the total weight of the segment's steps so far.
        mass: the part of it that went to each joint action of each team.
        sums: each running sum, over `mass` alone.
    """

    last: tuple[Array, ...]
    memory: tuple[Memory, ...]
    weight: Array
    mass: Array
    sums: list[Array]
    choices: tuple[Array | None, ...]


class Decision(NamedTuple):
    """One step's outcome: the next `last`, `memory` and `choices`."""

    actions: tuple[Array, ...]
    memory: tuple[Memory, ...]
    choices: tuple[Array | None, ...]


def without_forbidden_play(tally: Tally, masks: Masks) -> Tally:
    """Return a known tally in which each team's forbidden play counts for its commonest action.

    All teams share one total weight, so the play can't just be dropped. Moving it to a single
    action keeps counts whole.
    """
    mass = np.asarray(tally.high, np.float64) + np.asarray(tally.low, np.float64)
    high = np.array(tally.high)
    low = np.array(tally.low)
    team_spans = spans([len(allowed) for allowed in masks.allowed])
    for span, allowed in zip(team_spans, masks.allowed):
        forbidden = span.start + np.flatnonzero(~allowed)
        if not mass[forbidden].any():
            continue
        commonest = span.start + np.where(allowed, mass[span], -1).argmax()
        combined = mass[commonest] + mass[forbidden].sum()
        high[commonest] = combined
        low[commonest] = combined - high[commonest]
        high[forbidden] = 0
        low[forbidden] = 0
    return Tally(jnp.asarray(high), jnp.asarray(low))
