"""The verdict on the trials of one game with one set of learners."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from jteamfp.analysis.limits import Limit
from jteamfp.games.base import Game
from jteamfp.games.magnitudes import has_cliff
from jteamfp.learning.protocol import Learners
from jteamfp.seam.registry import form_of
from jteamfp.verdict import advice
from jteamfp.verdict.coverage import known_strategies, rival_limit, sure_limit, uncovered
from jteamfp.verdict.outlook import Outlook

_ADVISED = 16  # the most stuck trials that advice is tried on
_SWOLLEN = 10  # a gap this many times the limit's, in a trial that has arrived, needs explaining
_TOO_LARGE = "not at its limit, and a team is too large to tell whether it is stuck"


@dataclass
class Report:
    """The variables of `diagnose`, in their order. Each is `[trial]`, or `[trial, team]`."""

    verdict: np.ndarray
    advice: np.ndarray
    steps_needed: np.ndarray
    covered: np.ndarray
    distance: np.ndarray
    limit_tng: np.ndarray
    team_distance: np.ndarray
    relaxation_time: np.ndarray
    relaxation_is_bound: np.ndarray

    @classmethod
    def unknown(cls, trials: int, teams: int, why: str) -> Self:
        """Return the report on trials of which nothing is known, for this reason."""
        return cls(
            verdict=np.full(trials, "unknown", "U9"),  # room for "converged"
            advice=np.full(trials, why, object),
            steps_needed=np.full(trials, np.nan),
            covered=np.zeros(trials, bool),
            distance=np.full(trials, np.nan),
            limit_tng=np.full(trials, np.nan),
            team_distance=np.full((trials, teams), np.nan),
            relaxation_time=np.full((trials, teams), np.nan),
            relaxation_is_bound=np.zeros((trials, teams), bool),
        )

    def add_advice(self, trial: int, text: str) -> None:
        """Add a clause to one trial's advice."""
        if self.advice[trial]:
            text = f"{self.advice[trial]}; {text}"
        self.advice[trial] = text


def judge(
    game: Game, learners: Learners, final: np.ndarray, steps: int, tolerance: float
) -> Report:
    """Return the report on trials whose final play, as a result holds it, is `final[trial]`."""
    return _Judge(game, learners, final, steps, tolerance).full_report()


class _Judge:
    """Fills in a report. Every trial begins as "unknown", and each test may settle some."""

    def __init__(
        self, game: Game, learners: Learners, final: np.ndarray, steps: int, tolerance: float
    ) -> None:
        self.form = form_of(game)
        self.learners = learners
        self.steps = steps
        self.tolerance = tolerance
        strategies = self.form.by_team(final.astype(float)) or []
        self.evidence = self.form.evidence([np.asarray(strategy) for strategy in strategies])
        self.outlook = Outlook(learners, steps)
        self.limit, why_no_limit = sure_limit(game, learners, self.outlook.last_step)
        self.report = Report.unknown(len(final), len(self.form.teams), why_no_limit)

    def full_report(self) -> Report:
        """Run every test, and return the report."""
        report = self.report
        times, is_bound = self.evidence.relaxation(self.learners, self.steps)
        report.relaxation_time = times
        report.relaxation_is_bound = is_bound

        if self.limit is not None:
            self._find_converged(self.limit)
            self._find_obstacles(self.limit)
            self._find_moving()
        self._find_stuck()
        if self.limit is not None:
            self._remark_on_gaps(self.limit)
        self._note_coverage()
        return report

    def _find_converged(self, limit: Limit) -> None:
        """Mark the trials that are at the limit, unless a schedule is about to move them."""
        report = self.report
        report.team_distance = self.evidence.distances(known_strategies(limit))
        report.distance = report.team_distance.max(axis=1)
        report.limit_tng[:] = limit.tng
        if not self.outlook.restless:
            arrived = report.distance <= self.tolerance
            report.verdict[arrived] = "converged"
            report.steps_needed[arrived] = self.steps

    def _find_obstacles(self, limit: Limit) -> None:
        """Say, of each trial that hasn't converged, why more steps may not help it."""
        report = self.report
        short = report.verdict != "converged"
        if not short.any():
            return
        common = self.outlook.obstacle
        if common is None:
            common = rival_limit(self.evidence, self.learners, limit, self.outlook.last_step)
        if common is not None:
            report.advice[short] = common
            return

        strategies = known_strategies(limit)
        own = self.evidence.obstacles(self.learners, strategies, self.steps, self.tolerance)
        report.advice[short] = own[short]
        unmeasured = report.relaxation_is_bound | np.isnan(report.relaxation_time)
        report.advice[short & (report.advice == "") & unmeasured.any(axis=1)] = _TOO_LARGE

    def _find_moving(self) -> None:
        """Mark the trials that haven't converged and have nothing in their way."""
        report = self.report
        moving = (report.verdict != "converged") & (report.advice == "")
        needed = self.outlook.steps_needed(report.distance[moving] / self.tolerance)
        report.verdict[moving] = "moving"
        report.steps_needed[moving] = needed
        report.advice[moving] = [advice.when_moving(steps) for steps in needed]

    def _find_stuck(self) -> None:
        """Mark the trials in a trap that outlasts the run. This overrules "moving"."""
        report = self.report
        short = report.verdict != "converged"
        slow = (report.relaxation_time > self.steps) & short[:, None]
        distances_left = self.evidence.held(self.learners, self.steps, slow)
        stuck = np.flatnonzero(distances_left.max(axis=1) > self.tolerance)
        if not len(stuck):
            return

        longest_times = np.nanmax(report.relaxation_time[stuck], axis=1)
        slowest_first = stuck[np.argsort(-longest_times, kind="stable")]
        worst = self.evidence.some(slowest_first[:_ADVISED])
        text = advice.when_stuck(worst, self.learners, self.steps, self.tolerance)
        if self.outlook.obstacle is not None:
            text = f"{text}; also, {self.outlook.obstacle}"
        report.verdict[stuck] = "stuck"
        report.steps_needed[stuck] = np.nan
        report.advice[stuck] = text

    def _remark_on_gaps(self, limit: Limit) -> None:
        """Say where a gap is at its limit although play isn't, or far from it although play is."""
        report = self.report
        gaps = self.evidence.gaps()
        is_there = np.abs(gaps - limit.tng) <= advice.NEAR_GAP * limit.tng
        is_on_its_way = np.isin(report.verdict, ["moving", "stuck"])
        for trial in np.flatnonzero(is_there & is_on_its_way).tolist():
            report.add_advice(trial, advice.GAP_IS_THERE)

        # A masked action is never played, and is left out of the payoffs' sizes.
        swollen = (report.verdict == "converged") & (gaps > _SWOLLEN * limit.tng)
        if swollen.any() and has_cliff(self.form.payoff_sizes()):
            report.advice[swollen] = advice.EARLY_PENALTY

    def _note_coverage(self) -> None:
        """Say whether the paper's theorem applies, and if not, why."""
        report = self.report
        reason = uncovered(self.form.game, self.learners)
        report.covered[:] = reason is None
        if reason is None:
            return
        for trial, text in enumerate(report.advice):
            if reason not in text:
                report.add_advice(trial, f"no guarantee: {reason}")
