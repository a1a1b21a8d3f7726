"""Team-Nash equilibria of zero-sum games."""

from typing import NamedTuple

import numpy as np

from jteamfp.games.base import Game
from jteamfp.numerics.pytree import in_float64, is_traced
from jteamfp.seam.registry import form_of


class Solution(NamedTuple):
    """A Team-Nash equilibrium.

    Attributes:
        strategies: one vector for each team; `[stage, state, joint action]` in a Markov game, or
            `[state, joint action]` in one with no last stage. A network whose dense tables would
            hold over 2^24 entries gets each team's local beliefs instead: one distribution for each
            of `game.scopes`, end to end, as `team_nash_gap` takes them.
        values: each team's expected potential. With three teams or more, other equilibria may
            have other values.
        tng: the summed gap, which is zero but for rounding.

    >>> solution = jt.solve(jt.catalog.oneill())
    >>> solution.strategies[0].round(6).tolist()
    [0.4, 0.2, 0.2, 0.2]
    """

    strategies: tuple[np.ndarray, ...]
    values: np.ndarray
    tng: float


def solve(game: Game) -> Solution:
    """Return a Team-Nash equilibrium of a pairwise zero-sum game, found by linear programming.

    It minimises the summed gap, which is the sum over teams m of w_m - phi^m(pi), where
    w_m >= phi^m(a, pi^-m) for all a. That is linear in a zero-sum game (Cai, Candogan, Daskalakis
    and Papadimitriou, 2016).

    A Markov game of two teams is solved stage by stage, or with no last stage by Newton's method on
    Shapley's equation. A long search shows progress on a terminal.

    A large game, or one with `LowRank` tables, is solved among a few joint actions, to which best
    responses are added until none gains. A large network is solved likewise, in local beliefs, if
    its gap is exact. The gap of the answer is checked against the payoffs that are in play, and an
    answer that fails is refused.

    >>> jt.solve(jt.catalog.oneill()).values.round(6).tolist()
    [-0.2, 0.2]
    """
    if is_traced(game):
        raise ValueError(
            "solve can't run under jit, vmap or grad; use logit_equilibrium with a small tau"
        )
    form = form_of(game)
    if not form.is_pairwise:
        raise ValueError(
            "the game has a table over three or more teams, so no linear program solves it; "
            "follow logit_branch toward an equilibrium, or use logit_equilibrium (or --tau)"
        )
    if not game.zero_sum:
        raise ValueError(
            "the game isn't zero-sum, so no linear program solves it; "
            "use logit_equilibrium (or --tau), or follow logit_branch toward an equilibrium"
        )
    strategies = form.equilibrium()
    with in_float64():
        score = form.score(form.as_strategies(strategies))
    gaps = np.asarray(score.upper)
    values = np.asarray(score.values)
    return Solution(strategies=tuple(strategies), values=values, tng=float(gaps.sum()))
