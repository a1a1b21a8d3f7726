"""A rule that has only the public `init` and `step`, in the form in which the engine runs it."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.learning.protocol import Learner, Memory
from jteamfp.learning.schedules import fields_of, is_schedule
from jteamfp.learning.team_view import Move, TeamView
from jteamfp.learning.units import Team
from jteamfp.learning.view import View
from jteamfp.numerics.indexing import at
from jteamfp.numerics.keys import as_key
from jteamfp.numerics.random_stream import RandomStream


class OutsideState(NamedTuple):
    """The learner's own state, and whether every action so far was one of the team's."""

    memory: Memory
    all_exist: Array


class Outside:
    """Runs a learner through its public methods, and checks what they return."""

    def __init__(self, learner: Learner) -> None:
        self.learner = learner
        self.name = type(learner).__name__

    def init(self, view: TeamView) -> OutsideState:
        """Return the state before step 0."""
        with self._explaining_schedules():
            memory = self.learner.init(View(view))
        return OutsideState(memory, all_exist=jnp.asarray(True))

    def draw(self, stream: RandomStream, team: Team) -> Array:
        """Return `[word, step]`: the two words of each step's key."""
        return stream.words(2)

    def move(self, noise: Array, state: OutsideState, view: TeamView) -> tuple[Move, OutsideState]:
        """Return the team's move and the next state.

        An action that doesn't exist can't raise an error in a compiled loop. It is played as
        action 0, and noted in the state. A forbidden joint action leaves the team where it was, as
        it does when a built-in rule's agents land on one together.
        """
        action, memory = self._step_with_either_key(noise, state.memory, view)
        is_by_agent = action.ndim > 0
        action_counts = np.array(view.actions) if is_by_agent else view.team_shape.size
        exists = (action >= 0) & (action < action_counts)
        action = jnp.where(exists, action, 0).astype(jnp.int32)
        if is_by_agent:
            move = view.choose_all(action)
        elif view.allowed is None:
            move = action
        else:
            move = jnp.where(at(view.allowed, action), action, view.action)
        return move, OutsideState(memory, state.all_exist & exists.all())

    def is_sound(self, state: OutsideState) -> Array:
        """Return whether every action so far was one of the team's."""
        return state.all_exist.all()

    def _step_with_either_key(
        self, words: Array, memory: Memory, view: TeamView
    ) -> tuple[Array, Memory]:
        """Step with our quicker type of key, or with JAX's own if it is needed, as by `poisson`."""
        with contextlib.suppress(NotImplementedError, TypeError, ValueError):
            return self._checked_step(as_key(words, quick=True), memory, view)
        return self._checked_step(as_key(words, quick=False), memory, view)

    def _checked_step(self, key: Array, memory: Memory, view: TeamView) -> tuple[Array, Memory]:
        """Return the learner's action and next state, or raise an error if their form is wrong."""
        with self._explaining_schedules():
            result = self.learner.step(key, memory, View(view))

        name = self.name
        agents = len(view.actions)
        is_pair = isinstance(result, tuple) and len(result) == 2
        if not is_pair or jnp.asarray(result[0]).shape not in ((), (agents,)):
            raise ValueError(
                f"{name}.step must return (action, state), with the action as one integer for the "
                f"team, or as a vector with one for each of its {agents} agents"
            )
        action, next_memory = result
        action = jnp.asarray(action)
        if not jnp.issubdtype(action.dtype, jnp.integer):
            raise ValueError(
                f"{name}.step returned an action of type {action.dtype}; return an integer"
            )
        if not action.ndim and not view.team_shape.joint:
            raise ValueError(
                f"{name}.step returned a joint action, which this form of game never forms; "
                "return each agent's"
            )
        before = _types_of(memory)
        after = _types_of(next_memory)
        if before != after:
            raise ValueError(
                f"{name}.step returned the state {after}, but init gave {before}; "
                "make their types match"
            )
        return action, next_memory

    @contextlib.contextmanager
    def _explaining_schedules(self) -> Iterator[None]:
        """Turn the error of a rule that takes a schedule for a number into one that says so."""
        try:
            yield
        except (TypeError, AttributeError) as error:
            for field in fields_of(self.learner):
                value = getattr(self.learner, field)
                if is_schedule(value) and type(value).__name__ in str(error):
                    raise ValueError(
                        f"{self.name}'s {field} is a schedule, but the rule uses it as "
                        f"a number; in a rule of your own, call it: self.{field}(view.step)"
                    ) from error
            raise


def _types_of(memory: Memory) -> str:
    """Return a state's structure, with a type such as float32[4] for each leaf, as text."""

    def type_of(leaf: Array) -> str:
        return f"{jnp.result_type(leaf)}{list(jnp.shape(leaf))}"

    return str(jax.tree.map(type_of, memory))
