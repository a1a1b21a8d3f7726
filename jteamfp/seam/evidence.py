"""Measurements on the final beliefs of a batch of trials, for a verdict. This class serves a `TeamGame`."""

import functools
from collections.abc import Sequence
from typing import Self

import numpy as np

from jteamfp.games.strategies import as_strategies
from jteamfp.learning import mixing
from jteamfp.learning.long_run import responds
from jteamfp.learning.protocol import Learners
from jteamfp.learning.schedules import frozen
from jteamfp.numerics.pytree import pick
from jteamfp.numerics.types import Unchecked
from jteamfp.seam.learners import long_runs
from jteamfp.seam.registry import form_of

_VISITED = 1e-3  # a Markov game's rarer cells don't count toward its relaxation time
_OVERLOOKED = 0.1  # unless, among many states, they might make up more than this share of a stage


class Evidence:
    """`strategies` has one array `[trial, ...]` a team, in the form of the game's own strategies."""

    def __init__(self, game: Unchecked, strategies: Sequence[np.ndarray]) -> None:
        self.game, self.strategies, self.trials = game, strategies, len(strategies[0])

    def some(self, trials: np.ndarray) -> Self:
        """The evidence on these trials."""
        return type(self)(self.game, pick(self.strategies, trials))

    def at(self, strategies: Sequence[np.ndarray]) -> Self:
        """The evidence on one trial that ended at these joint strategies."""
        return type(self)(self.game, [p[None] for p in as_strategies(self.game, strategies)])

    @property
    def joint(self) -> Sequence[np.ndarray]:
        """Each team's play over its joint actions."""
        return self.strategies

    @functools.cached_property
    def payoffs(self) -> list[np.ndarray]:
        """`[trial, ..., joint action]`: each team's expected payoffs at the beliefs reached."""
        return form_of(self.game).payoffs(self.strategies)

    @property
    def visits(self) -> np.ndarray:
        """`[trial, cell]`: the share of the steps in which each stage game is played."""
        return np.ones((self.trials, 1))

    def gaps(self) -> np.ndarray:
        """`[trial]`: the Team-Nash gap."""
        return sum(
            (q.max(1) - (q * p).sum(1) for q, p in zip(self.payoffs, self.strategies)),
            np.zeros(self.trials),
        )

    def distances(self, limit: Sequence[np.ndarray]) -> np.ndarray:
        """`[trial, team]`: the L1 distance to a limit."""
        return np.stack(
            [np.abs(found - exact).sum(-1) for found, exact in zip(self.strategies, limit)], 1
        )

    def scatter(self) -> float:
        """The squared L1 error of the noisiest team's beliefs after k independent draws from them, times k."""
        return float(max(deviations(p).sum(-1).max() for p in self.strategies) ** 2)

    def obstacles(
        self, learners: Learners, limit: Sequence[np.ndarray], steps: int, tolerance: float
    ) -> np.ndarray:
        """`[trial]`: what this kind of game may put in the way of more steps; "" where nothing."""
        return np.full(self.trials, "", object)

    def relaxation(self, learners: Learners, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """`[trial, team]`: relaxation times, NaN where unknown, and whether each is only a lower bound.

        In a Markov game it is the longest over the cells that play visits, counted in episodes.
        """
        times = np.full((self.trials, len(learners)), np.nan)
        bounds = np.zeros(times.shape, bool)
        rarest = min(_VISITED, _OVERLOOKED / (self.game._cells or (1, 1))[1])
        for m, chain in enumerate(frozen(long_runs(self.game, learners), steps - 1)):
            if not responds(chain):
                times[:, m] = 1
            elif chain is not None and mixing.is_measurable(chain):
                visited, found = self.visits >= rarest, np.zeros((2, *self.visits.shape))
                found[:, visited] = mixing.relaxation(
                    chain, self.payoffs[m].reshape(*visited.shape, -1)[visited]
                )
                longest, bounds[:, m] = (
                    (found[0] / np.maximum(self.visits, rarest)).max(1, initial=1),
                    found[1].any(1),
                )
                times[:, m] = np.where(np.isinf(longest), mixing.RESOLVED / 10, longest)
        return times, bounds

    def held(self, learners: Learners, steps: int, slow: np.ndarray) -> np.ndarray:
        """`[trial, team]`: how far in L1 from its long-run law a team would still be after as many steps again.

        A long relaxation time may come from a trap that the run isn't in, and this tells. It is 0 unless `slow`.
        """
        found, chains = np.zeros(slow.shape), frozen(long_runs(self.game, learners), steps - 1)
        for trial, m in zip(*np.nonzero(slow)):
            shares = self.visits[trial]
            q, play = (x[m][trial].reshape(len(shares), -1) for x in (self.payoffs, self.joint))
            left = shares * mixing.distances_left(
                chains[m], q, play, np.ceil(steps * shares).astype(np.int64)
            )
            found[trial, m] = np.reshape(left, self.game._cells or (1, 1)).sum(1).max()
        return found


def deviations(strategy: np.ndarray) -> np.ndarray:
    """The standard deviation of whether one draw gives each action."""
    return np.sqrt(np.abs(strategy * (1 - strategy)))
