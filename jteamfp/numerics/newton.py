"""The searches of `continuation.py` and `arc_length.py`, compiled, with implicit derivatives."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.linalg import lu_factor, lu_solve

from jteamfp.numerics import arc_length, continuation
from jteamfp.numerics.continuation import Backend, Equations, LinearSolver, Search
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
    may_bend: bool | AnyArray = False,
) -> tuple[list[Array], Array]:
    """Return strategies at which each player follows its law, and the largest L1 error in that.

    Args:
        payoffs: it returns each player's unknowns, given all the strategies.
        players: the teams.
        spread: the range of the allowed actions' payoffs.
        tau: the lowest temperature, which is infinite if no team responds to payoffs.
        guess: where to search from.
        may_bend: whether there may be several fixed points, so that the principal branch must be
            followed by arc length. It may be traced. A plain False spares compiling that search.
    """
    unit = jnp.where(jnp.isinf(tau), 1 + spread, tau)
    equations = _CompiledEquations(payoffs, players, lax.stop_gradient(unit).astype(spread.dtype))

    def search_from(_error: Operator, blind: Array) -> Array:
        if guess is None:
            first = continuation.begin(equations, blind, spread)
        else:
            first = continuation.begin(equations, blind, spread, guess.strategies, guess.used)
        if may_bend is not False:
            is_guessed = guess is not None and guess.used
            is_wanted = jnp.logical_and(may_bend, jnp.logical_not(is_guessed))
            first = along_the_branch(equations, first, spread, is_wanted)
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


def along_the_branch(
    equations: Equations, search: Search, spread: Array, is_wanted: Array
) -> Search:
    """Return the search as far along the principal branch as that can be followed, if wanted."""
    origin = jnp.zeros_like(search.now.logits)
    faint = equations.unit / lax.stop_gradient(spread)
    path = arc_length.Path(origin, faint, arc_length.affordable_iterations(equations))

    def is_going(arc: arc_length.Arc) -> Array:
        return is_wanted & arc_length.is_going(equations, path, arc)

    improve = functools.partial(arc_length.improve, equations, path)
    arc = lax.while_loop(is_going, improve, arc_length.begin(equations, path))
    return choose(arc.anchor.sharpness > 0, continuation.taken_up(search, arc.anchor), search)


def _repeat(count: Array, function: Callable[[Array], Array], value: Array) -> Array:
    return lax.fori_loop(0, count, lambda _, carried: function(carried), value)


BACKEND = Backend(
    xp=jnp,
    join=end_to_end,
    largest=largest,
    choose=choose,
    repeat=_repeat,
    stop_gradient=lax.stop_gradient,
)


class _CompiledEquations(Equations[Player]):
    """Equations whose derivative JAX works out."""

    backend = BACKEND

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

    def linearised_with_sign(
        self, logits: Array, sharpness: Real
    ) -> tuple[Array, LinearSolver, Array]:
        error, operator = jax.linearize(functools.partial(self.error, sharpness=sharpness), logits)
        system = _Reduced(self, operator, logits.dtype)
        if not system.size:
            return error, list, jnp.ones((), logits.dtype)
        matrix = system.matrix()
        scales = self.row_scales(matrix)
        factors, pivots = lu_factor(matrix * scales[:, None])

        def solve_one(side: Array) -> Array:
            rest = lu_solve((factors, pivots), system.reduced(side) * scales)
            return system.completed(rest, side)

        def solve(sides: Sequence[Array]) -> list[Array]:
            return list(jax.vmap(solve_one)(stacked(sides)))

        # Each exchange of rows changes the determinant's sign, and so does each negative pivot.
        exchanges = (pivots != jnp.arange(system.size)).sum()
        changes = exchanges + (jnp.diagonal(factors) < 0).sum()
        return error, solve, (1 - 2 * (changes % 2)).astype(logits.dtype)

    def solve_linear(self, operator: Operator, side: Array) -> Array:
        """Return the x for which `operator(x) = side`, where that is the error's derivative."""
        system = _Reduced(self, operator, side.dtype)
        if not system.size:
            return side
        matrix = system.matrix()
        scales = self.row_scales(matrix)
        rest = jnp.linalg.solve(matrix * scales[:, None], system.reduced(side) * scales)
        return system.completed(rest, side)


class _Reduced:
    """The system `operator(x) = side` with the largest team eliminated.

    The only matrix formed is over the rest of the unknowns, of which there are `size`.
    """

    def __init__(self, equations: Equations, operator: Operator, dtype: np.dtype) -> None:
        self._operator = operator
        self._large = equations.largest_part
        self._dtype = dtype
        self.size = equations.count - (self._large.stop - self._large.start)
        self._count = equations.count

    def matrix(self) -> Array:
        """Return `[size, size]`: the reduced matrix, whose determinant is the whole one's."""
        no_side = jnp.zeros(self._count, self._dtype)

        def column(direction: Array) -> Array:
            return self._rest_of(self._operator(self.completed(direction, no_side)))

        return jax.vmap(column, out_axes=1)(jnp.eye(self.size, dtype=self._dtype))

    def reduced(self, side: Array) -> Array:
        """Return `[size]`: the right-hand side of the reduced system."""
        no_rest = jnp.zeros(self.size, self._dtype)
        effect_of_large = self._operator(self._joined(no_rest, side[self._large]))
        return self._rest_of(side) - self._rest_of(effect_of_large)

    def completed(self, rest: Array, side: Array) -> Array:
        """Return all the unknowns, with the largest team's solved from the rest."""
        no_large = jnp.zeros(self._count - self.size, self._dtype)
        effect_of_rest = self._operator(self._joined(rest, no_large))[self._large]
        return self._joined(rest, side[self._large] - effect_of_rest)

    def _joined(self, rest: Array, large_part: Array) -> Array:
        start = self._large.start
        return end_to_end([rest[:start], large_part, rest[start:]])

    def _rest_of(self, vector: AnyArray) -> Array:
        whole = jnp.asarray(vector)
        return end_to_end([whole[: self._large.start], whole[self._large.stop :]])
