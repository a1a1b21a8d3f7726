"""What theory says of a game and its learners: whether the theorem applies, and where play ends."""

from typing import NamedTuple

import numpy as np

from jteamfp.analysis.limits import Limit, predicted_limit
from jteamfp.games.base import Game
from jteamfp.learning.learners import rules_of, step_size_of
from jteamfp.learning.long_run import responds
from jteamfp.learning.protocol import Learners
from jteamfp.learning.schedules import Decay, Schedule, frozen, is_schedule, meets_assumption
from jteamfp.numerics.pytree import fresh, in_float64
from jteamfp.seam.evidence import Evidence
from jteamfp.seam.learners import known_long_runs, long_runs
from jteamfp.seam.registry import form_of

_FOUND = 1e-6  # the residual under which a search has found a limit
_DISTINCT = 1e-3  # the L1 distance past which two limits are different ones

_SEVERAL_LIMITS = (
    "when teammates switch together, even a zero-sum game can have several limits: lower delta, "
    "or use jt.TeamFP"
)


class SureLimit(NamedTuple):
    """The one limit that a run must have; or None, and why there is none to go by."""

    limit: Limit | None
    why_none: str = ""
    may_be_several: bool = False


def uncovered(game: Game, learners: Learners) -> str | None:
    """Return why the paper's theorem doesn't cover a run, or None if it does.

    The theorem's corollary for stationary opponents counts too.
    """
    about_the_game = form_of(game).beyond_theorem
    if about_the_game is not None:
        return about_the_game

    taus = []
    for rule, chain in zip(rules_of(learners), long_runs(game, learners)):
        if chain is None:
            return f"{rule.name} is no Team-FP rule"
        if chain.uncovered:
            return chain.uncovered
        if responds(chain):
            taus.append(chain.tau)

    if not meets_assumption(step_size_of(learners)):
        return "the step size isn't known to meet the paper's assumption"
    if not all(map(_is_known_to_settle, taus)):
        return "tau isn't known to settle at a constant"
    final_taus = {float(tau) for tau in frozen(taus, 0, limit=True)}
    if len(final_taus) > 1:
        return "the teams' temperatures differ"
    return None


def _is_known_to_settle(tau: Schedule) -> bool:
    if isinstance(tau, Decay):
        return bool(tau.floor > 0)
    return not is_schedule(tau)


def sure_limit(game: Game, learners: Learners, step: int) -> SureLimit:
    """Return the one limit of a run whose temperatures end as they are at `step`."""
    chains = long_runs(game, learners)
    learning_teams = [team for team, chain in enumerate(chains) if responds(chain)]
    if not form_of(game).has_one_limit(learning_teams):
        return SureLimit(None, "the limit need not be unique in this game", may_be_several=True)
    try:
        limit = predicted_limit(game, list(learners), step=step)
    except ValueError as error:  # no limit is known, or it is too large to compute
        cause, _, _ = str(error).partition(";")
        return SureLimit(None, cause)
    if not np.all(limit.converged):
        return SureLimit(None, "the solver didn't converge on the limit")
    return SureLimit(limit)


def known_strategies(limit: Limit) -> list[np.ndarray]:
    """Return the strategies of a limit that was found outside any trace, as NumPy's arrays."""
    return [np.asarray(strategy) for strategy in limit.strategies]


def rival_limit(evidence: Evidence, learners: Learners, limit: Limit, step: int) -> str | None:
    """Return why trials may be bound for another limit, or None if nothing suggests that.

    Agents who revise one at a time rule it out. For others, we search from the furthest trial.
    """
    form = evidence.form
    known = known_long_runs(form.game, learners, "has no known limit")
    chains = frozen(known, step, limit=True)
    simultaneous = []
    for chain in chains:
        if not chain.reversible and len(chain.team.actions) > 1:
            simultaneous.append(chain)
    if not simultaneous:
        return None
    if any(chain.uncovered for chain in simultaneous):
        return _SEVERAL_LIMITS
    if form.stage_shape:  # the search goes stage by stage, and takes no guess
        return None

    distances_to_limit = evidence.distances(known_strategies(limit))
    furthest = distances_to_limit.max(axis=1).argmax()
    guess = [play[furthest] for play in evidence.joint]
    with in_float64():
        rival, residual = fresh(form).limit(fresh(chains), guess)
    distances = []
    for found, principal in zip(rival, limit.strategies):
        distances.append(np.abs(np.asarray(found) - principal).sum())
    if float(residual) < _FOUND and max(distances) > _DISTINCT:
        return _SEVERAL_LIMITS
    return None
