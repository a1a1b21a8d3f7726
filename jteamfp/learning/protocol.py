"""The public protocol of a learning rule."""

from collections.abc import Sequence
from typing import Any, Protocol, TypeAlias, runtime_checkable

import jax
from jax import Array

from jteamfp.learning.view import View

# A rule's state. Each rule picks its own pytree of arrays, which only that rule reads.
Memory: TypeAlias = Any

# For each team a `Learner`, or in a Markov game a `ModelBased` or `ModelFree` around one.
Learners: TypeAlias = Sequence[Any]


@runtime_checkable
class Learner(Protocol):
    """A rule by which one team chooses its actions: a pytree with two pure methods.

    The engine keeps the beliefs, and scores the team's empirical joint play. The rule's fields are
    its hyperparameters, and can be gridded.

    >>> import dataclasses
    >>> @jax.tree_util.register_dataclass
    ... @dataclasses.dataclass(frozen=True)
    ... class Greedy:
    ...     def init(self, view):
    ...         return ()
    ...     def step(self, key, state, view):
    ...         return view.payoffs.argmax(), state
    >>> game = jt.TeamGame.from_potentials([[2, 2]], {(0,): [0, 1, 2, 4]})
    >>> jt.rollout(jax.random.key(0), game, Greedy(), steps=4).strategies[0].tolist()
    [0.0, 0.0, 0.0, 1.0]
    """

    def init(self, view: View) -> Memory:
        """Return the rule's first state: any pytree of arrays."""

    def step(self, key: Array, state: Memory, view: View) -> tuple[Array, Memory]:
        """Return what the team plays at this step, and the rule's next state.

        What it plays is a joint action, or a vector with each agent's action. If the game
        forbids it, the team stays where it was.
        """


def check_learner(learner: object) -> None:
    """Refuse what doesn't meet the protocol."""
    if isinstance(learner, type) or not isinstance(learner, Learner):
        raise ValueError(
            f"unknown rule {learner!r:.60}; pass a learner such as jt.TeamFP(tau=0.1), or your own "
            "with init and step"
        )
    leaves, structure = jax.tree.flatten(learner)
    if leaves and jax.tree_util.treedef_is_leaf(structure):
        raise ValueError(
            f"{type(learner).__name__} isn't a pytree; make it a dataclass under "
            "@jax.tree_util.register_dataclass"
        )
