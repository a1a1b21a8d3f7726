"""What the rules that answer beliefs with a smoothed response have in common."""

from dataclasses import dataclass

from jteamfp.learning.protocol import Memory
from jteamfp.learning.schedules import Schedule, as_schedule
from jteamfp.learning.view import View


@dataclass(frozen=True, kw_only=True)
class Smoothed:
    """A temperature, and the step size of the beliefs, where None is the average, 1 / (k + 1)."""

    tau: Schedule = 0.1
    step_size: Schedule | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "tau", as_schedule(self.tau, "tau"))
        if self.step_size is not None:
            object.__setattr__(self, "step_size", as_schedule(self.step_size, "step_size", most=1))

    def init(self, view: View) -> Memory:
        """Return an empty state. The engine keeps the beliefs and the last actions."""
        return ()
