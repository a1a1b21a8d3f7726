"""Linear systems `x - J x = side`, where J is known only by its products and shrinks vectors.

Repeating `x <- side + J x`, which we call a *sweep*, solves one, but slowly if J shrinks little.
So the residual is minimised over the directions tried so far (the generalised conjugate residual
method), and sweeps serve only where that stalls.

Every array is `[system, unknown]`. The systems are independent, and are solved side by side.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jteamfp.numerics.indexing import put
from jteamfp.numerics.types import Real

Operator = Callable[[Array], Array]  # it takes x to `x - J x`

# A system of up to this many unknowns keeps all its directions, and so needs no more products than
# it has unknowns, whatever J is. A larger one starts afresh after a few, which costs less.
FEW_UNKNOWNS = 256
_FEW_DIRECTIONS = 24
_HEADWAY = 0.9  # a step that leaves more than this share of the residual has stalled
_MAX_ROUNDS = 1000


class _Answer(NamedTuple):
    """A solution so far, and what is left of the right-hand side."""

    solution: Array
    residual: Array


class _Directions(NamedTuple):
    """The state within a round.

    Attributes:
        tried: `[direction, system, unknown]`, with zeros after the first `number`.
        images: what the operator makes of those. They are orthonormal.
        upcoming: the direction to try next.
    """

    answer: _Answer
    tried: Array
    images: Array
    upcoming: Array
    number: Array


class _Rounds(NamedTuple):
    """The state between rounds. `sweeps` is how many follow the next round that stalls."""

    answer: _Answer
    sweeps: Array
    number: Array


def solve(operator: Operator, side: Array, most_sweeps: Real) -> Array:
    """Return the x for which `operator(x) = side`, to rounding, with implicit derivatives."""
    rounding = 4 * float(jnp.finfo(side.dtype).eps)
    inverse = functools.partial(approximate, accuracy=rounding, most_sweeps=most_sweeps)
    return lax.custom_linear_solve(operator, side, inverse, inverse)


def approximate(operator: Operator, side: Array, accuracy: Real, most_sweeps: Real) -> Array:
    """Return an x that leaves no more than the share `accuracy` of `side`. It has no derivative.

    If as many as `most_sweeps` sweeps at a time don't get there, the best x so far comes back.
    """
    # In units of the largest entry, no square overflows or vanishes.
    largest = jnp.abs(side).max(-1, keepdims=True)
    unit = jnp.where(largest > 0, largest, 1)
    start = _Answer(solution=jnp.zeros_like(side), residual=side / unit)
    goal = _length(start.residual) * accuracy

    def is_going(rounds: _Rounds) -> Array:
        is_short = (_length(rounds.answer.residual) > goal).any()
        has_time = (rounds.sweeps <= most_sweeps + _FEW_DIRECTIONS) & (rounds.number < _MAX_ROUNDS)
        return is_short & has_time

    def one_round(rounds: _Rounds) -> _Rounds:
        before = rounds.answer
        after = _better(before, _minimised(operator, before, goal))
        hoped_for = jnp.maximum(goal, _length(before.residual) / 2)
        has_stalled = (_length(after.residual) > hoped_for).any()
        swept = _swept(operator, after, jnp.where(has_stalled, rounds.sweeps, 0))
        sweeps = jnp.where(has_stalled, 2 * rounds.sweeps, rounds.sweeps)
        return _Rounds(_better(after, swept), sweeps, rounds.number + 1)

    first = _Rounds(start, sweeps=jnp.int32(_FEW_DIRECTIONS), number=jnp.int32(0))
    return unit * lax.while_loop(is_going, one_round, first).answer.solution


def _length(vectors: Array) -> Array:
    """Return `[system, 1]`: each system's Euclidean length."""
    return jnp.sqrt((vectors**2).sum(-1, keepdims=True))


def _better(old: _Answer, new: _Answer) -> _Answer:
    """Return, for each system, the answer with the smaller residual."""
    is_better = _length(new.residual) < _length(old.residual)
    return _Answer(
        solution=jnp.where(is_better, new.solution, old.solution),
        residual=jnp.where(is_better, new.residual, old.residual),
    )


def _swept(operator: Operator, answer: _Answer, sweeps: Array) -> _Answer:
    """Return the answer after so many sweeps."""

    def sweep(_: Array, now: _Answer) -> _Answer:
        return _Answer(now.solution + now.residual, now.residual - operator(now.residual))

    return lax.fori_loop(0, sweeps, sweep, answer)


def _minimised(operator: Operator, answer: _Answer, goal: Array) -> _Answer:
    """Return the answer after one round, which adds directions until there is no room or need."""
    side = answer.residual
    unknowns = side.shape[-1]
    room = unknowns if unknowns <= FEW_UNKNOWNS else _FEW_DIRECTIONS

    def is_going(state: _Directions) -> Array:
        return (state.number < room) & (_length(state.answer.residual) > goal).any()

    nothing = jnp.zeros((room, *side.shape), side.dtype)
    first = _Directions(answer, tried=nothing, images=nothing, upcoming=side, number=jnp.int32(0))
    add_direction = functools.partial(_with_one_more, operator, goal)
    return lax.while_loop(is_going, add_direction, first).answer


def _with_one_more(operator: Operator, goal: Array, state: _Directions) -> _Directions:
    """Return the state with the upcoming direction added, and the residual minimised along it."""
    direction = state.upcoming
    image = operator(direction)
    rounding = 16 * jnp.finfo(image.dtype).eps * _length(image)
    for _ in range(2):  # the second pass takes out what rounding left of the first
        overlaps = (state.images * image[None]).sum(-1, keepdims=True)
        image -= (overlaps * state.images).sum(0)
        direction -= (overlaps * state.tried).sum(0)

    solution, residual = state.answer
    is_useful = (_length(image) > rounding) & (_length(residual) > goal)
    scale = jnp.where(is_useful, 1 / _length(image), 0)
    image *= scale
    direction *= scale

    amount = (image * residual).sum(-1, keepdims=True)
    answer = _Answer(solution + amount * direction, residual - amount * image)
    # A residual that has hardly changed is no new direction, but the image is.
    has_moved = _length(answer.residual) < _HEADWAY * _length(residual)
    return _Directions(
        answer=answer,
        tried=put(state.tried, state.number, direction),
        images=put(state.images, state.number, image),
        upcoming=jnp.where(has_moved, answer.residual, image),
        number=state.number + 1,
    )
