"""What the rules that answer beliefs with a smoothed response have in common."""

from dataclasses import dataclass

from jteamfp.learning.protocol import BuiltIn, Memory
from jteamfp.learning.schedules import Schedule, as_schedule, check_range, is_schedule
from jteamfp.learning.units import Team
from jteamfp.numerics.types import Scalar


@dataclass(frozen=True, kw_only=True)
class Smoothed(BuiltIn):
    """A temperature, and the step size of the beliefs; None is the exact average, 1 / (k + 1)."""

    tau: Schedule = 0.1
    step_size: Schedule = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "tau", as_schedule(self.tau, "tau"))
        if self.step_size is not None:
            object.__setattr__(self, "step_size", as_schedule(self.step_size, "step_size", 1))

    def _check(self, team: Team, steps: int) -> None:
        check_range(self.tau, "tau", steps)
        check_range(self.step_size, "step_size", steps, 1)

    def _is_sound(self, state: Memory) -> Scalar:
        return is_schedule(self.tau) or self.tau > 0
