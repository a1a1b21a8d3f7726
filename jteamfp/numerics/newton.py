"""The fixed point at which every team plays its long-run response to the others, with implicit derivatives.

The unknowns are *logits*: payoffs in units of the lowest temperature. The search starts where the teams see only a
small share of their payoffs, the *sharpness*, and follows the fixed point while that rises to 1. Each stage predicts
along the path's tangent and corrects by Newton's method. A stage that fails is tried again, half as long.

`host_newton.py` is the same search in NumPy, so a change to its steps belongs in both.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.numerics.indexing import spans
from jteamfp.numerics.joining import end_to_end, largest, stacked, times
from jteamfp.numerics.pytree import choose, is_traced
from jteamfp.numerics.types import Numbers, Scalar

MAX_UNKNOWNS = 4096  # of all teams but the one with most
ITERATIONS = 1500
FOLDS = 30  # times that the path may be lost
LONGEST, SHORTEST = math.log(2), 0.002  # stages, in the logarithm of the sharpness
NEAR = 0.3  # an error in the logits from which the next stage may start
LEAP = 2.0  # a longer correction might land on another branch


class Player(NamedTuple):
    """One team. Its unknowns are its payoffs, or with a `basis` the weights of its features in them."""

    law: Callable[[Array], Array]  # its play, given the payoff of each joint action
    unknowns: int
    basis: Array | None = None  # [joint action, feature]
    bias: Numbers = 0.0  # what its law adds to the logits; -inf at a forbidden action

    def spread_out(self, unknowns: Array) -> Array:
        """One figure for each joint action."""
        return unknowns if self.basis is None else times(self.basis, unknowns)


class Guess(NamedTuple):
    """Strategies to search from, if `used`. Where there are several fixed points, it finds one near them."""

    strategies: Sequence[Numbers]
    used: Scalar


class _Point(NamedTuple):
    logits: Array
    sharpness: Array


class _Search(NamedTuple):
    now: _Point
    anchor: _Point  # the last point on the path
    tangent: Array
    stage: Array  # the length of this stage
    tries: Array  # corrections within it
    error: Array  # before the last one
    folds: Array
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
        return end_to_end([small[: large.start], big, small[large.start :]])

    def cut(x: Array) -> Array:
        return end_to_end([x[: large.start], x[large.stop :]])

    def complete(small: Array, big_rhs: Array) -> Array:
        return join(
            small, big_rhs - operator(join(small, jnp.zeros(big_rhs.shape, rhs.dtype)))[large]
        )

    nothing = jnp.zeros(large.stop - large.start, rhs.dtype)
    matrix = jax.vmap(lambda e: cut(operator(complete(e, nothing))), out_axes=1)(
        jnp.eye(len(rest), dtype=rhs.dtype)
    )
    reduced = cut(rhs) - cut(operator(join(jnp.zeros(len(rest), rhs.dtype), rhs[large])))
    # Nothing depends on an action that is never played. Its row, which a penalty makes huge, must be no pivot.
    idle = (matrix == jnp.eye(len(rest), dtype=rhs.dtype)).all(0)
    scale = lax.stop_gradient(jnp.where(idle, 1e-8, 1) / jnp.abs(matrix).max(1))
    return complete(jnp.linalg.solve(matrix * scale[:, None], reduced * scale), rhs[large])


def _levelled(player: Player, q: Array) -> Array:
    """Return payoffs less the best allowed one, with 0 for the forbidden actions."""
    if not is_traced(player.bias) and np.isfinite(player.bias).all():
        return q - lax.stop_gradient(q.max())
    allowed = jnp.isfinite(player.bias)
    best = jnp.where(allowed, q, -jnp.inf).max()
    return jnp.where(allowed, q - lax.stop_gradient(best), 0)


def _measure(player: Player, error: Array, unknowns: Array) -> Array:
    """One team's error in its logits, beside its likeliest action's. Far below that, only the relative error counts."""
    error, logits = player.spread_out(error), player.spread_out(unknowns) + player.bias
    best = logits.argmax()
    return (jnp.abs(error - error[best]) / (1 + (logits[best] - logits) / 4)).max()


def fixed_point(
    payoffs: Callable[[Sequence[Array]], Sequence[Array]],
    players: Sequence[Player],
    spread: Array,
    tau: Scalar,
    guess: Guess | None = None,
) -> tuple[list[Array], Array]:
    """Strategies at which each player follows its law, and the largest L1 error in that.

    `payoffs` gives each player's unknowns, from the strategies. `spread` is the payoffs' range, and `tau`
    the lowest temperature.
    """
    sizes = [player.unknowns for player in players]
    parts, dtype = spans(sizes), spread.dtype
    large, eps = parts[int(np.argmax(sizes))], jnp.finfo(dtype).eps
    unit = lax.stop_gradient(jnp.where(jnp.isinf(tau), 1 + spread, tau)).astype(dtype)

    def respond(logits: Array) -> list[Array]:
        return [one.law(one.spread_out(logits[part] * unit)) for one, part in zip(players, parts)]

    def levelled(teams: Sequence[Array]) -> Array:
        """End to end, each less its largest, which changes no response and keeps every digit for the best actions."""
        return end_to_end(
            [_levelled(one, q) if one.basis is None else q for one, q in zip(players, teams)]
        )

    def earned(strategies: Sequence[Array]) -> Array:
        return levelled(payoffs(strategies)) / unit

    def error(logits: Array, sharpness: Scalar = 1) -> Array:
        return logits - sharpness * earned(respond(logits))

    def improve(search: _Search) -> _Search:
        logits, sharpness = (
            levelled([search.now.logits[part] for part in parts]),
            search.now.sharpness,
        )
        wrong, operator = jax.linearize(lambda z: error(z, sharpness), logits)
        sides = stacked([wrong, (logits - wrong) / sharpness])
        correction, tangent = jax.vmap(lambda side: _solve_linear(operator, side, large))(sides)
        size, leap = (
            largest([_measure(one, x[p], logits[p]) for one, p in zip(players, parts)])
            for x in (wrong, correction)
        )
        last, corrected = sharpness == 1, _Point(logits - correction, sharpness)
        # Newton halves the error or better until rounding stops it.
        done = last & (
            (size < 4 * eps) | ((size >= search.error / 2) & (size < NEAR / 10) & (leap < 0.003))
        )
        passed = ~last & (size < NEAR) & (leap < NEAR)
        failed = ~done & ~passed & ((search.tries >= jnp.where(last, 10, 4)) | ~(leap < LEAP))
        anchor, tangent = choose(passed, (corrected, tangent), (search.anchor, search.tangent))
        stage = jnp.where(passed, jnp.minimum(1.5 * search.stage, LONGEST), search.stage)
        stage = jnp.where(failed, jnp.log(sharpness / anchor.sharpness) / 2, stage)
        # Outside zero-sum games the path can fold back. Mean dynamics then carry the search to another branch.
        lost = failed & (stage < SHORTEST)
        stage = jnp.where(lost, 0.1, stage)
        sharper = jnp.minimum(1, anchor.sharpness * jnp.exp(stage))
        ahead = anchor.logits + (sharper - anchor.sharpness) * jnp.where(lost, 0, tangent)
        ahead = lax.fori_loop(
            0, jnp.where(lost, 100, 0), lambda _, z: z - 0.2 * error(z, sharper), ahead
        )
        anchor, tangent = choose(lost, (_Point(ahead, sharper), ahead / sharper), (anchor, tangent))
        now, tries, size = choose(
            passed | failed,
            (_Point(ahead, sharper), 0, jnp.inf),
            (choose(done, _Point(logits, sharpness), corrected), search.tries + 1, size),
        )
        return _Search(
            now,
            anchor,
            tangent,
            stage,
            tries,
            size,
            search.folds + lost,
            done,
            search.iteration + 1,
        )

    def going(search: _Search) -> Array:
        hopeful = (search.folds < FOLDS) & jnp.isfinite(search.anchor.logits).all()
        return ~search.done & hopeful & (search.iteration < ITERATIONS)

    def solve(_: object, logits: Array) -> Array:
        faint = jnp.minimum(1, unit / lax.stop_gradient(spread))
        start, anchor = _Point(faint * logits, faint), _Point(faint / 8 * logits, faint / 8)
        if guess is not None:
            given = _Point(lax.stop_gradient(earned(guess.strategies)), jnp.ones_like(faint))
            start, anchor = choose(guess.used, (given, given), (start, anchor))
        stage, never = jnp.asarray(LONGEST, dtype), jnp.asarray(jnp.inf, dtype)
        first = _Search(
            start,
            anchor,
            logits,
            stage,
            jnp.int32(0),
            never,
            jnp.int32(0),
            jnp.asarray(False),
            jnp.int32(0),
        )
        end = lax.while_loop(going, improve, first)
        return jnp.where(end.done, end.now.logits, end.anchor.logits / end.anchor.sharpness)

    with jax.default_matmul_precision("highest"):
        blind = lax.stop_gradient(earned(respond(jnp.zeros(sum(sizes), dtype))))
        strategies = respond(
            lax.custom_root(error, blind, solve, lambda g, rhs: _solve_linear(g, rhs, large))
        )
        distances = [
            jnp.abs(one.law(one.spread_out(q)) - p).sum()
            for one, q, p in zip(players, payoffs(strategies), strategies)
        ]
    return strategies, lax.stop_gradient(largest(distances))
