"""The mean dynamics that Team-FP's beliefs follow."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.analysis.gap import shortfall
from jteamfp.analysis.limits import repeated_only, temperatures
from jteamfp.games.checks import check_size, real_number, whole_number
from jteamfp.games.dense import TeamGame
from jteamfp.games.pytree import is_traced
from jteamfp.games.roster import Game
from jteamfp.games.strategies import as_strategies, uniform_strategies
from jteamfp.learners.revision import smoothed_best_response


class Trajectory(NamedTuple):
    """A path of the mean dynamics: `times`, `strategies` (`[time, joint action]` a team), and the gap `tng`.

    >>> jt.Trajectory._fields
    ('times', 'strategies', 'tng')
    """

    times: Array
    strategies: tuple[Array, ...]
    tng: Array


def mean_dynamics(
    game: Game, tau: Any, *, duration: float = 10.0, points: int = 101, beliefs: Any = None, dt: float = 0.01
) -> Trajectory:
    """The smoothed best-response dynamics, d pi^m / dt = BR(phi^m(., pi^-m)) - pi^m, from `beliefs`.

    With step size 1 / (k + 1), time is the logarithm of the step. The path is differentiable in tau, the
    payoffs and `beliefs`, which are uniform by default. It is given at `points` even times, and integrated by
    classical Runge-Kutta with steps of at most `dt`, which must be under 5 tau over the payoffs' range.

    >>> path = jt.mean_dynamics(jt.catalog.team_rps(), 0.1, duration=20)
    >>> round(float(path.tng[-1]), 3)
    0.058
    """
    dense = repeated_only(game, "the mean dynamics")._centred()
    taus, points = temperatures(dense, tau), whole_number(points, "points", 2)
    check_size(points * sum(dense.joint_sizes), "the trajectory", "ask for fewer points")
    interval = real_number(duration, "duration") / (points - 1)
    substeps = whole_number(math.ceil(interval / real_number(dt, "dt") - 1e-9), "the steps between points", 1, 10**9)
    if not is_traced((dense, taus)):
        spread = max(
            sum(np.ptp(table, axis=0).max() for key, table in dense.potentials.items() if key[1:] and key[0] == m)
            for m in range(len(taus))
        )
        if interval / substeps * spread > 5 * min(taus):
            raise ValueError(
                f"steps of dt={dt:g} are unstable at this tau; pass dt={4 * min(taus) / spread:.2g} or less"
            )
    first = uniform_strategies(dense) if beliefs is None else as_strategies(dense, beliefs, "beliefs")
    path, gaps = _integrate(dense, taus, first, interval / substeps, substeps, points)
    return Trajectory(jnp.arange(points) * interval, tuple(path), gaps)


@jax.jit(static_argnums=(4, 5))
def _integrate(game: TeamGame, taus: list[Any], first: list[Array], h: Any, substeps: int, points: int) -> Any:
    def slope(now: list[Array], direction: list[Array], distance: Any) -> list[Array]:
        there = [p + distance * d for p, d in zip(now, direction)]
        return [smoothed_best_response(q, tau) - p for q, tau, p in zip(game._payoffs(there), taus, there)]

    def step(_: Array, now: list[Array]) -> list[Array]:
        k1 = slope(now, now, 0)
        k2 = slope(now, k1, h / 2)
        k3 = slope(now, k2, h / 2)
        return [p + h / 6 * (a + 2 * b + 2 * c + d) for p, a, b, c, d in zip(now, k1, k2, k3, slope(now, k3, h))]

    def interval(now: list[Array], _: None) -> tuple[list[Array], Any]:
        gap = sum(shortfall(q, p) for q, p in zip(game._payoffs(now), now))
        return lax.fori_loop(0, substeps, step, now), (now, gap)

    return lax.scan(interval, first, length=points)[1]
