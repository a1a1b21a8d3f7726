"""What a learners's schedules mean for the rest of a run: whether more steps can help, and how many it will take."""

import numpy as np

from jteamfp.games.checks import MAX_STEPS
from jteamfp.learning.learners import rules_of, step_size_of
from jteamfp.learning.protocol import Learners
from jteamfp.learning.schedules import Decay, Schedule, is_schedule, sample
from jteamfp.numerics.types import Numbers

_MARGIN = 4  # over the square-root law, so that most trials have arrived; `make bench ONLY=advice` checks it


def _values(schedule: Schedule, steps: np.ndarray) -> np.ndarray:
    if is_schedule(schedule):
        return sample(schedule, steps)
    return 1 / (steps + 1) if schedule is None else np.full(len(steps), float(schedule))


class Outlook:
    """A learners's schedules, looked at from the last of `steps` to the longest run that there can be."""

    def __init__(self, learners: Learners, steps: int) -> None:
        self.steps, self.step_size = steps, step_size_of(learners)
        first = min(steps, MAX_STEPS // 100)
        self._ahead = np.unique(np.geomspace(first, MAX_STEPS, 400).round().astype(int)) - 1
        self._alphas = _values(self.step_size, self._ahead)
        self.tau_settles = (
            0.0  # the step from which every tau stays within 1% of its last value; inf if none does
        )
        for rule in rules_of(learners):
            taus = _values(1.0 if rule.tau is None else rule.tau, self._ahead)
            if len(off := np.flatnonzero(~(np.abs(taus - taus[-1]) < 0.01 * taus[-1]))):
                late = self._ahead[off[-1]] > MAX_STEPS / 10
                self.tau_settles = max(
                    self.tau_settles, np.inf if late else self._ahead[off[-1] + 1]
                )

    @property
    def last_step(self) -> int:
        """The step whose temperatures decide the limit."""
        return self.steps - 1 if np.isinf(self.tau_settles) else MAX_STEPS - 1

    @property
    def restless(self) -> bool:
        """Whether beliefs that are at the limit now may well leave it."""
        soon = np.searchsorted(self._ahead, 4 * self._ahead[0] + 3)
        return bool(
            self.tau_settles >= self.steps
            or self._alphas[soon] > 0.9 * self._alphas[0]
            or self._never_rests
        )

    @property
    def _never_rests(self) -> bool:
        floor = isinstance(self.step_size, Decay) and self.step_size.floor > 0
        late = self._alphas[self._ahead > MAX_STEPS / 10]
        return bool(floor or late[-1] > 0.9 * late[0] > 0)

    @property
    def obstacle(self) -> str | None:
        """Why more steps may bring a run no nearer to a limit; None if they will."""
        if np.isinf(self.tau_settles):
            return "tau never stops changing, so the limit moves too: give it a floor, as jt.Decay(floor=...) does"
        late = (self._alphas * self._ahead)[self._ahead > MAX_STEPS / 10]
        if self._never_rests or not late[-1] > 0.9 * late[0]:
            return "at this step size beliefs never settle, or freeze early: use the default, step_size=None"
        return None

    def steps_needed(self, excess: np.ndarray) -> np.ndarray:
        """An estimate of the total steps after which beliefs are within the tolerance, from `excess` times it now.

        Their noise falls as the square root of the step size, and an old error by the sum of the step sizes. It is
        NaN where no run is long enough.
        """
        excess = np.maximum(excess, 1)[:, None]
        forgotten = np.cumsum(self._alphas * np.diff(self._ahead, prepend=self._ahead[0]))
        since_cooled = forgotten - np.interp(self.tau_settles, self._ahead, forgotten)
        enough = (self._alphas * _MARGIN * excess**2 <= self._alphas[0]) & (
            forgotten >= np.log(2 * excess)
        )
        enough &= since_cooled >= (2 if self.tau_settles >= self.steps else 0)
        return np.where(enough.any(1), rounded_up(self._ahead[enough.argmax(1)] + 1), np.nan)


def rounded_up(steps: Numbers) -> Numbers:
    """A number of steps, rounded up to two digits."""
    unit = 10 ** np.maximum(np.floor(np.log10(steps)) - 1, 0)
    return np.ceil(steps / unit) * unit
