"""What the rules that answer beliefs with a smoothed response have in common."""

from dataclasses import dataclass
from typing import Any

from jteamfp.learning.protocol import Memory
from jteamfp.learning.rule import PlainRule, runs_as
from jteamfp.learning.schedules import Schedule, as_schedule
from jteamfp.learning.tuned import SmoothedRule
from jteamfp.learning.view import View


class PlainSmoothedRule(PlainRule, SmoothedRule[Any]):
    """Checks `tau` and `step_size` for a learner that has no tuned path, and calls its `step`."""


@runs_as(PlainSmoothedRule)
@dataclass(frozen=True, kw_only=True)
class Smoothed:
    """The settings of a rule that answers the beliefs. A subclass needs only to add `step`.

    Attributes:
        tau: the temperature.
        step_size: the step size of the beliefs; None for the plain average, 1 / (k + 1).
    """

    tau: Schedule = 0.1
    step_size: Schedule | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "tau", as_schedule(self.tau, "tau"))
        if self.step_size is not None:
            object.__setattr__(self, "step_size", as_schedule(self.step_size, "step_size", most=1))

    def init(self, view: View) -> Memory:
        """Return an empty state. The engine keeps the beliefs and the last actions."""
        return ()
