"""Optimisation through the logit equilibrium, with Optax: fit a temperature, or design a game."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.analysis.limits import in_float64, logit_equilibrium, repeated_only
from jteamfp.games.checks import as_table, is_sequence, real_number, whole_number
from jteamfp.games.dense import TeamGame
from jteamfp.games.roster import Game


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
def _surprise(log_tau: Array, game: TeamGame, shares: list[Array]) -> Array:
    """The negative log likelihood of one observation; inf where there is no equilibrium to go by."""
    tau = jnp.exp(log_tau)
    equilibrium = logit_equilibrium(game, tau)
    logs = [jax.nn.log_softmax(q / tau) for q in game._payoffs(equilibrium.strategies)]
    return jnp.where(equilibrium.converged, -sum((share * log).sum() for share, log in zip(shares, logs)), jnp.inf)


_surprise_slope = jax.jit(jax.grad(_surprise))


def fit_temperature(game: Game, counts: Any, *, correlation_time: float = 1.0) -> Fit:
    """The tau that maximises sum over m and a of counts[m][a] * log pi_tau^m(a), pi_tau the logit equilibrium.

    `counts` holds, for each team, how often each joint action was seen. The error bar assumes that every
    `correlation_time` observations are worth one independent draw from the equilibrium. The default, 1, is
    right for one observation from each of many runs. Steps within one run are not independent: for those,
    about twice the largest `relaxation_time` is a fair value, and early steps bias the estimate besides.

    >>> game = jt.catalog.oneill()
    >>> counts = [1000 * np.asarray(p) for p in jt.logit_equilibrium(game, 0.5).strategies]
    >>> round(jt.fit_temperature(game, counts).tau, 3)
    0.5
    """
    import optax

    dense = repeated_only(game, "fitting tau to counts")._centred()
    if not is_sequence(counts) or len(counts) != len(dense.actions):
        raise ValueError(f"counts must hold one vector for each of the {len(dense.actions)} teams")
    counts = [
        as_table(c, (n,), f"counts[{m}]", "a count a joint action")
        for m, (c, n) in enumerate(zip(counts, dense.joint_sizes))
    ]
    total = sum(c.sum() for c in counts)
    spread = max((np.ptp(table) for table in dense.potentials.values()), default=0)
    if min(c.min() for c in counts) < 0 or total == 0 or spread == 0:
        raise ValueError("to fit tau, give counts of 0 or more, not all 0, in a game whose actions' payoffs differ")
    effective = total / real_number(correlation_time, "correlation_time")
    with in_float64():
        args = dense, [c / total for c in counts]
        # The likelihood can have several peaks, so start from the best of a coarse search.
        grid = np.log(spread * np.geomspace(1e-3, 100, 61))
        best = int(np.argmin([_surprise(x, *args) for x in grid]))
        x, width = grid[best], grid[1] - grid[0]
        optimizer = optax.rprop(width / 2, eta_plus=1.0, min_step_size=1e-12)  # halves its step at each overshoot
        state = optimizer.init(jnp.asarray(x))
        for _ in range(80 if 0 < best < len(grid) - 1 else 0):
            move, state = optimizer.update(_surprise_slope(x, *args), state)
            x = x + np.float64(move)
        slope, curve = (
            float(_surprise_slope(x, *args)),
            float(_surprise_slope(x + 1e-4, *args) - _surprise_slope(x - 1e-4, *args)) / 2e-4,
        )
        found = bool(0 < best < len(grid) - 1 and curve > 1e-12 and abs(slope) < 1e-4 * curve)
        error = np.exp(x) / np.sqrt(curve * effective) if found else np.inf
        return Fit(float(np.exp(x)), float(error), -float(total * _surprise(x, *args)), found)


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

    params: Any
    value: Array
    history: Array
    converged: Array


def design_game(
    build: Callable[[Any], Game],
    params: Any,
    objective: Callable[[Any, tuple[Array, ...]], Array],
    *,
    tau: Any,
    optimizer: Any = None,
    steps: int = 200,
) -> Design:
    """Maximise `objective(game, strategies)` over `params`, for `game = build(params)` at its logit equilibrium.

    `params` is any pytree, and `optimizer` any first-order Optax optimiser, by default `optax.adam(0.05)`.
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

    def loss(params: Any) -> tuple[Array, Array]:
        game = build(params)
        equilibrium = logit_equilibrium(game, tau)
        return -objective(game, equilibrium.strategies), equilibrium.converged

    def step(carry: tuple[Any, ...], _: None) -> tuple[tuple[Any, ...], tuple[Array, Array]]:
        params, state, best = carry
        (cost, converged), slope = jax.value_and_grad(loss, has_aux=True)(params)
        better = converged & (-cost > best[1])
        best = jax.tree.map(lambda new, old: jnp.where(better, new, old), (params, -cost), best)
        move, state = optimizer.update(slope, state, params)
        return (optax.apply_updates(params, move), state, best), (-cost, converged)

    start = first, optimizer.init(first), (first, jnp.asarray(-jnp.inf, float))
    (_, _, best), (history, converged) = lax.scan(step, start, length=whole_number(steps, "steps", 1, 10**7))
    return Design(best[0], best[1], history, converged.all())
