"""The mean dynamics: the late drift of Team-FP's beliefs."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
from jax import Array, lax

from jteamfp.analysis.limits import temperatures
from jteamfp.games.base import Game
from jteamfp.games.checks import check_size, real_number, whole_number
from jteamfp.learning.long_run import OneAtATime
from jteamfp.numerics.pytree import is_traced
from jteamfp.numerics.types import AnyArray, Real
from jteamfp.seam.form import Form, Strategies
from jteamfp.seam.registry import form_of
from jteamfp.seam.repeated import RepeatedForm

Profile: TypeAlias = list[Array]  # a vector over joint actions for each team

_LONGEST_STEP = 0.25  # at any tau: beliefs forget at rate 1, and longer steps overshoot that
_MAX_SUBSTEPS = 10**9

# A step's *strain* is its length times how sharply the teams' responses turn. Past 1 the step is
# inaccurate, and past this it is unstable.
_UNSTABLE_STRAIN = 5


class Trajectory(NamedTuple):
    """A path of the mean dynamics.

    Attributes:
        times: `[time]`.
        strategies: `[time, joint action]` for each team.
        tng: `[time]`: the Team-Nash gap.

    >>> path = jt.mean_dynamics(jt.catalog.oneill(), 0.1, duration=2, points=3)
    >>> path.times.tolist(), path.strategies[0].shape
    ([0.0, 1.0, 2.0], (3, 4))
    """

    times: Array
    strategies: tuple[Array, ...]
    tng: Array


class _Solution(NamedTuple):
    """The strategies and the gap at each point, and the largest strain of any step."""

    strategies: Profile
    gaps: Array
    strain: Array


def mean_dynamics(
    game: Game,
    tau: Real | Sequence[Real],
    *,
    duration: float = 10.0,
    points: int = 101,
    beliefs: Strategies | None = None,
    dt: float = 0.01,
) -> Trajectory:
    """Return a path of the smoothed best-response dynamics, from `beliefs`:

        d pi^m / dt = BR(phi^m(., pi^-m)) - pi^m

    It is the late drift of Team-FP's beliefs, once teams mix much faster than beliefs move. It
    ignores the time that a team takes to mix. So it is not the mean of a finite run, and its slope
    may have the other sign: for that, use `expectation`.

    With step size 1 / (k + 1), time is the logarithm of the step. The path is differentiable in
    tau, the payoffs and `beliefs`, which by default are uniform over the allowed actions.

    It is given at `points` even times. It is integrated by classical Runge-Kutta with steps of at
    most `dt`, and with shorter ones where accuracy needs them. Steps longer than 5 tau over the
    range of the payoffs in play are refused as unstable. Under jit, vmap or grad they give NaN.

    >>> path = jt.mean_dynamics(jt.catalog.team_rps(), 0.1, duration=20)
    >>> round(float(path.tng[-1]), 3)
    0.058
    """
    form = centred_tables(game, "the mean dynamics")
    taus = temperatures(game, tau)
    points = whole_number(points, "points", 2)
    check_size(points * sum(form.widths), "the trajectory", "ask for fewer points")
    interval = real_number(duration, "duration") / (points - 1)
    longest = min(real_number(dt, "dt"), _LONGEST_STEP)
    substeps = math.ceil(interval / longest - 1e-9)  # rounding must not add a step
    substeps = whole_number(substeps, "the steps between points", 1, _MAX_SUBSTEPS)
    first = _first_beliefs(form, beliefs)

    strategies, gaps, strain = _integrate(form, taus, first, interval, substeps, points)
    if is_traced(strain):
        one_or_nan = jnp.where(strain > _UNSTABLE_STRAIN, jnp.nan, 1)
        strategies = [path * one_or_nan for path in strategies]
        gaps = gaps * one_or_nan
    elif strain > _UNSTABLE_STRAIN:
        safe = interval / substeps / float(strain)
        raise ValueError(f"steps of dt={dt:g} are unstable at this tau; pass dt={safe:.2g} or less")
    elif strain > 1:
        substeps *= math.ceil(strain)
        strategies, gaps, _ = _integrate(form, taus, first, interval, substeps, points)
    return Trajectory(times=jnp.arange(points) * interval, strategies=tuple(strategies), tng=gaps)


def centred_tables(game: Game, what: str) -> RepeatedForm:
    """Return the game's form with centred tables over joint actions, for the analysis `what`."""
    form = form_of(game).listed(what)
    assert isinstance(form, RepeatedForm)
    return form.centred()


def uniform_over_allowed(form: Form) -> list[AnyArray]:
    """Return the strategies of agents who play uniformly, given that their team's is allowed."""
    if form.allowed is None:
        return list(form.uniform())
    strategies = []
    for uniform, mask in zip(form.uniform(), form.allowed):
        kept = mask * uniform
        strategies.append(kept / kept.sum(axis=-1, keepdims=True))
    return strategies


def _first_beliefs(form: Form, beliefs: Strategies | None) -> list[AnyArray]:
    if beliefs is None:
        return uniform_over_allowed(form)
    given = form.as_strategies(beliefs, "beliefs")
    return [form.playable(team, belief, f"beliefs[{team}]") for team, belief in enumerate(given)]


@jax.jit(static_argnums=(4, 5))
def _integrate(
    form: RepeatedForm,
    taus: list[Array],
    first: Profile,
    interval: Array,
    substeps: int,
    points: int,
) -> _Solution:
    """Return the path at `points` times, `interval` apart, with `substeps` steps between two."""
    dt = interval / substeps
    sharpness = [swings / tau for swings, tau in zip(form.swings(), taus)]

    def responses_to(beliefs: Profile) -> Profile:
        responses = []
        for team, tau, payoffs in zip(form.features, taus, form.joint_payoffs(beliefs)):
            responses.append(team.long_run_law(payoffs, OneAtATime(team.team, tau)))
        return responses

    def drift_at(beliefs: Profile) -> Profile:
        return _moved(responses_to(beliefs), beliefs, -1)

    def runge_kutta_step(beliefs: Profile) -> tuple[Profile, Array]:
        responses = responses_to(beliefs)
        k1 = _moved(responses, beliefs, -1)
        k2 = drift_at(_moved(beliefs, k1, dt / 2))
        k3 = drift_at(_moved(beliefs, k2, dt / 2))
        k4 = drift_at(_moved(beliefs, k3, dt))
        slopes = jax.tree.map(_runge_kutta_sum, k1, k2, k3, k4)

        turning = [(sharp * response).sum() for sharp, response in zip(sharpness, responses)]
        strain = dt * jnp.stack(turning).max()
        return _moved(beliefs, slopes, dt / 6), strain

    def strained_step(carry: tuple[Profile, Array], _: None) -> tuple[tuple[Profile, Array], None]:
        beliefs, largest_strain = carry
        after, strain = runge_kutta_step(beliefs)
        return (after, jnp.maximum(largest_strain, strain)), None

    def to_next_point(beliefs: Profile, _: None) -> tuple[Profile, _Solution]:
        gap = form.gaps(beliefs).sum()
        no_strain = jnp.zeros_like(gap)
        (after, strain), _ = lax.scan(strained_step, (beliefs, no_strain), length=substeps)
        return after, _Solution(beliefs, gap, strain)

    _, path = lax.scan(to_next_point, first, length=points)
    return path._replace(strain=lax.stop_gradient(path.strain.max()))


def _moved(start: Profile, direction: Profile, distance: Real) -> Profile:
    """Return `start + distance * direction`, for each team."""
    return [point + distance * slope for point, slope in zip(start, direction)]


def _runge_kutta_sum(k1: Array, k2: Array, k3: Array, k4: Array) -> Array:
    return k1 + 2 * k2 + 2 * k3 + k4
