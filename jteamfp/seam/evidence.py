"""What a verdict measures on the final beliefs of a batch of trials."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np

from jteamfp.learning import mixing
from jteamfp.learning.learners import long_runs_of
from jteamfp.learning.long_run import LongRun, responds
from jteamfp.learning.protocol import Learners
from jteamfp.learning.schedules import frozen
from jteamfp.learning.units import Team
from jteamfp.numerics.types import AnyArray

# In a Markov game, a stage game that is played less often doesn't count toward a relaxation time,
_RARE = 1e-3
# unless there are so many states that such stage games might make up this share of a stage.
_OVERLOOKED = 0.1


class Measurable(Protocol):
    """The part of a `Form` that evidence is gathered from."""

    @property
    def game(self) -> Any: ...

    @property
    def teams(self) -> tuple[Team, ...]: ...

    @property
    def stage_shape(self) -> tuple[int, ...]: ...

    def as_strategies(self, given: object) -> list[AnyArray]: ...

    def payoffs(self, strategies: Sequence[np.ndarray]) -> list[np.ndarray]: ...


FormType = TypeVar("FormType", bound=Measurable)


class Evidence(Generic[FormType]):
    """Measurements on trials that ended at `strategies`, which holds `[trial, ...]` for each team.

    This class serves strategies over joint actions. A form with other strategies subclasses it.
    """

    def __init__(self, form: FormType, strategies: Sequence[np.ndarray]) -> None:
        self.form = form
        self.game = form.game
        self.strategies = strategies
        self.trials = len(strategies[0])

    def some(self, trials: np.ndarray) -> Self:
        """Return the evidence on these trials alone."""
        return type(self)(self.form, [strategy[trials] for strategy in self.strategies])

    def at(self, strategies: Sequence[AnyArray]) -> Self:
        """Return the evidence on one trial that ended at these strategies, such as a limit's."""
        checked = self.form.as_strategies(strategies)
        return type(self)(self.form, [np.asarray(strategy)[None] for strategy in checked])

    @property
    def joint(self) -> Sequence[np.ndarray]:
        """`[trial, ..., joint action]` for each team: its play over its joint actions."""
        return self.strategies

    @functools.cached_property
    def payoffs(self) -> list[np.ndarray]:
        """`[trial, ..., joint action]` for each team: its payoffs at the beliefs reached."""
        return self.form.payoffs(self.strategies)

    @property
    def visits(self) -> np.ndarray:
        """`[trial, stage game]`: the share of the steps in which each stage game is played."""
        return np.ones((self.trials, 1))

    def gaps(self) -> np.ndarray:
        """Return `[trial]`: the Team-Nash gap."""
        total = np.zeros(self.trials)
        for payoffs, strategy in zip(self.payoffs, self.strategies):
            shortfalls = payoffs.max(axis=1, keepdims=True) - payoffs
            allowed_shortfalls = np.where(np.isfinite(shortfalls), shortfalls, 0)
            total += (allowed_shortfalls * strategy).sum(axis=1)
        return total

    def distances(self, limit: Sequence[np.ndarray]) -> np.ndarray:
        """Return `[trial, team]`: the L1 distance to a limit."""
        distances = []
        for reached, exact in zip(self.strategies, limit):
            distances.append(np.abs(reached - exact).sum(axis=-1))
        return np.stack(distances, axis=1)

    def scatter(self) -> float:
        """Return k times the squared L1 error of beliefs made of k independent draws.

        It is that of the noisiest team, and says how many steps a given tolerance takes.
        """
        errors = [deviations(strategy).sum(axis=-1).max() for strategy in self.strategies]
        return float(max(errors) ** 2)

    def obstacles(
        self, learners: Learners, limit: Sequence[np.ndarray], steps: int, tolerance: float
    ) -> np.ndarray:
        """Return `[trial]`: what this form of game may put in the way of more steps, or ""."""
        return np.full(self.trials, "", object)

    def remarks(self, learners: Learners, limit_gap: float) -> np.ndarray:
        """Return `[trial]`: a setting that may bring a moving trial to its limit sooner, or ""."""
        return np.full(self.trials, "", object)

    def relaxation(self, learners: Learners, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """Return `[trial, team]` twice: relaxation times, and whether each is only a lower bound.

        A time that can't be had is NaN. In a Markov game it is the longest over the stage games
        that play visits, counted in episodes.
        """
        times = np.full((self.trials, len(learners)), np.nan)
        is_bound = np.zeros(times.shape, bool)
        for team, chain in enumerate(self._chains(learners, steps)):
            if not responds(chain):
                times[:, team] = 1
            elif chain is not None and mixing.is_measurable(chain):
                times[:, team], is_bound[:, team] = self._relaxation_of(team, chain)
        return times, is_bound

    def held(self, learners: Learners, steps: int, slow: np.ndarray) -> np.ndarray:
        """Return `[trial, team]`: the L1 distance from the long-run law after as many steps again.

        A long relaxation time may come from a trap that the run isn't in, and this tells. It is
        worked out only where `slow[trial, team]`, and is 0 elsewhere.
        """
        chains = self._chains(learners, steps)
        distances = np.zeros(slow.shape)
        for trial, team in zip(*np.nonzero(slow)):
            shares = self.visits[trial]
            payoffs = self.payoffs[team][trial].reshape(len(shares), -1)
            play = self.joint[team][trial].reshape(len(shares), -1)
            further_visits = np.ceil(steps * shares).astype(np.int64)
            left = mixing.distances_left(chains[team], payoffs, play, further_visits)
            by_stage = (shares * left).reshape(-1, self._states).sum(axis=1)
            distances[trial, team] = by_stage.max()
        return distances

    @property
    def _states(self) -> int:
        """The number of states, which is 1 in a repeated game."""
        return self.form.stage_shape[-1] if self.form.stage_shape else 1

    def _chains(self, learners: Learners, steps: int) -> list[Any]:
        """Return each team's chain over joint actions at the last step; None if none is known."""
        teams = [replace(team, joint=True) for team in self.form.teams]
        return frozen(long_runs_of(teams, learners), steps - 1)

    def _relaxation_of(self, team: int, chain: LongRun) -> tuple[np.ndarray, np.ndarray]:
        """Return `[trial]` twice: one team's relaxation time, and whether it is only a bound."""
        rarest = min(_RARE, _OVERLOOKED / self._states)
        visited = self.visits >= rarest
        payoffs = self.payoffs[team].reshape(*visited.shape, -1)

        in_visits = np.zeros(visited.shape)
        is_bound = np.zeros(visited.shape, bool)
        in_visits[visited], is_bound[visited] = mixing.relaxation(chain, payoffs[visited])

        in_steps = in_visits / np.maximum(self.visits, rarest)
        longest = in_steps.max(axis=1, initial=1)
        # A time too long for float64 is given as a lower bound that is safely under it.
        longest = np.where(np.isinf(longest), mixing.RESOLVED / 10, longest)
        return longest, np.asarray(is_bound.any(axis=1))


def deviations(strategy: np.ndarray) -> np.ndarray:
    """Return, for each action, the standard deviation of whether one draw gives it."""
    return np.sqrt(np.abs(strategy * (1 - strategy)))
