"""The joint actions that each team may take, and the checks of a user's `allowed=`."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jteamfp.games.base import Game
from jteamfp.games.checks import as_array, is_sequence
from jteamfp.games.connectivity import separated_actions
from jteamfp.games.crowds import member_sizes
from jteamfp.games.labels import Labels, joint_action_labels, state_labels
from jteamfp.games.nested import entries_in_order, lined_up_nested
from jteamfp.games.teams import Actions
from jteamfp.numerics.pytree import STATIC, is_traced, namespace, pytree
from jteamfp.numerics.types import AnyArray


@pytree
@dataclass(frozen=True, eq=False)
class Allowed:
    """A mask for each team: `allowed[team]` is `[joint action]`, or `[state, joint action]`.

    A game that was given no mask and has no penalty holds None in place of this object.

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

    def __len__(self) -> int:
        return len(self.barriers)

    def __getitem__(self, team: int) -> AnyArray:
        """Return one team's mask, as booleans."""
        barrier = self.barriers[team]
        return namespace(barrier).isfinite(barrier)

    def __iter__(self) -> Iterator[AnyArray]:
        return (self[team] for team in range(len(self)))


# What a user may pass as `allowed=`: a mask or None for each team, or another game's `allowed`.
GivenMasks: TypeAlias = Allowed | Sequence[ArrayLike | Sequence[object] | None] | None


def from_masks(masks: Sequence[AnyArray], *, explicit: bool, from_penalties: bool) -> Allowed:
    """Return the `Allowed` that holds these boolean masks, which it doesn't check."""
    barriers = []
    for mask in masks:
        barrier = namespace(mask).where(mask, 0.0, -np.inf)
        if isinstance(barrier, np.ndarray):
            barrier.flags.writeable = False
        barriers.append(barrier)
    return Allowed(tuple(barriers), explicit=explicit, from_penalties=from_penalties)


def known_masks(
    allowed: Allowed | None, sizes: Sequence[int], state_shape: tuple[int, ...] = ()
) -> list[np.ndarray]:
    """Return each team's mask as a NumPy array, which is all true if `allowed` is None."""
    if allowed is None:
        return [np.ones((*state_shape, size), bool) for size in sizes]
    return [np.asarray(mask) for mask in allowed]


def allowed_profiles(masks: Sequence[AnyArray]) -> AnyArray:
    """Return `[..., profile]`: whether `masks[team][..., action]` allows every team's action.

    A profile is these teams' joint actions as one index, in C order.
    """
    return functools.reduce(_both_allowed, masks)


def _both_allowed(slow: AnyArray, fast: AnyArray) -> AnyArray:
    both = slow[..., :, None] & fast[..., None, :]
    return both.reshape(*both.shape[:-2], -1)


def stand_ins(mask: AnyArray) -> AnyArray:
    """Return, for each joint action, itself if it is allowed, and else the first that is."""
    xp = namespace(mask)
    first_allowed = mask.argmax(axis=-1, keepdims=True)
    every = xp.broadcast_to(xp.arange(mask.shape[-1]), mask.shape)
    return xp.where(mask, every, first_allowed)


def as_allowed(
    players: Game,
    given: object,
    state_names: Sequence[str] | None = None,
    team_labels: Sequence[Labels] | None = None,
) -> Allowed | None:
    """Return a user's `allowed=`, checked; None if it holds no mask.

    Args:
        players: the teams and their names.
        given: what the user passed.
        state_names: the states of a Markov game, whose masks have an axis for them.
        team_labels: the labels of each team's joint actions, if they aren't the players' own.
    """
    if given is None:
        return None
    team_count = len(players.actions)
    given = entries_in_order(given, Labels(players.team_names, ["team"]), "allowed")
    if not (isinstance(given, Allowed) or is_sequence(given)) or len(given) != team_count:
        raise ValueError(
            f"allowed must be a list with a mask, or None, for each of the {team_count} teams, "
            f"such as [[True, True, False], None]; got {given!r:.60}"
        )
    if all(mask is None for mask in given):
        return None

    state_axes = [] if state_names is None else [state_labels(state_names)]
    masks = []
    for team, mask in enumerate(given):
        labels = joint_action_labels(players, team) if team_labels is None else team_labels[team]
        checked = _as_mask(players.actions, team, mask, [*state_axes, labels])
        if isinstance(checked, np.ndarray):
            _check_playable(players, team, checked, state_names)
        masks.append(checked)
    if isinstance(given, Allowed):
        return from_masks(masks, explicit=given.explicit, from_penalties=given.from_penalties)
    return from_masks(masks, explicit=True, from_penalties=False)


def _as_mask(actions: Actions, team: int, given: object, axes: Sequence[Labels]) -> AnyArray:
    """Return one team's mask as booleans over `axes`. One without states holds in every state."""
    shape = tuple(len(labels) for labels in axes)
    if given is None:
        return np.ones(shape, bool)
    what = f"allowed[{team}]"
    mask = _as_booleans(lined_up_nested(given, axes, what), what)
    by_agent = member_sizes(actions[team])
    if mask.shape in (shape, (*shape[:-1], *by_agent)):
        return mask.reshape(shape)
    if mask.shape in (shape[-1:], by_agent):
        return namespace(mask).broadcast_to(mask.reshape(-1), shape)
    meaning = f"True or False for each of team {team}'s joint actions"
    if len(shape) > 1:
        meaning += ", in each state"
    raise ValueError(f"{what} has shape {mask.shape}, but must have shape {shape}: {meaning}")


def _as_booleans(given: object, what: str) -> AnyArray:
    """Return a mask of booleans, or of zeros and ones, as booleans."""
    if is_traced(given):
        return jnp.asarray(given).astype(bool)
    numbers = as_array(given, what)
    mend = "give True or False for each joint action, and not a list of the allowed ones"
    others = numbers[(numbers != 0) & (numbers != 1)]
    if others.size:
        raise ValueError(f"{what} holds {others[0]:g}; {mend}")
    if numbers.shape == (2,) and numbers.sum() == 1 and np.asarray(given).dtype.kind in "iu":
        raise ValueError(f"{what} may be a mask, or may list the actions 0 and 1; {mend}")
    return numbers == 1


def _check_playable(
    players: Game, team: int, mask: np.ndarray, state_names: Sequence[str] | None
) -> None:
    """Refuse a mask that allows nothing, or whose actions no single agents' moves connect."""
    by_state = mask.reshape(-1, mask.shape[-1])
    has_action = by_state.any(axis=1)
    if not has_action.all():
        place = _in_state(int(has_action.argmin()), state_names)
        raise ValueError(
            f"allowed[{team}] allows no action{place}; True marks what the team may do, and it "
            "needs at least one"
        )
    separated = separated_actions(players.actions[team], by_state)
    if separated is not None:
        first = players.joint_action_name(team, separated.first)
        second = players.joint_action_name(team, separated.second)
        raise ValueError(
            f"allowed[{team}] isn't connected{_in_state(separated.state, state_names)}: no chain "
            f"of single agents' moves leads from {first!r} to {second!r} through allowed joint "
            "actions; allow one in between, or make the agents who must move together one agent"
        )


def _in_state(state: int, state_names: Sequence[str] | None) -> str:
    if state_names is None:
        return ""
    return f" in state {state} ({state_names[state]!r})"
