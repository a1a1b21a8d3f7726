"""The users' schedules and rules within a trial, as they are at the time of a call."""

import functools
import types
from dataclasses import dataclass
from typing import Self

import chex
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.learning.episodic import Episodic
from jteamfp.learning.functions import Fingerprint, fingerprint_of
from jteamfp.learning.protocol import Learner
from jteamfp.learning.schedules import STEP_SHAPE, FunctionAsRead, is_function
from jteamfp.learning.units import Team
from jteamfp.learning.view import View
from jteamfp.seam.loop import Given, Loop, Opening

_BUILT_IN = "jteamfp.rules."  # opens the names of the modules that hold the built-in rules


@dataclass(frozen=True)
class UsersCode:
    """A fingerprint of all that users' code does in a trial. It is part of the program's key.

    Attributes:
        loop: the loop in which the code was traced.
        fingerprint: of the schedules, and of each of the user's rules.
    """

    loop: Loop
    fingerprint: Fingerprint

    @classmethod
    def of(cls, loop: Loop, given: Given, start: Opening) -> Self | None:
        """Trace the users' code now. Built-in rules that hold only numbers have none: None."""
        if not _schedules(given) and not _own_rules(given):
            return None
        return cls(loop, _fingerprint(loop, given, start))

    def check_unchanged(self, given: Given, start: Opening) -> None:
        """Refuse to run in a worker where the code computes other things than in the caller.

        A function of a module is pickled by its name, and so reads the worker's own variables.
        """
        if not self.fingerprint.can_be_checked_here:
            return
        if _fingerprint(self.loop, given, start).outline != self.fingerprint.outline:
            raise ValueError(
                "a schedule or a rule of yours reads a variable that has another value in the "
                "worker than in the program that called simulate; make that value a field of the "
                "rule, or bind it with functools.partial, so that it is sent along"
            )


def _schedules(given: Given) -> list[FunctionAsRead]:
    """Return the learners' schedules that are functions."""
    nodes = jax.tree.leaves(given.learners, is_leaf=is_function)
    return [node for node in nodes if isinstance(node, FunctionAsRead)]


def _own_rules(given: Given) -> dict[int, Learner]:
    """Return the rules that a user wrote, by their teams."""
    rules = {}
    for team, learner in enumerate(given.learners):
        if isinstance(learner, Episodic):
            learner = learner.rule
        if not type(learner).__module__.startswith(_BUILT_IN):
            rules[team] = learner
    return rules


def _fingerprint(loop: Loop, given: Given, start: Opening) -> Fingerprint:
    """Return a fingerprint of the users' code, by the quicker of two ways where that works."""
    given, start = jax.tree.map(_shape_of, (given, start))
    views = [_view_shapes(team, loop.teams) for team in loop.teams]
    try:
        return fingerprint_of(functools.partial(_code_alone, loop), given, views)
    except Exception:
        # The rule needs a real view, as one that calls a built-in rule does. If it is broken
        # instead, the real loop raises the error that says why.
        return fingerprint_of(functools.partial(_first_step, loop), given, start)


def _shape_of(leaf: Array) -> jax.ShapeDtypeStruct:
    return jax.ShapeDtypeStruct(leaf.shape, leaf.dtype)


def _view_shapes(team: Team, teams: tuple[Team, ...]) -> dict[str, chex.ArrayTree]:
    """Return the shapes of the arrays that a team's `View` shows."""
    agents = len(team.actions)
    by_choice = jax.ShapeDtypeStruct((agents, max(team.actions)), np.float32)
    shapes: dict[str, chex.ArrayTree] = {
        "step": STEP_SHAPE,
        "choices": jax.ShapeDtypeStruct((agents,), np.int32),
        "alternatives": by_choice,
        "realised": by_choice,
        "reward": jax.ShapeDtypeStruct((), np.float32),
    }
    if team.joint:
        action = jax.ShapeDtypeStruct((), np.int32)
        beliefs = [jax.ShapeDtypeStruct((other.size,), np.float32) for other in teams]
        shapes["action"] = action
        shapes["last"] = (action,) * len(teams)
        shapes["beliefs"] = tuple(beliefs)
        shapes["payoffs"] = beliefs[team.index]
    return shapes


def _code_alone(loop: Loop, given: Given, views: list[dict[str, chex.ArrayTree]]) -> object:
    """Call each schedule, and each of the user's rules on a view that has no loop behind it.

    Tracing this takes a few milliseconds, where tracing a whole step takes tens of times as long.
    """
    key = jax.random.wrap_key_data(given.keys[0], impl="threefry2x32")
    step = views[0]["step"]
    results = [schedule.function(step) for schedule in _schedules(given)]
    for index, rule in _own_rules(given).items():
        actions = loop.teams[index].actions
        source = types.SimpleNamespace(team=index, actions=actions, allowed=None, **views[index])
        view = View(source)  # type: ignore[arg-type]
        first_state = jax.tree.map(jnp.asarray, rule.init(view))
        results.append((first_state, rule.step(key, first_state, view)))
    return results


def _first_step(loop: Loop, given: Given, start: Opening) -> object:
    """Begin a trial, and play its first step."""
    step = jnp.int32(0)
    state = loop.begin(given, start)
    context, live = loop.open(given, state, jnp.zeros(1, jnp.int32))
    scheduled = [schedule.function(step) for schedule in _schedules(given)]
    return scheduled, loop.play(context, live, step, step)
