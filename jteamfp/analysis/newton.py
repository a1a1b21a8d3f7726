"""The fixed point at which every team plays its long-run response to the others, with implicit derivatives."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.games.roster import spans

MAX_UNKNOWNS = 4096  # joint actions of all teams but the largest
_ITERATIONS = 300
_DAMPING = (1, 0.5, 0.2, 0.05, 0.01)
_COOLING = 2.0

Laws = Sequence[Callable[[Array], Array]]


class _Search(NamedTuple):
    y: Array
    sharpness: Array  # the share of the payoffs that the teams see: 1 at the true temperature
    done: Array
    iteration: Array


def _solve_linear(operator: Callable[[Array], Array], rhs: Array, large: slice) -> Array:
    """Solve operator(x) = rhs, where the operator is the identity on the block `large`.

    A team's payoffs don't depend on its own strategy, so the largest team drops out of the system.
    """
    rest = np.r_[0 : large.start, large.stop : len(rhs)]
    if not len(rest):
        return rhs

    def join(small: Array, big: Array) -> Array:
        return jnp.concatenate([small[: large.start], big, small[large.start :]])

    def cut(x: Array) -> Array:
        return jnp.concatenate([x[: large.start], x[large.stop :]])

    def complete(small: Array, big_rhs: Array) -> Array:
        return join(small, big_rhs - operator(join(small, jnp.zeros(big_rhs.shape, rhs.dtype)))[large])

    nothing = jnp.zeros(large.stop - large.start, rhs.dtype)
    matrix = jax.vmap(lambda e: cut(operator(complete(e, nothing))), out_axes=1)(jnp.eye(len(rest), dtype=rhs.dtype))
    reduced = cut(rhs) - cut(operator(join(jnp.zeros(len(rest), rhs.dtype), rhs[large])))
    return complete(jnp.linalg.solve(matrix, reduced), rhs[large])


def fixed_point(
    payoffs: Callable[[list[Array]], Sequence[Array]], laws: Laws, sizes: Sequence[int], spread: Any, tau: Any
) -> tuple[list[Array], Array]:
    """Strategies with `strategies[m] == laws[m](payoffs(strategies)[m])`, and the largest L1 error in that.

    Damped Newton steps on the payoffs, in units of `spread`, while the temperature falls from `spread` to the
    lowest true one, `tau`.
    """
    parts = spans(sizes)
    large = parts[int(np.argmax(sizes))]
    spread = lax.stop_gradient(jnp.where(spread > 0, spread, 1))
    coldness = lax.stop_gradient(spread / tau)

    def respond(y: Array) -> list[Array]:
        return [law(y[part] * spread) for law, part in zip(laws, parts)]

    def error(y: Array, sharpness: Any = 1) -> Array:
        return y - jnp.concatenate(payoffs(respond(y * sharpness))) / spread

    def improve(search: _Search) -> _Search:
        y, sharpness = search.y, search.sharpness
        now, operator = jax.linearize(lambda y: error(y, sharpness), y)
        tries = y[None, :] - jnp.array(_DAMPING, y.dtype)[:, None] * _solve_linear(operator, now, large)[None, :]
        sizes = jnp.linalg.norm(jax.vmap(error, (0, None))(tries, sharpness), axis=1)
        sizes = jnp.where(jnp.isnan(sizes), jnp.inf, sizes)
        before, after = jnp.linalg.norm(now), sizes.min()
        y, size = jnp.where(after < before, tries[sizes.argmin()], y), jnp.minimum(after, before)
        eps, logit_error = jnp.finfo(y.dtype).eps, size * sharpness * coldness
        # Newton halves the error or better until rounding stops it.
        done = (sharpness == 1) & ((logit_error < 8 * eps) | ((after >= before / 2) & (size < 100 * eps)))
        # Outside zero-sum games the path can fold back. Mean dynamics then carry the search to another branch.
        lost = ~done & (after > 0.995 * before) & (size >= 100 * eps)
        y = lax.fori_loop(0, jnp.where(lost, 50, 0), lambda _, y: y - 0.2 * error(y, sharpness), y)
        cooler = jnp.where(logit_error < 0.5, jnp.minimum(1, sharpness * _COOLING), sharpness)
        return _Search(y, cooler, done | ~jnp.isfinite(before), search.iteration + 1)

    def solve(_: Any, y: Array) -> Array:
        first = _Search(y, jnp.minimum(1, 4 / coldness).astype(y.dtype), jnp.asarray(False), jnp.int32(0))
        return lax.while_loop(lambda s: ~s.done & (s.iteration < _ITERATIONS), improve, first).y

    with jax.default_matmul_precision("highest"):
        guess = lax.stop_gradient(-error(jnp.zeros(sum(sizes), spread.dtype)))
        strategies = respond(lax.custom_root(error, guess, solve, lambda g, rhs: _solve_linear(g, rhs, large)))
        distances = [jnp.abs(law(q) - p).sum() for law, q, p in zip(laws, payoffs(strategies), strategies)]
    return strategies, lax.stop_gradient(jnp.stack(distances).max())
