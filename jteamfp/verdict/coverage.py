"""What theory says about a game and a learners: whether the theorem covers it, and where it must end."""

import numpy as np

from jteamfp.analysis import host_limit
from jteamfp.analysis.limits import Limit, predicted_limit
from jteamfp.games.base import Game
from jteamfp.learning.learners import rules_of, step_size_of
from jteamfp.learning.long_run import responds
from jteamfp.learning.protocol import Learners
from jteamfp.learning.schedules import Decay, frozen, is_schedule, meets_assumption
from jteamfp.seam.evidence import Evidence
from jteamfp.seam.learners import long_runs


def uncovered(game: Game, learners: Learners) -> str | None:
    """Why the paper's theorem, or its corollary for stationary opponents, doesn't cover this; None if it does."""
    if game._cells:
        return "the theorem is about repeated games"
    if not game.zero_sum:
        return "the game isn't zero-sum"
    taus = []
    for rule, chain in zip(rules_of(learners), long_runs(game, learners)):
        if chain is None or chain.uncovered:
            return chain.uncovered if chain else f"{rule.name} is no Team-FP rule"
        taus += [chain.tau] * responds(chain)
    if not meets_assumption(step_size_of(learners)):
        return "the step size isn't known to meet the paper's assumption"
    if any(is_schedule(tau) and not (isinstance(tau, Decay) and tau.floor > 0) for tau in taus):
        return "tau isn't known to settle at a constant"
    if len({float(tau) for tau in frozen(taus, 0, limit=True)}) > 1:
        return "the teams' temperatures differ"
    return None


def sure_limit(game: Game, learners: Learners, step: int) -> tuple[Limit | None, str]:
    """The one limit of a run whose temperatures end as at `step`; or None, and why there is none to go by."""
    if not game._has_one_limit(
        [m for m, chain in enumerate(long_runs(game, learners)) if responds(chain)]
    ):
        return None, "the limit need not be unique in this game"
    try:
        limit = predicted_limit(game, list(learners), step=step)
    except ValueError as error:  # no limit is known, or it is too large to compute
        return None, str(error).split(";")[0]
    return (
        (limit, "")
        if np.all(limit.converged)
        else (None, "the solver didn't converge on the limit")
    )


def rival_limit(evidence: Evidence, learners: Learners, limit: Limit, step: int) -> str | None:
    """Why trials may be bound for another limit, if they may. Revising one at a time rules that out."""
    game, chains = evidence.game, frozen(long_runs(evidence.game, learners), step, limit=True)
    loose = [chain for chain in chains if not chain.reversible and len(chain.team.actions) > 1]
    if not loose:
        return None
    text = "when teammates switch together, even a zero-sum game can have several limits: lower delta, or use jt.TeamFP"
    if any(chain.uncovered for chain in loose):
        return text
    if game._cells:
        return None
    furthest = evidence.distances(limit.strategies).max(1).argmax()
    guess = [p[furthest] for p in evidence.joint]
    found, residual = host_limit.rest_point(game, game._repeated("the limit"), chains, guess)
    apart = max(np.abs(p - q).sum() for p, q in zip(found, limit.strategies))
    return text if float(residual) < 1e-6 and apart > 1e-3 else None
