"""What the engine and the analysis ask of a rule. It stands apart from the learner that a user holds."""

from jax import Array

from jteamfp.learning.long_run import LongRun
from jteamfp.learning.outside import Outside, name_of
from jteamfp.learning.protocol import BuiltIn, Learner, Memory
from jteamfp.learning.schedules import Schedule
from jteamfp.learning.units import Team
from jteamfp.learning.view import Move, TeamView
from jteamfp.numerics.random_stream import RandomStream
from jteamfp.numerics.types import Scalar, Tree


class Rule:
    """A learner, split into noise that is drawn for many steps at once, and a move."""

    def __init__(self, learner: BuiltIn) -> None:
        self._learner = learner
        self.name = name_of(learner)
        self.tau: Schedule = getattr(learner, "tau", None)
        self.has_step_size = hasattr(learner, "step_size")
        self.step_size: Schedule = getattr(learner, "step_size", None)

    def init(self, view: TeamView) -> Memory:
        return self._learner.init(view)

    def draw(self, stream: RandomStream, team: Team) -> Tree:
        return self._learner._draw(stream, team)

    def move(self, noise: Tree, state: Memory, view: TeamView) -> tuple[Move, Memory]:
        return self._learner._move(noise, state, view)

    def long_run(self, team: Team) -> LongRun | None:
        return self._learner._long_run(team)

    def check(self, team: Team, steps: int) -> None:
        self._learner._check(team, steps)

    def check_wrapper(self, wrapper: str) -> None:
        self._learner._check_wrapper(wrapper)

    def is_sound(self, state: Memory) -> Scalar | Array:
        return self._learner._is_sound(state)


def as_rule(learner: Learner) -> Rule:
    """Return the rule by which a learner plays."""
    if isinstance(learner, BuiltIn) and type(learner).step is BuiltIn.step:
        return Rule(learner)
    return Rule(Outside(learner))
