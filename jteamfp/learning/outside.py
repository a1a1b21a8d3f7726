"""A rule that has only the public `init` and `step`, in the form that the engine runs."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.learning.protocol import BuiltIn, Learner, Memory
from jteamfp.learning.units import Team
from jteamfp.learning.view import Move, TeamView
from jteamfp.numerics.keys import as_key
from jteamfp.numerics.pytree import pytree
from jteamfp.numerics.random_stream import RandomStream
from jteamfp.numerics.types import Scalar


@pytree
@dataclass(frozen=True)
class Outside(BuiltIn):
    """Its noise is a key. Its state is the learner's, and whether every action so far was one of the team's."""

    learner: Learner

    def init(self, view: TeamView) -> Memory:
        return self.learner.init(view), jnp.asarray(True)

    def _check(self, team: Team, steps: int) -> None:
        if isinstance(self.learner, BuiltIn):
            self.learner._check(team, steps)

    def _is_sound(self, state: Memory) -> Scalar:
        return state[1].all() & (
            not isinstance(self.learner, BuiltIn) or self.learner._is_sound(state[0])
        )

    def _draw(self, stream: RandomStream, team: Team) -> Array:
        return stream.words(2)

    def _move(self, noise: Array, state: Memory, view: TeamView) -> tuple[Move, Memory]:
        try:
            action, memory = self._step(as_key(noise, quick=True), state[0], view)
        except (
            NotImplementedError,
            TypeError,
            ValueError,
        ):  # it may need JAX's own type of key, as `poisson` does
            action, memory = None, None
        if action is None:
            action, memory = self._step(as_key(noise, quick=False), state[0], view)
        legal = (action >= 0) & (
            action < (np.array(view.actions) if action.ndim else view.team_shape.size)
        )
        action = jnp.where(legal, action, 0).astype(jnp.int32)
        return view.choose_all(action) if action.ndim else action, (memory, state[1] & legal.all())

    def _step(self, key: Array, state: Memory, view: TeamView) -> tuple[Array, Memory]:
        """The learner's step, with the form of its answer checked."""
        name, agents, result = name_of(self), len(view.actions), self.learner.step(key, state, view)
        if (
            not isinstance(result, tuple)
            or len(result) != 2
            or jnp.asarray(result[0]).shape not in ((), (agents,))
        ):
            raise ValueError(
                f"{name}.step must return (action, state), with the action as one integer for the team, or as a "
                f"vector with one for each of its {agents} agents"
            )
        action = jnp.asarray(result[0])
        if not jnp.issubdtype(action.dtype, jnp.integer):
            raise ValueError(
                f"{name}.step returned an action of type {action.dtype}; return an integer"
            )
        if not action.ndim and not view.team_shape.joint:
            raise ValueError(
                f"{name}.step returned a joint action, which a network game never forms; return each agent's"
            )
        before, after = (
            jax.tree.map(lambda x: f"{jnp.result_type(x)}{list(jnp.shape(x))}", s)
            for s in (state, result[1])
        )
        if str(before) != str(after):
            raise ValueError(
                f"{name}.step returned the state {after}, but init gave {before}; make their types match"
            )
        return action, result[1]


def name_of(rule: object) -> str:
    """The name of a rule's class, for a message."""
    return type(rule.learner if isinstance(rule, Outside) else rule).__name__
