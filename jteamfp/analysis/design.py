"""Designing a game, by optimisation through its logit equilibrium."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import chex
import jax
import jax.numpy as jnp
from jax import Array, lax

from jteamfp.analysis.limits import logit_equilibrium
from jteamfp.games.base import Game
from jteamfp.games.checks import whole_number
from jteamfp.numerics.pytree import choose
from jteamfp.numerics.types import Real

if TYPE_CHECKING:
    import optax

_MAX_STEPS = 10**7


class Design(NamedTuple):
    """A designed game.

    Attributes:
        params: the best parameters met.
        value: the objective there.
        history: the objective at each step.
        converged: whether the logit equilibrium converged at every step. A step at which it didn't
            is never the best.

    >>> def build(prize):  # one agent, whose first action pays the prize
    ...     return jt.TeamGame.from_potentials([[2]], {(0,): prize * np.array([1.0, 0.0])})
    >>> design = jt.design_game(build, 0.0, lambda game, play: play[0][0], tau=1.0, steps=5)
    >>> bool(design.params > 0), design.history.shape
    (True, (5,))
    """

    params: Any  # a pytree with the structure of the first parameters
    value: Array
    history: Array
    converged: Array


class _Search(NamedTuple):
    """Where the optimisation stands, and the best that it has met."""

    params: chex.ArrayTree
    optimizer_state: chex.ArrayTree
    best_params: chex.ArrayTree
    best_value: Array


def design_game(
    build: Callable[[Any], Game],
    params: Any,
    objective: Callable[[Game, tuple[Array, ...]], Array],
    *,
    tau: Real | Sequence[Real],
    optimizer: "optax.GradientTransformation | None" = None,
    steps: int = 200,
) -> Design:
    """Maximise `objective(game, strategies)` over `params`, and return the best design met.

    The game is `build(params)`, and the strategies are its logit equilibrium. `params` is any
    pytree. Put constraints into `build`, as the softmax below spreads a budget of 2 over three
    gates.

    `optimizer` is an Optax optimiser, by default `optax.adam(0.05)`. It minimises minus the
    objective, and gets that value and function if it asks, as `lbfgs` and `reduce_on_plateau` do.
    So the `f_min` of `polyak_sgd` is minus an upper bound on the objective.

    >>> worth = np.array([1.0, 2.0, 4.0])
    >>> def build(x):
    ...     values = worth / (1 + 2 * jax.nn.softmax(x))
    ...     return jt.catalog.airport(gates=3, intruders=2, values=values)
    >>> def objective(game, strategies):
    ...     return jt.team_values(game, strategies)[0]
    >>> design = jt.design_game(build, np.zeros(3), objective, tau=0.2)
    >>> bool(design.value > design.history[0])
    True
    """
    import optax  # slow to load, and needed only here

    steps = whole_number(steps, "steps", 1, _MAX_STEPS)
    if optimizer is None:
        optimizer = optax.adam(0.05)

    def cost_and_convergence(params: chex.ArrayTree) -> tuple[Array, Array]:
        game = build(params)
        equilibrium = logit_equilibrium(game, tau)
        strategies = tuple(jnp.asarray(strategy) for strategy in equilibrium.strategies)
        return -objective(game, strategies), jnp.asarray(equilibrium.converged)

    def cost_at(params: chex.ArrayTree) -> Array:
        cost, _ = cost_and_convergence(params)
        return cost

    def step(now: _Search, _: None) -> tuple[_Search, tuple[Array, Array]]:
        evaluate = jax.value_and_grad(cost_and_convergence, has_aux=True)
        (cost, converged), gradient = evaluate(now.params)
        value = -cost
        is_best = converged & (value > now.best_value)
        updates, state = _update(optimizer, gradient, now, cost, cost_at)
        after = _Search(
            params=optax.apply_updates(now.params, updates),
            optimizer_state=state,
            best_params=choose(is_best, now.params, now.best_params),
            best_value=jnp.where(is_best, value, now.best_value),
        )
        return after, (value, converged)

    first = jax.tree.map(_as_float, params)
    start = _Search(first, optimizer.init(first), first, best_value=_as_float(-jnp.inf))
    end, (history, converged) = lax.scan(step, start, length=steps)
    return Design(end.best_params, end.best_value, history, converged.all())


def _as_float(leaf: Real) -> Array:
    return jnp.asarray(leaf, float)


def _update(
    optimizer: "optax.GradientTransformation",
    gradient: chex.ArrayTree,
    now: _Search,
    cost: Array,
    cost_at: Callable[[chex.ArrayTree], Array],
) -> tuple[chex.ArrayTree, chex.ArrayTree]:
    """Return an optimiser's updates and its next state, given whatever it needs beside a gradient.

    A chain of optimisers hides its members' signatures, and some refuse a keyword that they don't
    use. So Optax's conventions are tried in turn, once, while the step is traced.
    """

    def gradient_at(params: chex.ArrayTree, _: object) -> chex.ArrayTree:
        return jax.grad(cost_at)(params)

    conventions: list[dict[str, object]] = [
        {},
        {"value": cost},  # Polyak steps, plateaus
        {"value": cost, "grad": gradient, "value_fn": cost_at},  # line searches
        {"value": cost, "obj_fn": cost_at},  # Sophia
        {"grad_fn": gradient_at},  # SAM
    ]
    errors = []
    for extras in conventions:
        try:
            return optimizer.update(gradient, now.optimizer_state, now.params, **extras)
        except (TypeError, ValueError) as error:
            errors.append(error)
    raise ValueError(
        f"the optimizer's update failed ({errors[0]!s:.300}); use one that needs no more than the "
        "gradient, the value and the function, such as optax.adam(0.05)"
    ) from errors[0]
