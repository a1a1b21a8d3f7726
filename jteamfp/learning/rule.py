"""What the engine and the analysis ask of a rule.

A user holds a *learner*, such as `jt.TeamFP(tau=0.1)`, which has only settings, `init` and `step`.
The rest of the package asks its `Rule`, which `as_rule` finds:

- A class under `@runs_as(SomeRule)` gets that rule. The tuned ones are in `tuned.py`.
- A subclass of such a class gets the same, unless it has its own `step`.
- Any other learner gets a `PlainRule`, which calls its `step`.
"""

import abc
from collections.abc import Callable
from typing import Any, Generic, TypeAlias, TypeVar

from jax import Array

from jteamfp.learning.long_run import LongRun
from jteamfp.learning.outside import Outside
from jteamfp.learning.protocol import Learner, Memory
from jteamfp.learning.schedules import Schedule
from jteamfp.learning.team_view import Move, TeamView
from jteamfp.learning.units import Team
from jteamfp.numerics.random_stream import RandomStream

Settings = TypeVar("Settings")
LearnerClass = TypeVar("LearnerClass", bound=type)

# A rule's random draws. Each rule picks its own pytree of arrays, which only that rule reads.
Noise: TypeAlias = Any


class Rule(abc.ABC, Generic[Settings]):
    """A learner, split into noise that is drawn for a block of steps at once, and a move.

    Attributes:
        learner: what the user gave.
        name: the name of the learner's class, for messages.
        tau: the temperature of its response to the beliefs; None if it has no such response.
        has_step_size: whether it has a say in the step size of the beliefs.
        step_size: that step size; None for the exact average.
    """

    tau: Schedule | None = None
    has_step_size: bool = False
    step_size: Schedule | None = None

    def __init__(self, learner: Settings) -> None:
        self.learner = learner
        self.name = type(learner).__name__

    @abc.abstractmethod
    def init(self, view: TeamView) -> Memory:
        """Return the rule's first state. Its leaves are part of a checkpoint."""

    @abc.abstractmethod
    def draw(self, stream: RandomStream, team: Team) -> Noise:
        """Return the noise of all the stream's steps, with steps along each leaf's last axis."""

    @abc.abstractmethod
    def move(self, noise: Noise, state: Memory, view: TeamView) -> tuple[Move, Memory]:
        """Return the team's move and the rule's next state, given one step's noise."""

    def long_run(self, team: Team) -> LongRun | None:
        """Return the team's chain under frozen beliefs; None if it isn't known.

        This is all that limits, likelihoods and verdicts ask of a rule.
        """
        return None

    def check(self, team: Team, steps: int) -> None:
        """Refuse a team, or a length of run, that the learner's settings don't fit."""

    def check_wrapper(self, wrapper: str) -> None:
        """Refuse to play the stage games of a Markov game inside the learner named `wrapper`."""

    def has_sound_settings(self) -> Array | bool:
        """Return whether the settings are in range. Traced ones can't be checked beforehand."""
        return True

    def is_sound(self, state: Memory) -> Array | bool:
        """Return whether all that couldn't be checked before a run went right in it."""
        return self.has_sound_settings()


class PlainRule(Rule[Any]):
    """Runs a learner by calling its public `step`, and checks what that returns."""

    def __init__(self, learner: Learner) -> None:
        super().__init__(learner)
        self._outside = Outside(learner)

    def init(self, view: TeamView) -> Memory:
        return self._outside.init(view)

    def draw(self, stream: RandomStream, team: Team) -> Noise:
        return self._outside.draw(stream, team)

    def move(self, noise: Noise, state: Memory, view: TeamView) -> tuple[Move, Memory]:
        return self._outside.move(noise, state, view)

    def is_sound(self, state: Memory) -> Array | bool:
        return self._outside.is_sound(state) & self.has_sound_settings()


class OverriddenRule(PlainRule):
    """Runs a subclass of a built-in learner that has its own `step`.

    Its settings are checked as its parent's are, and the beliefs take its step size if it is given
    one. No theory of the parent's is claimed for it.
    """

    def __init__(self, learner: Learner, inherited: Rule[Any]) -> None:
        super().__init__(learner)
        self._inherited = inherited
        self.step_size = inherited.step_size
        self.has_step_size = inherited.step_size is not None

    def check(self, team: Team, steps: int) -> None:
        self._inherited.check(team, steps)

    def has_sound_settings(self) -> Array | bool:
        return self._inherited.has_sound_settings()


_RULE_OF_CLASS: dict[type[Learner], type[Rule[Any]]] = {}


def runs_as(rule: type[Rule[Any]]) -> Callable[[LearnerClass], LearnerClass]:
    """Return a decorator which makes the engine run a class of learners by this rule."""

    def register(learner_class: LearnerClass) -> LearnerClass:
        _RULE_OF_CLASS[learner_class] = rule
        return learner_class

    return register


def as_rule(learner: Learner) -> Rule[Any]:
    """Return the rule by which a learner plays."""
    for ancestor in type(learner).__mro__:
        if ancestor in _RULE_OF_CLASS:
            rule = _RULE_OF_CLASS[ancestor](learner)
            if type(learner).step is getattr(ancestor, "step", None):
                return rule
            return OverriddenRule(learner, rule)
    return PlainRule(learner)
