"""An interior-point method for zero-sum games with full tables, on which HiGHS's sparse algebra is slow.

At an equilibrium each action has a probability and a slack, which is how much less it earns than its team's best, and
one of the two is zero. Newton's method shrinks all their products together, with a predictor and a corrector step.
"""

import warnings
from collections.abc import Callable, Sequence

import numpy as np

from jteamfp.forms.tables.game import Potentials
from jteamfp.games.magnitudes import shortfall
from jteamfp.numerics.indexing import spans

_STEPS = 60
_AIM, _ENOUGH = 1e-12, 2e-9  # gaps, as shares of the mean size of a payoff

Solver = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


@np.errstate(all="ignore")  # a singular system ends the search, by the test of finiteness
def equilibrium(counts: Sequence[int], tables: Potentials) -> list[np.ndarray] | None:
    """An equilibrium of a game with dense tables; None if rounding stops the search short of one."""
    parts, count = spans(counts), sum(counts)
    team_of = np.repeat(np.arange(len(counts)), counts)
    unit = max((np.abs(table).mean() for table in tables.values()), default=0) or 1.0

    def payoffs(play: np.ndarray) -> np.ndarray:
        q = np.zeros(count)
        for (m, *other), table in tables.items():
            q[parts[m]] += table @ play[parts[other[0]]] if other else table
        return q / unit

    play = 1 / np.array(counts)[team_of]
    best = np.array([payoffs(play)[part].max() + 1 for part in parts])
    slack = best[team_of] - payoffs(play)
    factorise, found, least = _newton_systems(counts, tables, unit), None, _ENOUGH
    for _ in range(_STEPS):
        solve = factorise(slack / play)
        excess, missing = payoffs(play) - best[team_of], 1 - np.bincount(team_of, play)
        products = np.zeros(
            count
        )  # the predictor aims at zero, and the corrector as low as that step could go
        for is_predictor in (True, False):
            d_play, d_best = solve(excess + products / play, missing)
            d_slack = (products - slack * d_play) / play - slack
            length = 0.995 / max(0.995, (-d_play / play).max(), (-d_slack / slack).max())
            if is_predictor:
                left = (play + length * d_play) @ (slack + length * d_slack) / (play @ slack)
                products = left**3 * (play @ slack) / count - d_play * d_slack
        play, slack, best = play + length * d_play, slack + length * d_slack, best + length * d_best
        if not np.isfinite(play @ slack):
            break
        if play @ slack < 1e-6:
            support = np.where(play > 1e-3 * slack, play, 0)
            support /= np.bincount(team_of, support).clip(1e-300)[team_of]
            q = payoffs(support)
            gap = sum(
                shortfall(q[part], support[part]) if support[part].any() else np.inf
                for part in parts
            )
            if gap < least:
                found, least = [support[part] for part in parts], gap
        if least < _AIM or play @ slack < 1e-2 * _AIM:
            break
    return found


def _newton_systems(
    counts: Sequence[int], tables: Potentials, unit: float
) -> Callable[[np.ndarray], Solver]:
    """For a diagonal D, a solver of (D - tables) d_play + d_best = r, with given sums of each team's d_play.

    A team has no table against itself, so the largest team's block is diagonal, and is eliminated first.
    """
    from scipy import linalg

    teams, largest = len(counts), int(np.argmax(counts))
    is_large = np.repeat(np.arange(teams), counts) == largest
    places = spans(
        [0 if m == largest else n for m, n in enumerate(counts)]
    )  # of the other teams' unknowns
    rest = sum(counts) - counts[largest]
    # The matrix is [[D, upper], [lower, corner]], and its last unknowns are d_best.
    upper, lower = (
        np.zeros((counts[largest], rest + teams)),
        np.zeros((rest + teams, counts[largest])),
    )
    corner = np.zeros((rest + teams, rest + teams))
    upper[:, rest + largest] = lower[rest + largest] = 1
    for m, place in enumerate(places):
        corner[place, rest + m] = corner[rest + m, place] = 1
    for (m, *other), table in tables.items():
        if other and m == largest:
            upper[:, places[other[0]]] = table / -unit
        elif other == [largest]:
            lower[places[m]] = table / -unit
        elif other:
            corner[places[m], places[other[0]]] = table / -unit

    def factorise(diagonal: np.ndarray) -> Solver:
        pivots = (
            diagonal[is_large] + 1e-9
        )  # the floor keeps the other teams' digits from being rounded away
        corner[range(rest), range(rest)] = diagonal[~is_large] + 1e-9
        with warnings.catch_warnings(action="ignore", category=linalg.LinAlgWarning):
            factors = linalg.lu_factor(
                corner - (lower / pivots) @ upper, overwrite_a=True, check_finite=False
            )

        def solve(r: np.ndarray, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            known = np.r_[r[~is_large], sums] - lower @ (r[is_large] / pivots)
            others, d_play = linalg.lu_solve(factors, known, check_finite=False), np.empty(len(r))
            d_play[is_large], d_play[~is_large] = (
                (r[is_large] - upper @ others) / pivots,
                others[:rest],
            )
            return d_play, others[rest:]

        return solve

    return factorise
