"""What theory says about a game and a lineup: whether the theorem covers it, and where it must end."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jteamfp.analysis.limits import Limit, predicted_limit
from jteamfp.games.dense import TeamGame
from jteamfp.games.markov import MarkovGame
from jteamfp.games.roster import Game
from jteamfp.learners.lineup import rules_of, step_size_of
from jteamfp.learners.schedules import Decay, frozen, is_schedule, meets_assumption


def uncovered(game: Game, lineup: Sequence[Any]) -> str | None:
    """Why the paper's theorem, or its corollary for stationary opponents, doesn't cover this; None if it does."""
    rules = rules_of(lineup)
    taus = [rule.tau for rule in rules if hasattr(rule, "tau")]
    if isinstance(game, MarkovGame):
        return "the theorem is about repeated games"
    if not game.zero_sum:
        return "the game isn't zero-sum"
    if reason := next(filter(None, (rule._uncovered() for rule in rules)), None):
        return reason
    if not meets_assumption(step_size_of(lineup)):
        return "the step size isn't known to meet the paper's assumption"
    if any(is_schedule(tau) and not (isinstance(tau, Decay) and tau.floor > 0) for tau in taus):
        return "tau isn't known to settle at a constant"
    if len({float(tau) for tau in frozen(taus, 0, limit=True)}) > 1:
        return "the teams' temperatures differ"
    return None


def sure_limit(game: Game, lineup: Sequence[Any], steps: int) -> tuple[Limit | None, str]:
    """The one limit of a run; or None, and why there is none to go by."""
    learning = [m for m, rule in enumerate(rules_of(lineup)) if rule._responds]
    if isinstance(game, TeamGame):
        unique = game._imbalance(learning) is None
    else:
        unique = len(learning) < 2 or (game.zero_sum and not (isinstance(game, MarkovGame) and len(lineup) > 2))
    if not unique:
        return None, "the limit need not be unique in this game"
    try:
        limit = predicted_limit(game, list(lineup), step=steps - 1)
    except ValueError as error:  # no limit is known, or it is too large to compute
        return None, str(error).split(";")[0]
    return (limit, "") if np.all(limit.converged) else (None, "the solver didn't converge on the limit")
