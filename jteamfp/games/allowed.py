"""The joint actions that each team may take."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from jteamfp.numerics.pytree import STATIC, namespace, pytree
from jteamfp.numerics.types import AnyArray


@pytree
@dataclass(frozen=True, eq=False)
class Allowed:
    """A mask for each team: `allowed[team]` is `[joint action]`, or `[state, joint action]`.

    A game that forbids nothing holds None in place of this object.

    Attributes:
        barriers: for each team, 0 where an action is allowed and -inf where it isn't. Masks are
            kept as floats so that `jax.grad` takes a whole game, and so that scaling or shifting
            all of a game's leaves keeps them.
        explicit: whether the user gave a mask, with `allowed=`.
        from_penalties: whether a huge penalty was turned into a mask.
    """

    barriers: tuple[AnyArray, ...]
    explicit: bool = field(metadata=STATIC)
    from_penalties: bool = field(metadata=STATIC)

    @classmethod
    def of(cls, masks: Any, sizes: Sequence[int], states: tuple[int, ...] = ()) -> Self | None:
        """Return the masks that a user gave, or None if there are none."""
        if masks is None:
            return None
        barriers = []
        for mask, size in zip(masks, sizes):
            mask = np.broadcast_to(True if mask is None else mask, (*states, size))
            barriers.append(np.where(mask, 0.0, -np.inf))
        return cls(tuple(barriers), explicit=True, from_penalties=False)

    def __len__(self) -> int:
        return len(self.barriers)

    def __getitem__(self, team: int) -> AnyArray:
        """Return one team's mask, as booleans."""
        barrier = self.barriers[team]
        return namespace(barrier).isfinite(barrier)

    def __iter__(self) -> Iterator[AnyArray]:
        return (self[team] for team in range(len(self)))


def stand_ins(mask: AnyArray) -> AnyArray:
    """Return, for each joint action, itself if it is allowed, and else the first that is."""
    xp = namespace(mask)
    first_allowed = mask.argmax(axis=-1, keepdims=True)
    every = xp.broadcast_to(xp.arange(mask.shape[-1]), mask.shape)
    return xp.where(mask, every, first_allowed)
