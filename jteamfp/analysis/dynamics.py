"""The mean dynamics: the late drift of Team-FP's beliefs."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jteamfp.analysis.limits import temperatures
from jteamfp.forms.tables.factored import swings
from jteamfp.forms.tables.game import TeamGame
from jteamfp.games.base import Game
from jteamfp.games.checks import check_size, real_number, whole_number
from jteamfp.games.magnitudes import shortfall
from jteamfp.games.strategies import as_strategies, check_game
from jteamfp.learning.long_run import OneAtATime
from jteamfp.numerics.pytree import is_traced
from jteamfp.numerics.types import Numbers, Scalar, Tree, Unchecked
from jteamfp.seam.learners import teams_of

_LONGEST = 0.25  # a step, at any tau: beliefs forget at rate 1, and longer steps overshoot that
_UNSTABLE = 5


class Trajectory(NamedTuple):
    """A path of the mean dynamics: `times`, `strategies` (`[time, joint action]` a team), and the gap `tng`.

    >>> jt.Trajectory._fields
    ('times', 'strategies', 'tng')
    """

    times: Array
    strategies: tuple[Array, ...]
    tng: Array


def mean_dynamics(
    game: Game,
    tau: Scalar,
    *,
    duration: float = 10.0,
    points: int = 101,
    beliefs: Unchecked = None,
    dt: float = 0.01,
) -> Trajectory:
    """The smoothed best-response dynamics, d pi^m / dt = BR(phi^m(., pi^-m)) - pi^m, from `beliefs`.

    It is the late drift of Team-FP's beliefs, once teams mix much faster than beliefs move. It ignores the time that a
    team takes to mix, so it is not the mean of a finite run, and its slope may have the other sign: for that, use
    `expectation`.

    With step size 1 / (k + 1), time is the logarithm of the step. The path is differentiable in tau, the
    payoffs and `beliefs`, which are uniform by default. It is given at `points` even times, and integrated by
    classical Runge-Kutta with steps of at most `dt`, and shorter ones where accuracy needs them. Steps past 5 tau
    over the range of the payoffs in play are refused as unstable; under jit, vmap or grad they give NaN.

    >>> path = jt.mean_dynamics(jt.catalog.team_rps(), 0.1, duration=20)
    >>> round(float(path.tng[-1]), 3)
    0.058
    """
    check_game(game)
    dense = game._repeated("the mean dynamics")._centred()
    taus, points = temperatures(dense, tau), whole_number(points, "points", 2)
    check_size(points * sum(dense.joint_sizes), "the trajectory", "ask for fewer points")
    interval = real_number(duration, "duration") / (points - 1)
    longest = min(real_number(dt, "dt"), _LONGEST)
    substeps = whole_number(
        math.ceil(interval / longest - 1e-9), "the steps between points", 1, 10**9
    )
    first = dense._uniform() if beliefs is None else as_strategies(dense, beliefs, "beliefs")
    path, gaps, strain = _integrate(dense, taus, first, interval, substeps, points)
    if is_traced(strain):
        path, gaps = jax.tree.map(
            lambda x: x * jnp.where(strain > _UNSTABLE, jnp.nan, 1), (path, gaps)
        )
    elif strain > _UNSTABLE:
        safe = interval / substeps / float(strain)
        raise ValueError(f"steps of dt={dt:g} are unstable at this tau; pass dt={safe:.2g} or less")
    elif strain > 1:
        path, gaps, _ = _integrate(
            dense, taus, first, interval, substeps * math.ceil(strain), points
        )
    return Trajectory(jnp.arange(points) * interval, tuple(path), gaps)


@jax.jit(static_argnums=(4, 5))
def _integrate(
    game: TeamGame,
    taus: list[Numbers],
    first: list[Array],
    interval: Scalar,
    substeps: int,
    points: int,
) -> tuple[list[Array], Array, Array]:
    """The path, its gaps, and the largest product of a step's length and how sharply the responses turn."""
    h, turns = interval / substeps, [jnp.zeros_like(p) for p in first]
    for key, table in game.potentials.items():
        if len(key) == 2:
            turns[key[0]] += swings(table) / taus[key[0]]

    def responses(now: list[Array]) -> list[Array]:
        return [
            OneAtATime(team, tau).law(q)
            for team, tau, q in zip(teams_of(game), taus, game._payoffs(now))
        ]

    def slope(now: list[Array], direction: list[Array], distance: Scalar) -> list[Array]:
        there = [p + distance * d for p, d in zip(now, direction)]
        return [response - p for response, p in zip(responses(there), there)]

    def step(now: list[Array]) -> tuple[list[Array], Array]:
        best = responses(now)
        k1 = [response - p for response, p in zip(best, now)]
        k2 = slope(now, k1, h / 2)
        k3 = slope(now, k2, h / 2)
        after = [
            p + h / 6 * (a + 2 * b + 2 * c + d)
            for p, a, b, c, d in zip(now, k1, k2, k3, slope(now, k3, h))
        ]
        return after, h * jnp.stack(
            [(swing * response).sum() for swing, response in zip(turns, best)]
        ).max()

    def between_points(now: list[Array], _: None) -> tuple[list[Array], Tree]:
        def strained(
            carry: tuple[list[Array], Array], _: None
        ) -> tuple[tuple[list[Array], Array], None]:
            after, strain = step(carry[0])
            return (after, jnp.maximum(carry[1], strain)), None

        gap = sum(shortfall(q, p) for q, p in zip(game._payoffs(now), now))
        after, strain = lax.scan(strained, (now, jnp.zeros_like(gap)), length=substeps)[0]
        return after, (now, gap, strain)

    path, gaps, strains = lax.scan(between_points, first, length=points)[1]
    return path, gaps, lax.stop_gradient(strains.max())
