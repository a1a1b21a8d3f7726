"""The mean dynamics of a repeated game in NumPy, and their rest points, of which there may be many.

    d belief_m / dt = (team m's long-run play at the prices that the beliefs set) - belief_m

Beliefs follow these late in a run. The prices need only be linear in each team's belief by itself.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jteamfp.games.checks import check_size
from jteamfp.learning.long_run import LongRun, responds
from jteamfp.numerics import host_newton
from jteamfp.numerics.arc_length import Path, affordable_iterations
from jteamfp.numerics.host_newton import MultilinearSystem
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.features import Features
from jteamfp.seam.rest_points import MAX_HOST_UNKNOWNS, host_player

Prices = Callable[[Sequence[AnyArray]], Sequence[AnyArray]]

_MAX_DERIVATIVES = 2**25  # of the teams' play, with respect to all the prices
_MAX_PRODUCTS = 2**33
_NARROW = 32  # a product along a shorter axis than this is no quicker than along this
_NEUTRAL = 1e-7  # a growth rate this near 0 is rounding
_MEND = "use logit_equilibrium, or a smaller game"


class RestPoint(NamedTuple):
    """Beliefs at which each team plays its long-run law.

    Attributes:
        laws: `[joint action]` for each team.
        beliefs: the same, as the mean of each team's features.
        logits: all the teams' prices there, end to end, over the lowest temperature.
    """

    laws: list[np.ndarray]
    beliefs: list[np.ndarray]
    logits: np.ndarray


class BranchPoint(NamedTuple):
    """Where the principal branch first reaches some temperatures.

    Attributes:
        point: the rest point; None if the search lost the branch before it.
        growth_rate: as `MeanField.growth_rate` gives it; NaN if there is no point.
        bends: how often the branch has turned back on the way there.
    """

    point: RestPoint | None
    growth_rate: float
    bends: int


def is_stable(growth_rate: float | np.ndarray) -> np.ndarray:
    """Return whether a small disturbance of a rest point with this growth rate dies away."""
    return np.asarray(growth_rate) < -_NEUTRAL


def check_mean_field_size(
    features: Sequence[Features], chains: Sequence[LongRun], entries: int
) -> None:
    """Refuse a game, with so many entries in its tables, that is too large for a `MeanField`."""
    unknowns = sum(team.width for team in features)
    check_size(unknowns, "the teams' payoffs together", _MEND, MAX_HOST_UNKNOWNS)
    derivatives = unknowns * sum(chain.law_cost for chain in chains)
    check_size(derivatives, "the derivatives of the teams' play", _MEND, _MAX_DERIVATIVES)
    products = unknowns * _cost_of_prices(features, entries)
    check_size(products, "the products in one step of the search", _MEND, _MAX_PRODUCTS)


def _cost_of_prices(features: Sequence[Features], entries: int) -> int:
    """Return about how many products the prices take, from tables with so many entries."""
    widest = max(team.team.size for team in features)
    return entries * max(_NARROW // widest, 1)


class MeanField:
    """The mean dynamics of teams with these features and chains. Use it in float64.

    Args:
        prices: the form's own `prices`.
        spread: roughly how far apart the potentials lie.
        entries: how many numbers the game's tables hold.

    Attributes:
        cost: about how many numbers `velocity` works on for each trial.
        newton_cost: the same for one step of a search.
    """

    def __init__(
        self,
        features: Sequence[Features],
        chains: Sequence[LongRun],
        prices: Prices,
        spread: float,
        entries: int,
    ) -> None:
        self._features = features
        self._prices = prices
        self._players = [host_player(team, chain) for team, chain in zip(features, chains)]
        self._unit = min((float(chain.tau) for chain in chains if responds(chain)), default=1.0)
        self._faint = self._unit / spread if spread > 0 else 1.0
        self._system = self._cooled(1.0)
        self.cost = _cost_of_prices(features, entries) + sum(chain.law_cost for chain in chains)
        self.newton_cost = self._system.count * (self.cost + self._system.count**2 // 8)

    def velocity(self, beliefs: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Return `[trial, feature]` for each team: how fast these beliefs, of that shape, move."""
        velocities = []
        every_price = self._prices(beliefs)
        for team, player, belief, prices in zip(
            self._features, self._players, beliefs, every_price
        ):
            law = player.law(np.asarray(team.potentials(prices)))
            velocities.append(np.asarray(team.belief_in(law)) - belief)
        return velocities

    def growth_rate(self, point: RestPoint) -> float:
        """Return the largest real part of an eigenvalue of the dynamics at a rest point.

        A small disturbance grows as exp(rate * t), which is step ** rate at the default step size.
        """
        return _growth_rate(self._system, point)

    def close_to(self, beliefs: Sequence[np.ndarray]) -> RestPoint | None:
        """Return the rest point that Newton's method finds from one trial's beliefs, or None.

        It finds a point of any kind, but only from close by.
        """
        return self._point_from(self._system, self._logits_against(beliefs))

    def traced_from(self, beliefs: Sequence[np.ndarray], iterations: int) -> RestPoint | None:
        """Return the rest point at the end of a path from one trial's beliefs, or None.

        Along the path the teams answer a mixture of these beliefs and each other, and the weight
        shifts to the latter. That finds a point from anywhere, but passes by a saddle.
        """
        path = Path(self._logits_against(beliefs), self._faint, iterations)
        arc = host_newton.Tracer(self._system, path).finish()
        return self._point_from(self._system, arc.anchor.logits)

    def principal_branch(
        self, coolings: Sequence[float], iterations: int | None = None
    ) -> Iterator[BranchPoint]:
        """Yield the branch where all temperatures are divided by each of these rising numbers.

        By default the search may take as many `iterations` as that of a limit does.
        """
        if iterations is None:
            iterations = affordable_iterations(self._system)
        origin = np.zeros(self._system.count)
        tracer = None
        last_cooling = math.nan
        for cooling in coolings:
            system = self._cooled(cooling)
            if tracer is None:
                tracer = host_newton.Tracer(system, Path(origin, self._faint / cooling, iterations))
            else:
                tracer.extend(system, cooling / last_cooling)
            last_cooling = cooling

            arc = tracer.finish()
            point = None
            if host_newton.has_arrived(arc):
                point = self._point_from(system, arc.anchor.logits)
            growth_rate = math.nan if point is None else _growth_rate(system, point)
            yield BranchPoint(point, growth_rate, int(arc.bends))

    def _cooled(self, cooling: float) -> MultilinearSystem:
        """Return the equations with all payoffs times `cooling`, which is as if tau were lower."""

        def prices_against(laws: Sequence[np.ndarray]) -> list[np.ndarray]:
            return [cooling * np.asarray(own) for own in self._prices(self._beliefs_in(laws))]

        return MultilinearSystem(self._players, prices_against, self._unit)

    def _logits_against(self, beliefs: Sequence[np.ndarray]) -> np.ndarray:
        prices = [np.asarray(own) for own in self._prices(beliefs)]
        return np.concatenate(self._system.levelled(prices)) / self._unit

    def _beliefs_in(self, laws: Sequence[np.ndarray]) -> list[np.ndarray]:
        return [np.asarray(team.belief_in(law)) for team, law in zip(self._features, laws)]

    def _point_from(self, system: MultilinearSystem, start: AnyArray) -> RestPoint | None:
        """Return the rest point that Newton's method finds from these logits, or None."""
        logits = host_newton.root_near(system, start)
        if logits is None:
            return None
        laws = system.respond(logits)
        return RestPoint(laws=laws, beliefs=self._beliefs_in(laws), logits=logits)


def _growth_rate(system: MultilinearSystem, point: RestPoint) -> float:
    # The beliefs' Jacobian is A B - I, and `pull` is B A, which has the same eigenvalues but 0.
    eigenvalues = np.linalg.eigvals(system.pull(point.logits, 1.0))
    return float(eigenvalues.real.max(initial=0) - 1)
