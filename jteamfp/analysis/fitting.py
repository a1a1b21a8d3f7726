"""Optimisation through the logit equilibrium: fit a temperature, or design a game."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.analysis.limits import logit_equilibrium
from jteamfp.forms.tables.answers import rest_point
from jteamfp.forms.tables.factored import spread
from jteamfp.forms.tables.game import TeamGame
from jteamfp.games.base import Game
from jteamfp.games.checks import as_table, is_sequence, real_number, whole_number
from jteamfp.games.magnitudes import ordinary
from jteamfp.games.strategies import check_game
from jteamfp.learning.long_run import OneAtATime
from jteamfp.numerics.newton import Guess
from jteamfp.numerics.pytree import in_float64
from jteamfp.numerics.types import Numbers, Scalar, Tree, Unchecked
from jteamfp.seam.learners import teams_of

_SPACING = 0.2  # of the coarse search, in the logarithm of tau


class Fit(NamedTuple):
    """A fitted temperature.

    Attributes:
        tau: the estimate.
        error: its standard error, from the curvature of the log likelihood.
        log_likelihood: at `tau`.
        converged: false if the likelihood has no maximum from 0.001 to 100 times the payoffs' range.

    >>> jt.Fit._fields
    ('tau', 'error', 'log_likelihood', 'converged')
    """

    tau: float
    error: float
    log_likelihood: float
    converged: bool


@jax.jit
@functools.partial(jax.value_and_grad, has_aux=True)
def _surprise(
    log_tau: Array, game: TeamGame, shares: list[Numbers], guess: Guess
) -> tuple[Array, Sequence[Array]]:
    """The negative log likelihood of one observation, inf where there is no equilibrium; and the equilibrium."""
    tau = jnp.exp(log_tau)
    strategies, residual = rest_point(
        game, [OneAtATime(team, tau) for team in teams_of(game)], guess
    )
    logs = [
        jax.nn.log_softmax(q / tau + team.log_multiplicity)
        for team, q in zip(teams_of(game), game._payoffs(strategies))
    ]
    return jnp.where(
        residual < 1e-6, -sum((share * log).sum() for share, log in zip(shares, logs)), jnp.inf
    ), strategies


class _Candidate(NamedTuple):
    """One equilibrium at one temperature, as an account of the data."""

    surprise: float
    slope: float
    log_tau: float
    strategies: Sequence[Array]


def _candidate(
    log_tau: float, game: TeamGame, shares: list[Numbers], near: Sequence[Numbers] | None
) -> _Candidate:
    guess = Guess([np.asarray(p) for p in near or shares], near is not None)
    (surprise, strategies), slope = _surprise(np.float64(log_tau), game, shares, guess)
    return _Candidate(float(np.nan_to_num(surprise, nan=np.inf)), float(slope), log_tau, strategies)


def _own_temperature(game: TeamGame, shares: list[Numbers], low: float, high: float) -> float:
    """The log of the tau at which the data best answer themselves. Their branch is there, however short it is."""
    from scipy import optimize, special

    pairs = list(zip(teams_of(game), shares, game._payoffs(shares)))

    def excess(log_tau: float) -> float:
        return float(
            sum(
                (special.softmax(q / np.exp(log_tau) + team.log_multiplicity) - p) @ q
                for team, p, q in pairs
            )
        )

    return optimize.brentq(excess, low, high) if excess(low) > 0 > excess(high) else low


def fit_temperature(game: Game, counts: Unchecked, *, correlation_time: float = 1.0) -> Fit:
    """The tau that maximises sum over m and a of counts[m][a] * log pi_tau^m(a), pi_tau the logit equilibrium.

    Where a game has several equilibria at one tau, it is the likeliest of those near the data and the one that
    `logit_equilibrium` finds.

    `counts` holds, for each team, how often each joint action was seen. The error bar assumes that every
    `correlation_time` observations are worth one independent draw from the equilibrium. The default, 1, is
    right for one observation from each of many runs. Steps within one run are not independent: for those,
    about twice the largest `relaxation_time` is a fair value, and early steps bias the estimate besides.

    >>> game = jt.catalog.oneill()
    >>> counts = [1000 * np.asarray(p) for p in jt.logit_equilibrium(game, 0.5).strategies]
    >>> round(jt.fit_temperature(game, counts).tau, 3)
    0.5
    """
    check_game(game)
    dense = game._repeated("fitting tau to counts")._centred()
    if not is_sequence(counts) or len(counts) != len(dense.actions):
        raise ValueError(f"counts must hold one vector for each of the {len(dense.actions)} teams")
    counts = [
        as_table(c, (n,), f"counts[{m}]", "a count a joint action")
        for m, (c, n) in enumerate(zip(counts, dense.joint_sizes))
    ]
    total = sum(c.sum() for c in counts)
    widest = max(map(spread, dense.potentials.values()), default=0)
    if min(c.min() for c in counts) < 0 or total == 0 or widest == 0:
        raise ValueError(
            "to fit tau, give counts of 0 or more, not all 0, in a game whose actions' payoffs differ"
        )
    effective = total / real_number(correlation_time, "correlation_time")
    shares = [c / total for c in counts]
    # Each team's play, for a guess; uniform for one that wasn't seen.
    seen = [c / c.sum() if c.any() else uniform for c, uniform in zip(counts, dense._uniform())]
    low, high = np.log(1e-3 * ordinary(dense._samples())), np.log(100 * widest)
    grid = [*np.arange(low, high, _SPACING), high, _own_temperature(dense, seen, low, high)]
    with in_float64():
        # The likelihood can have several peaks, on several branches, so start from the best of a coarse search.
        coarse = [_candidate(x, dense, shares, near) for x in grid for near in (None, seen)]
        best, stride = min(coarse, key=lambda one: one.surprise), _SPACING / 2
        while stride > 1e-9 and low < best.log_tau < high:
            tried = _candidate(
                best.log_tau - np.sign(best.slope) * stride, dense, shares, best.strategies
            )
            best, stride = (tried, stride) if tried.surprise < best.surprise else (best, stride / 2)
        colder, warmer = (
            _candidate(best.log_tau + h, dense, shares, best.strategies) for h in (-1e-5, 1e-5)
        )
    curve, tau = (warmer.slope - colder.slope) / 2e-5, float(np.exp(best.log_tau))
    found = bool(
        low < best.log_tau < high and curve > 1e-9 and abs(best.slope) < 1e-4 * min(curve, 1e3)
    )
    return Fit(
        tau,
        float(tau / np.sqrt(curve * effective)) if found else np.inf,
        -float(total * best.surprise),
        found,
    )


class Design(NamedTuple):
    """A designed game.

    Attributes:
        params: the best parameters met.
        value: the objective there.
        history: the objective at each step.
        converged: whether the logit equilibrium converged at every step. Other steps are never the best.

    >>> jt.Design._fields
    ('params', 'value', 'history', 'converged')
    """

    params: Tree
    value: Array
    history: Array
    converged: Array


def _update(
    optimizer: Unchecked, slope: Tree, state: Tree, params: Tree, cost: Array, cost_at: Callable
) -> Tree:
    """An optimiser's move and new state, given what more it needs than the gradient.

    A chain hides its members' signatures, and some refuse a keyword that they don't use. So Optax's conventions are
    tried in turn, once, while the step is traced.
    """
    conventions: list[dict[str, Tree]] = [
        {},
        {"value": cost},  # Polyak steps, plateaus
        {"value": cost, "grad": slope, "value_fn": cost_at},  # line searches
        {"value": cost, "obj_fn": cost_at},  # Sophia
        {"grad_fn": lambda params, _: jax.grad(cost_at)(params)},  # SAM
    ]
    errors = []
    for extras in conventions:
        try:
            return optimizer.update(slope, state, params, **extras)
        except (TypeError, ValueError) as error:
            errors.append(error)
    raise ValueError(
        f"the optimizer's update failed ({errors[0]!s:.300}); use one that needs no more than the gradient, the value "
        "and the function, such as optax.adam(0.05)"
    ) from errors[0]


def design_game(
    build: Callable[[Tree], Game],
    params: Tree,
    objective: Callable[[Game, tuple[Array, ...]], Array],
    *,
    tau: Scalar,
    optimizer: Unchecked = None,
    steps: int = 200,
) -> Design:
    """Maximise `objective(game, strategies)` over `params`, for `game = build(params)` at its logit equilibrium.

    `params` is any pytree, and `optimizer` an Optax optimiser, by default `optax.adam(0.05)`. It minimises minus
    the objective, and gets that value and function if it asks, as `lbfgs` and `reduce_on_plateau` do. So the `f_min` of
    `polyak_sgd` is minus an upper bound on the objective.
    Put constraints into `build`, as the softmax here spreads a budget of 2 over three gates.

    >>> worth = np.array([1.0, 2.0, 4.0])
    >>> def build(x):
    ...     return jt.catalog.airport(gates=3, intruders=2, values=worth / (1 + 2 * jax.nn.softmax(x)))
    >>> design = jt.design_game(build, np.zeros(3), lambda game, s: jt.team_values(game, s)[0], tau=0.2)
    >>> bool(design.value > design.history[0])
    True
    """
    import optax

    optimizer = optax.adam(0.05) if optimizer is None else optimizer
    first = jax.tree.map(lambda leaf: jnp.asarray(leaf, float), params)

    def loss(params: Tree) -> tuple[Array, Array]:
        game = build(params)
        equilibrium = logit_equilibrium(game, tau)
        return -objective(game, equilibrium.strategies), equilibrium.converged

    def step(
        carry: tuple[Numbers, ...], _: None
    ) -> tuple[tuple[Numbers, ...], tuple[Array, Array]]:
        params, state, best = carry
        (cost, converged), slope = jax.value_and_grad(loss, has_aux=True)(params)
        better = converged & (-cost > best[1])
        best = jax.tree.map(lambda new, old: jnp.where(better, new, old), (params, -cost), best)
        move, state = _update(optimizer, slope, state, params, cost, lambda params: loss(params)[0])
        return (optax.apply_updates(params, move), state, best), (-cost, converged)

    start = first, optimizer.init(first), (first, jnp.asarray(-jnp.inf, float))
    (_, _, best), (history, converged) = lax.scan(
        step, start, length=whole_number(steps, "steps", 1, 10**7)
    )
    return Design(best[0], best[1], history, converged.all())
