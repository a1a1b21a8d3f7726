"""An interior-point method for zero-sum games with full tables, on which HiGHS is slow.

At an equilibrium each action has a probability and a *slack*, which is how much less it earns than
its team's best, and one of the two is zero. Newton's method shrinks all their products together,
with a predictor and a corrector step. Vectors run over all the teams' actions, end to end.
"""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jteamfp.games.magnitudes import shortfall
from jteamfp.numerics.indexing import spans

_MAX_STEPS = 60
_STEP_BACK = 0.995  # a step goes at most this share of the way to a zero probability or slack

# Gaps, as shares of the mean size of a payoff.
_AIM = 1e-12  # this ends the search
_ENOUGH = 2e-9  # this is accepted, if rounding stops it sooner
_NEAR = 1e-6  # from here on, the actions in play can be told from the others
_EXHAUSTED = 1e-2 * _AIM  # from here on, a step can gain nothing

_IN_PLAY = 1e-3  # an action is in play if its probability is above this share of its slack
_PIVOT_FLOOR = 1e-9  # it keeps the other teams' digits from being rounded away

# Each team's potential against another, by the pair of teams; and its own term, by the team alone.
DenseTables = dict[tuple[int, ...], np.ndarray]


class _Point(NamedTuple):
    """A point of the search, or a direction to move it in."""

    play: np.ndarray  # [action]
    slack: np.ndarray  # [action]
    best: np.ndarray  # [team]: what its best action earns

    @property
    def gap(self) -> float:
        """The sum of the products, which is the gap once the equations hold."""
        return self.play @ self.slack

    def moved(self, direction: "_Point") -> "_Point":
        """Return the point a whole step on, or less if a probability or a slack would reach 0."""
        play_shrinkage = (-direction.play / self.play).max()
        slack_shrinkage = (-direction.slack / self.slack).max()
        length = _STEP_BACK / max(_STEP_BACK, play_shrinkage, slack_shrinkage)
        return _Point(
            play=self.play + length * direction.play,
            slack=self.slack + length * direction.slack,
            best=self.best + length * direction.best,
        )


class _Game:
    """A game in units of its mean payoff."""

    def __init__(self, counts: Sequence[int], tables: DenseTables) -> None:
        self.counts = counts
        self.tables = tables
        self.parts = spans(counts)
        self.team_of = np.repeat(np.arange(len(counts)), counts)
        mean_sizes = [np.abs(table).mean() for table in tables.values()]
        self.unit = max(mean_sizes, default=0) or 1.0

    def payoffs(self, play: np.ndarray) -> np.ndarray:
        """Return what each action earns against `play`."""
        payoffs = np.zeros(len(play))
        for (team, *others), table in self.tables.items():
            if others:
                payoffs[self.parts[team]] += table @ play[self.parts[others[0]]]
            else:
                payoffs[self.parts[team]] += table
        return payoffs / self.unit

    def start(self) -> _Point:
        """Return uniform play, with every slack at least 1."""
        play = 1 / np.array(self.counts)[self.team_of]
        payoffs = self.payoffs(play)
        best = np.array([payoffs[part].max() + 1 for part in self.parts])
        return _Point(play, best[self.team_of] - payoffs, best)

    def rounded(self, point: _Point) -> tuple[list[np.ndarray], float]:
        """Return the strategies that keep only the actions in play, and their gap."""
        play = np.where(point.play > _IN_PLAY * point.slack, point.play, 0)
        totals = np.bincount(self.team_of, play)
        if not totals.all():
            return [], np.inf
        play /= totals[self.team_of]
        payoffs = self.payoffs(play)
        gap = sum(shortfall(payoffs[part], play[part]) for part in self.parts)
        return [play[part] for part in self.parts], float(gap)


class _NewtonSystem:
    """The equations `(diagonal - tables) @ d_play + d_best = side`, with given sums of `d_play`.

    A team has no table against itself, so the largest team's block is diagonal, and is eliminated
    first. With that team's unknowns first, the matrix is `[[diagonal, upper], [lower, corner]]`.
    The other teams' unknowns follow, and the last are `d_best`.
    """

    def __init__(self, game: _Game) -> None:
        teams = len(game.counts)
        largest = int(np.argmax(game.counts))
        self._is_large = game.team_of == largest
        rest_counts = list(game.counts)
        rest_counts[largest] = 0
        places = spans(rest_counts)
        rest = sum(rest_counts)
        self._rest = rest

        self._upper = np.zeros((game.counts[largest], rest + teams))
        self._lower = np.zeros((rest + teams, game.counts[largest]))
        self._corner = np.zeros((rest + teams, rest + teams))

        # Each team's `d_best` enters all its rows, and has a row that sums its `d_play`.
        self._upper[:, rest + largest] = 1
        self._lower[rest + largest] = 1
        for team, place in enumerate(places):
            self._corner[place, rest + team] = 1
            self._corner[rest + team, place] = 1

        for (team, *others), table in game.tables.items():
            if not others:
                continue
            (other,) = others
            if team == largest:
                self._upper[:, places[other]] = table / -game.unit
            elif other == largest:
                self._lower[places[team]] = table / -game.unit
            else:
                self._corner[places[team], places[other]] = table / -game.unit

    def factorise(self, diagonal: np.ndarray) -> None:
        """Prepare `solve` for a new diagonal."""
        from scipy import linalg

        rest = np.arange(self._rest)
        self._pivots = diagonal[self._is_large] + _PIVOT_FLOOR
        self._corner[rest, rest] = diagonal[~self._is_large] + _PIVOT_FLOOR
        reduced = self._corner - (self._lower / self._pivots) @ self._upper
        with warnings.catch_warnings(action="ignore", category=linalg.LinAlgWarning):
            self._factors = linalg.lu_factor(reduced, overwrite_a=True, check_finite=False)

    def solve(self, side: np.ndarray, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return `d_play` and `d_best`."""
        from scipy import linalg

        large_side = side[self._is_large]
        other_side = np.concatenate([side[~self._is_large], sums])
        reduced_side = other_side - self._lower @ (large_side / self._pivots)
        others = linalg.lu_solve(self._factors, reduced_side, check_finite=False)

        d_play = np.empty(len(side))
        d_play[self._is_large] = (large_side - self._upper @ others) / self._pivots
        d_play[~self._is_large] = others[: self._rest]
        return d_play, others[self._rest :]


def _step(game: _Game, system: _NewtonSystem, point: _Point) -> _Point:
    """Return the point after one predictor and one corrector."""
    system.factorise(point.slack / point.play)
    excess = game.payoffs(point.play) - point.best[game.team_of]
    missing = 1 - np.bincount(game.team_of, point.play)

    def toward(products: np.ndarray) -> _Point:
        """Return Newton's direction toward these products of probability and slack."""
        d_play, d_best = system.solve(excess + products / point.play, missing)
        d_slack = (products - point.slack * d_play) / point.play - point.slack
        return _Point(d_play, d_slack, d_best)

    # The predictor aims at zero. The further it could go, the lower the corrector aims.
    predictor = toward(np.zeros_like(point.play))
    share_left = point.moved(predictor).gap / point.gap
    aim = share_left**3 * point.gap / len(point.play)
    corrector = toward(aim - predictor.play * predictor.slack)
    return point.moved(corrector)


@np.errstate(all="ignore")  # a singular system ends the search, by the test of finiteness
def equilibrium(counts: Sequence[int], tables: DenseTables) -> list[np.ndarray] | None:
    """Return each team's strategy at an equilibrium; None if rounding stops the search short."""
    game = _Game(counts, tables)
    system = _NewtonSystem(game)
    point = game.start()
    best = None
    least_gap = _ENOUGH
    for _ in range(_MAX_STEPS):
        point = _step(game, system, point)
        if not np.isfinite(point.gap):
            break
        if point.gap < _NEAR:
            strategies, gap = game.rounded(point)
            if gap < least_gap:
                best = strategies
                least_gap = gap
        if least_gap < _AIM or point.gap < _EXHAUSTED:
            break
    return best
