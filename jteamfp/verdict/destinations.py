"""Where trials are bound, in a game that may have several rest points or no stable one."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jteamfp.learning.protocol import Learners
from jteamfp.learning.schedules import frozen
from jteamfp.numerics import flow
from jteamfp.numerics.indexing import spans
from jteamfp.numerics.pytree import fresh, in_float64
from jteamfp.seam.evidence import Evidence
from jteamfp.seam.form import Form
from jteamfp.seam.learners import known_long_runs
from jteamfp.seam.mean_field import MeanField, RestPoint, is_stable

# Distances in L1.
_SAME = 1e-4  # rest points this near each other are one
_ARRIVED = 0.01  # a path this near a stable rest point ends there
_SMALLEST_CYCLE = 0.01

# Time in the mean dynamics is the logarithm of the step, so this outlasts any run. A path is given
# so long to settle, and is then watched for as long again.
_DURATION = 15.0

# Work is counted in numbers, as `MeanField.cost` counts it.
_MAX_NEWTON_WORK = 2**30  # of one Newton step


class _Budget(NamedTuple):
    """How often something may be done: as often as `work` pays for, within two bounds."""

    work: int
    fewest: int
    most: int

    def count(self, cost: int) -> int:
        """Return how often, if doing it once costs so much."""
        return min(max(self.work // cost, self.fewest), self.most)


_CLOSE_SEARCHES = _Budget(work=2**33, fewest=8, most=1000)  # each takes a few Newton steps
_TRACES = _Budget(work=2**35, fewest=2, most=32)
_TRACE_ITERATIONS = _Budget(work=2**32, fewest=80, most=2000)
_FLOW_STEPS = _Budget(work=2**31, fewest=200, most=4000)

_NEARLY_SURE = 0.95  # a name leaves out a probability above this


class Destination(NamedTuple):
    """A rest point, as a verdict sees it.

    Attributes:
        beliefs: each team's strategy there.
        name: each team's likeliest joint action there.
        gap: the Team-Nash gap there.
        growth_rate: that of a small disturbance, which is negative if the point is stable.
        is_principal: whether it is on the principal branch.
        distances: `[trial, team]`: how far each trial ended from it.
    """

    beliefs: list[np.ndarray]
    name: str
    gap: float
    growth_rate: float
    is_principal: bool
    distances: np.ndarray


class Survey(NamedTuple):
    """The rest point nearest to each trial, and what the mean dynamics do from where it ended.

    Attributes:
        destinations: all the rest points that were found.
        nearest: `[trial]`: an index into those.
        is_bound_there: `[trial]`: whether the dynamics lead to that point.
        is_cycling: `[trial]`: whether they go round and round.
    """

    destinations: list[Destination]
    nearest: np.ndarray
    is_bound_there: np.ndarray
    is_cycling: np.ndarray


def survey(evidence: Evidence, learners: Learners, step: int, tolerance: float) -> Survey:
    """Return the survey of trials whose temperatures end as they are at `step`.

    It raises a ValueError, which says why, where there can be none.
    """
    form = evidence.form
    known = known_long_runs(form.game, learners, "has no known limit")
    chains = [frozen(chain.simplest(), step, limit=True) for chain in known]
    with in_float64():
        field = fresh(form).mean_field(fresh(chains))
        if field.newton_cost > _MAX_NEWTON_WORK:
            raise ValueError("it is too large to search for the one near each trial")
        destinations = _destinations(evidence, field, min(tolerance, _ARRIVED))
        if not destinations:
            raise ValueError("the solver found none")
        distances = _distances_to_each(destinations)
        nearest = distances.argmin(axis=0)
        is_close = distances.min(axis=0) <= tolerance
        is_bound_there, is_cycling = _fates(evidence, field, destinations, nearest, is_close)
    return Survey(destinations, nearest, is_bound_there, is_cycling)


def _distances_to_each(destinations: Sequence[Destination]) -> np.ndarray:
    """Return `[destination, trial]`: the distance of the furthest team."""
    return np.array([destination.distances.max(axis=1) for destination in destinations])


def _destinations(evidence: Evidence, field: MeanField, tolerance: float) -> list[Destination]:
    """Return the principal rest point, and those near the trials."""
    found: list[Destination] = []

    def keep(point: RestPoint | None, is_principal: bool = False) -> None:
        if point is None:
            return
        place = np.concatenate(point.beliefs)
        if all(np.abs(np.concatenate(known.beliefs) - place).sum() > _SAME for known in found):
            found.append(_destination(evidence, field, point, is_principal))

    def remote_trials(most: int) -> Iterator[list[np.ndarray]]:
        """Yield the beliefs of trials that are at no point found so far, the furthest first."""
        is_untried = np.ones(evidence.trials, bool)
        for _ in range(most):
            remoteness = np.full(evidence.trials, np.inf)
            if found:
                remoteness = _distances_to_each(found).min(axis=0)
            trial = np.where(is_untried, remoteness, 0).argmax()
            if not is_untried[trial] or remoteness[trial] <= tolerance:
                return
            is_untried[trial] = False
            yield [strategy[trial] for strategy in evidence.strategies]

    iterations = _TRACE_ITERATIONS.count(field.newton_cost)
    (principal,) = field.principal_branch([1.0], iterations)
    keep(principal.point, is_principal=True)
    for beliefs in remote_trials(_CLOSE_SEARCHES.count(field.newton_cost)):
        keep(field.close_to(beliefs))
    for beliefs in remote_trials(_TRACES.count(iterations * field.newton_cost)):
        keep(field.traced_from(beliefs, iterations))
    return found


def _destination(
    evidence: Evidence, field: MeanField, point: RestPoint, is_principal: bool
) -> Destination:
    form = evidence.form
    return Destination(
        beliefs=point.beliefs,
        name=_name(form, point.laws),
        gap=float(form.score(point.beliefs).upper.sum()),
        growth_rate=field.growth_rate(point),
        is_principal=is_principal,
        distances=evidence.distances(point.beliefs),
    )


def _name(form: Form, laws: Sequence[np.ndarray]) -> str:
    """Return each team's likeliest joint action, with its probability unless it is nearly sure."""
    names = []
    for team, law in enumerate(laws):
        likeliest = int(law.round(9).argmax())  # of those that tie but for rounding, the first
        name = form.short_action_name(team, likeliest)
        if law[likeliest] < _NEARLY_SURE:
            name += f" ({law[likeliest]:.0%})"
        names.append(name)
    return " | ".join(names)


def _fates(
    evidence: Evidence,
    field: MeanField,
    destinations: Sequence[Destination],
    nearest: np.ndarray,
    is_close: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return `[trial]` twice: whether the dynamics lead to the nearest point, and if they cycle."""
    are_stable = is_stable(np.array([destination.growth_rate for destination in destinations]))
    is_bound_there = is_close & are_stable[nearest]
    is_cycling = np.zeros(evidence.trials, bool)
    trials = np.flatnonzero(~is_bound_there)
    if not len(trials):
        return is_bound_there, is_cycling

    parts = spans([strategy.shape[1] for strategy in evidence.strategies])
    places = np.array([np.concatenate(destination.beliefs) for destination in destinations])

    def velocity(points: np.ndarray) -> np.ndarray:
        return np.concatenate(field.velocity([points[:, part] for part in parts]), axis=1)

    def has_arrived(points: np.ndarray) -> np.ndarray:
        arrived = np.zeros(len(points), bool)
        for place in places[are_stable]:
            arrived |= np.abs(points - place).sum(axis=1) < _ARRIVED
        return arrived

    starts = np.concatenate(evidence.strategies, axis=1)[trials]
    steps = _FLOW_STEPS.count(len(trials) * field.cost)
    early = flow.follow(velocity, starts, _DURATION, has_arrived, steps)
    late = flow.follow(velocity, early.ends, _DURATION, has_arrived, steps)

    own = nearest[trials]
    ends_there = np.abs(late.ends - places[own]).sum(axis=1) < _ARRIVED
    is_bound_there[trials] = ends_there & are_stable[own]

    # A path that goes out and comes back is at least twice as long as its reach. One that was cut
    # short may be a quick spiral into a stable point.
    comes_back = (late.lengths > 2 * late.reaches) & (late.reaches > _SMALLEST_CYCLE)
    may_spiral_in = late.is_cut_short & are_stable[own]
    is_cycling[trials] = comes_back & ~has_arrived(late.ends) & ~may_spiral_in
    return is_bound_there, is_cycling
