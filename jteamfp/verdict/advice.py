"""What to change when a run hasn't reached its limit, as arguments to paste."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jteamfp.games.checks import MAX_STEPS
from jteamfp.learning.grid import at_point
from jteamfp.learning.learners import check_learners
from jteamfp.learning.long_run import OneAtATime, responds
from jteamfp.learning.protocol import Learners
from jteamfp.learning.schedules import frozen
from jteamfp.seam.evidence import Evidence
from jteamfp.seam.learners import long_runs
from jteamfp.verdict.coverage import sure_limit
from jteamfp.verdict.outlook import rounded_up

NEAR_GAP = 0.05  # a gap within this share of the limit's is said to be there
GAP_IS_THERE = f"its gap is already within {NEAR_GAP:.0%} of the limit's"

# For a huge payoff that forbids no whole joint action, and so is no mask.
EARLY_PENALTY = (
    "the gap counts every early play of a penalised action: start elsewhere, with "
    "start=jt.Start(...)"
)

CYCLING = (
    "the run is cycling: its beliefs go round and round, ever more slowly, instead of settling; "
    "raise tau until jt.logit_branch shows a stable point"
)
UNSTABLE = "the nearest rest point is unstable, so the run won't stay there: run more steps"
UNDECIDED = "it is too early to tell at which rest point the run ends: run more steps"

_MOST_LISTED = 6  # equilibria that advice names
_LARGEST_GROUP = 4096  # joint actions that a group weighs at each step
_INDIFFERENT = 1e30  # a tau at which agents ignore their payoffs, and so mix as fast as they can
_WARMING = 1.4  # the factor from one tau that is tried to the next
_WARMINGS = 150  # enough of those to span any payoffs
_NEARLY_QUICKEST = 4  # within this factor of the quickest mixing, a warmer tau gains little
_AMPLE = 100  # a run has mixed well if it lasts this many relaxation times


class _Forecast(NamedTuple):
    """How the stuck trials would fare under other settings.

    Attributes:
        time_now: the longest relaxation time at the beliefs that they reached.
        time_at_limit: that at the limit; NaN if no limit is sure.
        steps: an estimate of the steps in which a run converges.
    """

    time_now: float
    time_at_limit: float
    steps: float


def when_moving(needed: float) -> str:
    """Return the advice for a trial that needs so many steps in all; NaN for too many."""
    if np.isnan(needed):
        estimate = "likely over the limit of 2e9"
    else:
        estimate = f"by a rough estimate steps={needed:.0f} in all"
    return f"not at its limit yet: run more steps, {estimate}"


def when_divided(names: Sequence[str], counts: Sequence[int]) -> str:
    """Return how many trials end at each of several equilibria, given the commonest first."""
    listed = [f"{count} at [{name}]" for name, count in zip(names[:_MOST_LISTED], counts)]
    if len(names) > _MOST_LISTED:
        listed.append(f"{sum(counts[_MOST_LISTED:])} at others")
    return f"trials end at {len(names)} different equilibria: {', '.join(listed)}"


def when_stuck(evidence: Evidence, learners: Learners, steps: int, tolerance: float) -> str:
    """Return settings under which the stuck trials of `evidence` would mix, the surest first."""
    stuck = _StuckTrials(evidence, learners, steps, tolerance)
    unchanged = stuck.forecast({})
    quickest = stuck.relaxation_time({"tau": _INDIFFERENT})
    if unchanged.time_now < _NEARLY_QUICKEST * quickest:
        longer = stuck.as_arguments({}, unchanged)
        return f"agents revise too rarely for a run this short, at any tau: use {longer}"

    options = []
    as_one = stuck.whole_team_groups()
    if as_one is not None:
        arguments = stuck.as_arguments(as_one, stuck.forecast(as_one))
        options.append(f"let it revise as one with {arguments}, which keeps the limit")

    warm, forecast = stuck.warm_enough(quickest)
    arguments = stuck.as_arguments({"tau": warm}, forecast)
    options.append(f"raise tau to {warm:g} with {arguments}, which widens the limit's gap")

    if unchanged.time_at_limit < steps / _AMPLE:  # or else it would be caught again once it is cold
        hot = f"{2 * warm:.2g}"
        cooling = f"jt.Decay(start={hot}, scale=100, power=0.35, floor={stuck.coldest_tau():g})"
        options.append(f"cool with tau={cooling} (--cool-from {hot})")
    return "a team needs longer than the whole run to leave its habits: " + "; or ".join(options)


class _StuckTrials:
    """Tries other settings on trials that are stuck. Settings are keys and values of a grid."""

    def __init__(
        self, evidence: Evidence, learners: Learners, steps: int, tolerance: float
    ) -> None:
        self.evidence = evidence
        self.learners = learners
        self.steps = steps
        self.tolerance = tolerance
        chains = long_runs(evidence.game, learners)
        self.learning_chains = [chain for chain in chains if responds(chain)]

    def coldest_tau(self) -> float:
        """Return the lowest temperature of any team at the last step."""
        taus = [chain.tau for chain in self.learning_chains if chain is not None]
        return float(min(frozen(taus, self.steps - 1)))

    def relaxation_time(self, settings: Mapping[str, float]) -> float:
        """Return the longest relaxation time at the beliefs reached, under other settings."""
        return self._longest_time(self.evidence, at_point(self.learners, settings))

    def forecast(self, settings: Mapping[str, float]) -> _Forecast:
        """Return how the trials would fare under other settings."""
        learners = at_point(self.learners, settings)
        time_now = self._longest_time(self.evidence, learners)
        limit = sure_limit(self.evidence.game, learners, self.steps - 1).limit
        if limit is None:
            return _Forecast(time_now, time_at_limit=np.nan, steps=_AMPLE * time_now)

        at_limit = self.evidence.at(limit.strategies)
        time_at_limit = self._longest_time(at_limit, learners)
        # The beliefs must dilute the steps spent in the trap, and then average out their noise,
        # which has about one independent draw in each relaxation time. Both factors are margins.
        to_dilute = 20 * max(time_now, time_at_limit) / self.tolerance
        to_average = 4 * time_at_limit * at_limit.scatter() / self.tolerance**2
        return _Forecast(time_now, time_at_limit, steps=to_dilute + to_average)

    def warm_enough(self, quickest: float) -> tuple[float, _Forecast]:
        """Return the lowest round tau at which teams mix quickly, both now and at the limit."""
        within_the_run = min(self.steps / _AMPLE, 100)  # and in any run, 100 steps is slow enough
        quick = max(_NEARLY_QUICKEST * quickest, within_the_run)
        tau = self.coldest_tau()
        for _ in range(_WARMINGS):
            tau = float(f"{_WARMING * tau:.2g}")
            if self.relaxation_time({"tau": tau}) < quick:
                forecast = self.forecast({"tau": tau})
                if np.isnan(forecast.time_at_limit) or forecast.time_at_limit < quick:
                    return tau, forecast
        return tau, self.forecast({"tau": tau})

    def whole_team_groups(self) -> dict[str, float] | None:
        """Return the setting under which each team revises as one; None if some team can't."""
        teams = self.evidence.form.teams
        if not all(isinstance(chain, OneAtATime) for chain in self.learning_chains):
            return None
        if max(team.size for team in teams) > _LARGEST_GROUP:
            return None
        settings: dict[str, float] = {"groups": max(len(team.actions) for team in teams)}
        try:
            check_learners(teams, at_point(self.learners, settings), self.steps)
        except ValueError:  # as for a crowd, a network, or agents with Q tables of their own
            return None
        return settings

    def as_arguments(self, settings: Mapping[str, float], forecast: _Forecast) -> str:
        """Return settings as keywords and as flags, with more steps if the forecast needs them."""
        settings = dict(settings)
        if forecast.steps > self.steps:
            settings["steps"] = int(min(float(rounded_up(forecast.steps)), MAX_STEPS))
        keywords = ", ".join(f"{name}={value}" for name, value in settings.items())
        flags = " ".join(f"--{name} {value}" for name, value in settings.items())
        return f"{keywords} ({flags})"

    def _longest_time(self, evidence: Evidence, learners: Learners) -> float:
        times, _ = evidence.relaxation(learners, self.steps)
        return float(np.nanmax(times))
