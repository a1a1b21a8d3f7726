"""The public protocol of a learning rule, and the form in which the engine runs every rule."""

from collections.abc import Sequence
from typing import Any, Protocol, TypeAlias, runtime_checkable

import jax
import jax.numpy as jnp
from jax import Array

from jteamfp.learning.long_run import LongRun
from jteamfp.learning.units import Team
from jteamfp.learning.view import Move, TeamView, View
from jteamfp.numerics.random_stream import RandomStream, key_words
from jteamfp.numerics.types import Scalar, Tree, Unchecked

Memory: TypeAlias = Tree  # a rule's state


@runtime_checkable
class Learner(Protocol):
    """A rule by which one team chooses its actions: a pytree with two pure methods.

    The engine keeps the beliefs, and scores the team's empirical joint play. The rule's fields are its
    hyperparameters, and can be gridded.

    >>> import dataclasses
    >>> @jax.tree_util.register_dataclass
    ... @dataclasses.dataclass(frozen=True)
    ... class Greedy:
    ...     def init(self, view):
    ...         return ()
    ...     def step(self, key, state, view):
    ...         return view.payoffs.argmax(), state
    >>> isinstance(Greedy(), jt.Learner)
    True
    """

    def init(self, view: View) -> Memory:
        """The rule's first state: any pytree of arrays."""

    def step(self, key: Array, state: Memory, view: View) -> tuple[Array, Memory]:
        """The team's joint action at this step, or a vector with each agent's action; and the rule's next state."""


Learners: TypeAlias = Sequence[
    Any
]  # for each team a `Learner`, or in a Markov game an `Episodic` around one


class BuiltIn:
    """A learner split into noise, drawn for many steps at once, and a move."""

    def init(self, view: Any) -> Memory:
        """The rule's first state."""
        return ()

    def step(self, key: Array, state: Memory, view: Any) -> tuple[Array, Memory]:
        """The team's joint action at this step, or in a network each agent's action; and the rule's next state."""
        noise = self._draw(RandomStream(key_words(key), jnp.reshape(view.step, 1)), view.team_shape)
        move, state = self._move(jax.tree.map(lambda x: x[..., 0], noise), state, view)
        return view.as_action(move), state

    def _draw(self, stream: RandomStream, team: Team) -> Tree:
        """The noise of many steps, with steps along the last axis."""
        raise NotImplementedError

    def _move(self, noise: Tree, state: Memory, view: TeamView) -> tuple[Move, Memory]:
        """One step, given its noise."""
        raise NotImplementedError

    def _long_run(self, team: Team) -> LongRun | None:
        """The team's chain under frozen beliefs, if it is known. This is all that analysis asks of a rule."""
        return None

    def _check(self, team: Team, steps: int) -> None:
        """Refuse a team, or a length of run, that the rule's settings don't fit."""

    def _check_wrapper(self, wrapper: str) -> None:
        """Refuse to play the stage games of a Markov game."""

    def _is_sound(self, state: Memory) -> Scalar:
        """Whether what couldn't be checked beforehand went right: traced settings, and a user's actions."""
        return True


def check_learner(learner: Unchecked) -> None:
    """Refuse what doesn't meet the protocol."""
    if isinstance(learner, type) or not isinstance(learner, Learner):
        raise ValueError(
            f"unknown rule {learner!r:.60}; pass a learner such as jt.TeamFP(tau=0.1), or your own with init and step"
        )
    if jax.tree_util.treedef_is_leaf(jax.tree.structure(learner)) and jax.tree.leaves(learner):
        raise ValueError(
            f"{type(learner).__name__} isn't a pytree; make it a dataclass under @jax.tree_util.register_dataclass"
        )
