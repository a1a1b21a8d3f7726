"""The allowed joint actions as a loop carries them: data, so that games share one program.

A mask is `[joint action]`. The Markov loop uses the same class, with `[state, joint action]`.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.learning.units import Team
from jteamfp.numerics.pytree import namespace
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.loop import Opening


class Masks(NamedTuple):
    """What each team may play. A game that forbids nothing has None in place of this.

    Attributes:
        allowed: for each team, whether it may take each joint action.
        uniform: for each team, the play of agents who choose uniformly, given that it is allowed.
    """

    allowed: list[AnyArray]
    uniform: list[AnyArray]

    @classmethod
    def of(cls, teams: Sequence[Team], allowed: Iterable[AnyArray] | None) -> Self | None:
        """Return the masks of a game's `allowed`, or None if that is None."""
        if allowed is None:
            return None
        masks = list(allowed)
        uniform = [_uniform_among(team, mask) for team, mask in zip(teams, masks)]
        return cls(allowed=masks, uniform=uniform)


def _uniform_among(team: Team, allowed: AnyArray) -> AnyArray:
    # In logarithms, since all that a large crowd is allowed may be too unlikely for a float.
    xp = namespace(allowed)
    log_weights = xp.where(allowed, team.log_multiplicity, -np.inf)
    weights = xp.exp(log_weights - log_weights.max(-1, keepdims=True))
    return weights / weights.sum(-1, keepdims=True)


def allowed_of(masks: Masks | None, team: int) -> AnyArray | None:
    """Return one team's mask, or None if the game has none."""
    if masks is None:
        return None
    return masks.allowed[team]


def stackable(teams: Sequence[Team], several: Sequence[Masks | None]) -> Sequence[Masks | None]:
    """Return several games' masks in one form: if any game has masks, the others allow all."""
    present = [masks for masks in several if masks is not None]
    if not present:
        return several
    example = present[0]
    everything = Masks.of(teams, [np.ones_like(mask) for mask in example.allowed])
    everything = jax.tree.map(lambda new, old: new.astype(old.dtype), everything, example)
    return [masks or everything for masks in several]


def first_beliefs(masks: Masks | None, start: Opening) -> list[Array]:
    """Return the belief about each team before step 0, with no weight on what it may not play.

    All games of a sweep share one start, so each game's loop narrows it for itself.
    """
    if masks is None:
        return [jnp.asarray(belief) for belief in start.beliefs]
    beliefs = []
    for belief, allowed, uniform in zip(start.beliefs, masks.allowed, masks.uniform):
        default = jnp.broadcast_to(uniform, belief.shape).astype(jnp.result_type(belief))
        beliefs.append(jnp.where(start.uniform, default, _narrowed(belief, allowed)))
    return beliefs


def _narrowed(belief: AnyArray, allowed: AnyArray) -> Array:
    """Return a belief given that play is allowed. One that already says so keeps every bit."""
    kept = jnp.where(jnp.broadcast_to(allowed, belief.shape), belief, 0)
    has_lost_weight = (kept != belief).any(-1, keepdims=True)
    return kept / jnp.where(has_lost_weight, kept.sum(-1, keepdims=True), 1)
