"""The verdict on the trials of one game with one set of learners."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from jteamfp.analysis.limits import Limit
from jteamfp.games.base import Game
from jteamfp.games.escaping import storable
from jteamfp.games.magnitudes import has_cliff
from jteamfp.learning.protocol import Learners
from jteamfp.seam.mean_field import is_stable
from jteamfp.seam.registry import form_of
from jteamfp.verdict import advice
from jteamfp.verdict.coverage import known_strategies, rival_limit, sure_limit, uncovered
from jteamfp.verdict.destinations import Survey, survey
from jteamfp.verdict.outlook import Outlook

_ADVISED = 16  # the most stuck trials that advice is tried on
_SWOLLEN = 10  # a gap this many times the limit's, in a trial that has arrived, needs explaining
_NOISE_RATE = 0.5  # the beliefs' noise falls as the step to minus this power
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
    stable: np.ndarray
    cycling: np.ndarray
    equilibrium: np.ndarray
    equilibrium_name: np.ndarray
    equilibrium_trials: np.ndarray
    principal: np.ndarray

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
            stable=np.zeros(trials, bool),
            cycling=np.zeros(trials, bool),
            equilibrium=np.full(trials, -1),
            equilibrium_name=np.full(trials, "", object),
            equilibrium_trials=np.zeros(trials, int),
            principal=np.zeros(trials, bool),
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

        # A run is judged against its one limit, or else against the rest points of a survey.
        last_step = self.outlook.last_step
        self.limit, why_no_limit, may_be_several = sure_limit(game, learners, last_step)
        self.survey: Survey | None = None
        if may_be_several:
            try:
                self.survey = survey(self.evidence, learners, last_step, tolerance)
                why_no_limit = ""
            except ValueError as error:
                cause, _, _ = str(error).partition(";")
                why_no_limit = f"{why_no_limit}, and {cause}"
        self.report = Report.unknown(len(final), len(self.form.teams), why_no_limit)

    def full_report(self) -> Report:
        """Run every test, and return the report."""
        report = self.report
        times, is_bound = self.evidence.relaxation(self.learners, self.steps)
        report.relaxation_time = times
        report.relaxation_is_bound = is_bound

        if self.limit is not None:
            self._judge_against(self.limit)
        if self.survey is not None:
            self._judge_against_nearest(self.survey)
        self._find_stuck()
        if report.stable.any():
            self._remark_on_gaps()
            self._count_equilibria()
        self._note_coverage()
        return report

    def _judge_against(self, limit: Limit) -> None:
        """Find the trials that have converged to the one limit, and those on their way."""
        report = self.report
        report.team_distance = self.evidence.distances(known_strategies(limit))
        report.limit_tng[:] = limit.tng
        report.stable[:] = True
        self._find_converged()
        self._find_obstacles(limit)
        self._find_moving(np.full(self.evidence.trials, _NOISE_RATE))

    def _judge_against_nearest(self, found: Survey) -> None:
        """Do the same against the rest point nearest to each trial, where that is stable."""
        report = self.report
        nearest = [found.destinations[index] for index in found.nearest]
        growth_rates = np.array([destination.growth_rate for destination in nearest])
        report.stable = is_stable(growth_rates)
        for trial in np.flatnonzero(report.stable):
            report.team_distance[trial] = nearest[trial].distances[trial]
            report.limit_tng[trial] = nearest[trial].gap
        self._find_converged()

        report.cycling = found.is_cycling.copy()
        report.advice[~found.is_bound_there] = advice.UNDECIDED
        report.advice[~report.stable] = advice.UNSTABLE
        if self.outlook.obstacle is not None:
            report.advice[report.verdict != "converged"] = self.outlook.obstacle
        report.advice[report.cycling] = advice.CYCLING
        self._find_moving(-growth_rates)

    def _find_converged(self) -> None:
        """Mark the trials that are at their limit, unless a schedule is about to move them."""
        report = self.report
        report.distance = report.team_distance.max(axis=1)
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

    def _find_moving(self, decay_rates: np.ndarray) -> None:
        """Mark the trials that haven't converged and have nothing in their way.

        Near its limit, a trial's old error falls as the step to the power `-decay_rates[trial]`.
        """
        report = self.report
        is_free = (report.verdict != "converged") & (report.advice == "")
        unmeasured = report.relaxation_is_bound | np.isnan(report.relaxation_time)
        report.advice[is_free & unmeasured.any(axis=1)] = _TOO_LARGE
        moving = is_free & ~unmeasured.any(axis=1)

        # An error that fades more slowly than noise takes as long as a larger one would.
        slowness = np.maximum(_NOISE_RATE / decay_rates[moving], 1)
        with np.errstate(over="ignore"):
            excess = (report.distance[moving] / self.tolerance) ** slowness
            needed = self.outlook.steps_needed(excess)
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
        report.cycling[stuck] = False  # a team that doesn't mix doesn't follow the mean dynamics

    def _remark_on_gaps(self) -> None:
        """Say where a gap is at its limit although play isn't, or far from it although play is."""
        report = self.report
        gaps = self.evidence.gaps()
        is_there = np.abs(gaps - report.limit_tng) <= advice.NEAR_GAP * report.limit_tng
        is_on_its_way = np.isin(report.verdict, ["moving", "stuck"])
        for trial in np.flatnonzero(is_there & is_on_its_way).tolist():
            report.add_advice(trial, advice.GAP_IS_THERE)

        if self.limit is not None:
            remarks = self.evidence.remarks(self.learners, float(self.limit.tng))
            for trial in np.flatnonzero((report.verdict == "moving") & (remarks != "")).tolist():
                report.add_advice(trial, remarks[trial])

        # A masked action is never played, and is left out of the payoffs' sizes.
        swollen = (report.verdict == "converged") & (gaps > _SWOLLEN * report.limit_tng)
        if swollen.any() and has_cliff(self.form.payoff_sizes()):
            report.advice[swollen] = advice.EARLY_PENALTY

    def _count_equilibria(self) -> None:
        """Number the equilibria at which trials end, the commonest first."""
        report = self.report
        ends_there = np.isin(report.verdict, ["converged", "moving"])
        if self.survey is None:
            report.equilibrium[ends_there] = 0
            report.equilibrium_trials[ends_there] = ends_there.sum()
            report.principal[ends_there] = True
            return

        counts = np.bincount(self.survey.nearest[ends_there])
        commonest_first = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        names = []
        for number, index in enumerate(commonest_first):
            destination = self.survey.destinations[index]
            names.append(storable(destination.name))
            trials = ends_there & (self.survey.nearest == index)
            report.equilibrium[trials] = number
            report.equilibrium_name[trials] = names[-1]
            report.equilibrium_trials[trials] = counts[index]
            report.principal[trials] = destination.is_principal
        if len(names) > 1:
            text = advice.when_divided(names, counts[commonest_first].tolist())
            for trial in np.flatnonzero(ends_there).tolist():
                report.add_advice(trial, text)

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
