"""The search of `continuation.py` as a compiled loop, with implicit derivatives."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jteamfp.numerics import continuation
from jteamfp.numerics.continuation import Backend, Equations, LinearSolver
from jteamfp.numerics.joining import end_to_end, largest, stacked, times
from jteamfp.numerics.pytree import choose
from jteamfp.numerics.types import AnyArray, Real

MAX_UNKNOWNS = 4096  # of all teams but the one with most; the linear system has their square

Operator = Callable[[AnyArray], AnyArray]  # a linear map


class Player(NamedTuple):
    """One team. Its unknowns are its payoffs, or with a `basis` the weights of its features.

    Attributes:
        law: its play, given the payoff of each joint action.
        unknowns: how many unknowns it has.
        basis: `[joint action, feature]`, or None.
        bias: what its law adds to the logit of each joint action. It is -inf at a forbidden
            action, to which the law must give probability 0, and whose payoff is then ignored.
    """

    law: Callable[[Array], Array]
    unknowns: int
    basis: Array | None = None
    bias: Real = 0.0

    def spread_out(self, unknowns: Array) -> Array:
        """Return one figure for each joint action, given one for each unknown."""
        if self.basis is None:
            return unknowns
        return times(self.basis, unknowns)


class Guess(NamedTuple):
    """Strategies to search from, if `used`. Of several fixed points, one near them is found."""

    strategies: Sequence[AnyArray]
    used: bool | AnyArray


def fixed_point(
    payoffs: Callable[[Sequence[Array]], Sequence[Array]],
    players: Sequence[Player],
    spread: Array,
    tau: Real,
    guess: Guess | None = None,
) -> tuple[list[Array], Array]:
    """Return strategies at which each player follows its law, and the largest L1 error in that.

    Args:
        payoffs: it returns each player's unknowns, given all the strategies.
        players: the teams.
        spread: the range of the allowed actions' payoffs.
        tau: the lowest temperature, which is infinite if no team responds to payoffs.
        guess: where to search from.
    """
    unit = jnp.where(jnp.isinf(tau), 1 + spread, tau)
    equations = _CompiledEquations(payoffs, players, lax.stop_gradient(unit).astype(spread.dtype))

    def search_from(_error: Operator, blind: Array) -> Array:
        if guess is None:
            first = continuation.begin(equations, blind, spread)
        else:
            first = continuation.begin(equations, blind, spread, guess.strategies, guess.used)
        is_going = functools.partial(continuation.is_going, equations)
        improve = functools.partial(continuation.improve, equations)
        end = lax.while_loop(is_going, improve, first)
        best_so_far = end.anchor.logits / end.anchor.sharpness
        return jnp.where(end.is_done, end.now.logits, best_so_far)

    with jax.default_matmul_precision("highest"):
        blind_play = equations.respond(jnp.zeros(equations.count, spread.dtype))
        blind = lax.stop_gradient(equations.earned(blind_play))
        logits = lax.custom_root(equations.error, blind, search_from, equations.solve_linear)
        strategies = equations.respond(logits)
        residual = jnp.asarray(equations.residual(strategies))
    return strategies, lax.stop_gradient(residual)


def _repeat(count: Array, function: Callable[[Array], Array], value: Array) -> Array:
    return lax.fori_loop(0, count, lambda _, carried: function(carried), value)


class _CompiledEquations(Equations[Player]):
    """Equations whose derivative JAX works out."""

    backend = Backend(
        xp=jnp,
        join=end_to_end,
        largest=largest,
        choose=choose,
        repeat=_repeat,
        stop_gradient=lax.stop_gradient,
    )

    def __init__(
        self,
        payoffs: Callable[[Sequence[Array]], Sequence[Array]],
        players: Sequence[Player],
        unit: Array,
    ) -> None:
        super().__init__(players, unit)
        self._payoffs = payoffs

    def unknowns_against(self, strategies: Sequence[Array]) -> Sequence[Array]:
        return self._payoffs(strategies)

    def linearised(self, logits: Array, sharpness: Real) -> tuple[Array, LinearSolver]:
        error, operator = jax.linearize(functools.partial(self.error, sharpness=sharpness), logits)

        def solve(sides: Sequence[Array]) -> list[Array]:
            # Under vmap, the matrix is built and factorised once for all the sides.
            solve_one = functools.partial(self.solve_linear, operator)
            return list(jax.vmap(solve_one)(stacked(sides)))

        return error, solve

    def solve_linear(self, operator: Operator, side: Array) -> Array:
        """Return the x for which `operator(x) = side`, where `operator` is the error's derivative.

        The largest team is eliminated, so the only matrix formed is over the rest of the unknowns.
        """
        large = self.largest_part
        large_count = large.stop - large.start
        rest_count = self.count - large_count
        if not rest_count:
            return side
        no_large = jnp.zeros(large_count, side.dtype)
        no_rest = jnp.zeros(rest_count, side.dtype)

        def joined(rest: Array, large_part: Array) -> Array:
            return end_to_end([rest[: large.start], large_part, rest[large.start :]])

        def rest_of(vector: AnyArray) -> Array:
            whole = jnp.asarray(vector)
            return end_to_end([whole[: large.start], whole[large.stop :]])

        def completed(rest: Array, large_side: Array) -> Array:
            """Return all the unknowns, with the largest team's solved from the rest."""
            effect_of_rest = operator(joined(rest, no_large))[large]
            return joined(rest, large_side - effect_of_rest)

        def column(direction: Array) -> Array:
            return rest_of(operator(completed(direction, no_large)))

        matrix = jax.vmap(column, out_axes=1)(jnp.eye(rest_count, dtype=side.dtype))
        effect_of_large = operator(joined(no_rest, side[large]))
        reduced_side = rest_of(side) - rest_of(effect_of_large)
        scales = self.row_scales(matrix)
        rest = jnp.linalg.solve(matrix * scales[:, None], reduced_side * scales)
        return completed(rest, side[large])
