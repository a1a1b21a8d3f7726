"""What schedules mean for the rest of a run: whether more steps can help, and how many it takes."""

import numpy as np
from numpy.typing import ArrayLike

from jteamfp.games.checks import MAX_STEPS
from jteamfp.learning.learners import rules_of, step_size_of
from jteamfp.learning.protocol import Learners
from jteamfp.learning.schedules import Decay, Schedule, is_schedule, sample

_STEPS_LOOKED_AT = 400  # log-spaced, from the end of the run to the longest run that there can be
_LATE = MAX_STEPS / 10  # what a schedule does after this step, it is taken to do for ever
_SETTLED = 0.01  # a tau has settled once it stays within this share of its last value
_LEVEL = 0.9  # a quantity that keeps more than this share of itself isn't falling

# The margin over the square-root law, so that most trials have arrived by the advised step.
# `make bench ONLY=advice` checks it.
_MARGIN = 4


class Outlook:
    """The learners' schedules, from the last of `steps` to the longest run that there can be.

    Attributes:
        steps: the steps that were run.
        step_size: the beliefs' step size; None for the default.
        tau_settles: the step from which every tau stays within 1% of its last value; inf if some
            tau never does.
    """

    def __init__(self, learners: Learners, steps: int) -> None:
        self.steps = steps
        self.step_size = step_size_of(learners)
        first = min(steps, MAX_STEPS // 100)  # at least two decades are looked at
        lengths = np.geomspace(first, MAX_STEPS, _STEPS_LOOKED_AT).round().astype(int)
        self._ahead = np.unique(lengths) - 1  # the last step of a run of each length
        self._alphas = _values(self.step_size, self._ahead)

        self.tau_settles = 0.0
        for rule in rules_of(learners):
            if rule.tau is not None:
                self.tau_settles = max(self.tau_settles, self._settling_step(rule.tau))

    @property
    def last_step(self) -> int:
        """The step whose temperatures decide the limit."""
        if np.isinf(self.tau_settles):
            return self.steps - 1
        return MAX_STEPS - 1

    @property
    def restless(self) -> bool:
        """Whether beliefs that are at the limit now may well leave it."""
        four_times_as_long = np.searchsorted(self._ahead, 4 * self._ahead[0] + 3)
        is_level_for_now = self._alphas[four_times_as_long] > _LEVEL * self._alphas[0]
        return bool(self._is_cooling or is_level_for_now or self._never_rests)

    @property
    def obstacle(self) -> str | None:
        """Why more steps may bring a run no nearer to a limit; None if they will."""
        if np.isinf(self.tau_settles):
            return (
                "tau never stops changing, so the limit moves too: give it a floor, as "
                "jt.Decay(floor=...) does"
            )
        if self._never_rests or self._freezes:
            return (
                "at this step size beliefs never settle, or freeze early: use the default, "
                "step_size=None"
            )
        return None

    def steps_needed(self, excess: np.ndarray) -> np.ndarray:
        """Return `[trial]`: an estimate of the total steps that bring beliefs within the tolerance.

        `excess` is each trial's distance now, in units of the tolerance. The estimate is NaN where
        no run is long enough.
        """
        excess = np.maximum(excess, 1)[:, None]

        # The beliefs' noise falls as the square root of the step size.
        is_quiet = self._alphas * _MARGIN * excess**2 <= self._alphas[0]

        # An old error falls by the exponential of the sum of the step sizes.
        steps_between = np.diff(self._ahead, prepend=self._ahead[0])
        forgetting = np.cumsum(self._alphas * steps_between)
        has_forgotten = forgetting >= np.log(2 * excess)

        # What was learnt at a warmer tau must fade too, by a factor of e^2.
        since_cooled = forgetting - np.interp(self.tau_settles, self._ahead, forgetting)
        fading_needed = 2 if self._is_cooling else 0
        is_enough = is_quiet & has_forgotten & (since_cooled >= fading_needed)

        soonest = self._ahead[is_enough.argmax(axis=1)] + 1
        return np.where(is_enough.any(axis=1), rounded_up(soonest), np.nan)

    @property
    def _is_cooling(self) -> bool:
        """Whether some tau has yet to settle."""
        return self.tau_settles >= self.steps

    @property
    def _never_rests(self) -> bool:
        """Whether the step size stays away from 0, so that beliefs go on jumping."""
        if isinstance(self.step_size, Decay) and self.step_size.floor > 0:
            return True
        late = self._alphas[self._ahead > _LATE]
        return bool(late[-1] > _LEVEL * late[0] > 0)

    @property
    def _freezes(self) -> bool:
        """Whether the step size falls faster than 1 / k, so that beliefs may stop short."""
        times_step = self._alphas * self._ahead
        late = times_step[self._ahead > _LATE]
        return not late[-1] > _LEVEL * late[0]

    def _settling_step(self, tau: Schedule) -> float:
        """Return the step from which a tau stays near its last value; inf if that is never."""
        taus = _values(tau, self._ahead)
        is_near = np.abs(taus - taus[-1]) < _SETTLED * taus[-1]
        if is_near.all():
            return 0.0
        last_far = np.flatnonzero(~is_near)[-1]
        if self._ahead[last_far] > _LATE:
            return np.inf
        return self._ahead[last_far + 1]


def _values(schedule: Schedule, steps: np.ndarray) -> np.ndarray:
    """Return the values of a schedule or a number at these steps. None is 1 / (k + 1)."""
    if is_schedule(schedule):
        return sample(schedule, steps)
    if schedule is None:
        return 1 / (steps + 1)
    return np.full(len(steps), float(schedule))


def rounded_up(steps: ArrayLike) -> np.ndarray:
    """Return a number of steps, rounded up to two significant digits."""
    later_digits = np.maximum(np.floor(np.log10(steps)) - 1, 0)
    unit = 10**later_digits
    return np.ceil(steps / unit) * unit
