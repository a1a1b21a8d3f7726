"""Newton's search for the values that one more stage leaves as they are: `back_up(v) = v`.

Where `back_up` takes a best response, Newton's method is policy iteration, and always converges.
Where it solves a stage game, the method can cycle. So each step is *damped*: it is one implicit
step, of length `1 / damping`, along `dv/dt = back_up(v) - v`. Heavy damping gives value iteration
and none gives Newton's method. The damping falls while steps end about as their linear model
foresaw. A step that ends far from that is taken back, and tried again with more.

Values are `[system, unknown]`, as in `numerics/krylov.py`.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jteamfp.forms.markov.induction import Model
from jteamfp.numerics import krylov
from jteamfp.numerics.types import AnyArray, Real

BackUp = Callable[[Array], Array]

FIRST_DAMPING = 0.3  # of a search that needs any
MAX_ITERATIONS = 200
_MOST_DAMPING = 1000
# A step's *miss* is how far it ends from what was foreseen, over the error that it began with.
_SMALL_MISS = 1
_LARGE_MISS = 2
_EASING = 2  # after a small miss the damping falls at least by this factor,
_TIGHTENING = 4  # and after a large one it rises by this

# Errors, as shares of the values' size. Each is a pair: units of rounding, and a floor.
_EXACT = (4, 1e-13)
_NEAR = (1000, 1e-9)  # an error under this that stops falling is rounding
_STALLS = 3  # how often it must fail to fall

_STEP_ACCURACY = 0.03  # of each step's linear system, as a share of 1 - discount
_FORGOTTEN = 40  # this many times 1 / (1 - discount) sweeps leave nothing that float64 can show


class Search(NamedTuple):
    """The state of the search between two iterations.

    Attributes:
        previous: the values before the last step.
        foreseen: the change that `back_up` would make now, if it were linear.
        size: `[system]`: the size of the values after the first stage; 0 until that is known.
        error: the largest change that `back_up` made before the last step; infinite if there is no
            step to judge.
        least_error: the smallest that `error` has been.
        stalls: how often an error near rounding has failed to set a new low.
    """

    values: Array
    previous: Array
    foreseen: Array
    damping: Array
    size: Array
    error: Array
    least_error: Array
    stalls: Array
    iteration: Array
    is_done: Array


def relative(model: Model, values: AnyArray) -> AnyArray:
    """Return `values[..., state]` less their mean over the initial distribution.

    Every search backs these up, and not the values themselves. A constant changes nobody's play,
    and it is the part that grows as `1 / (1 - discount)` and would take the digits.
    """
    return values - _at_the_start(model, values)[..., None]


def opening_values(model: Model, values: Array) -> Array:
    """Return `[...]`: the discounted sum of rewards, from a search's `values[..., state]`."""
    return jnp.asarray(_at_the_start(model, values)) / (1 - model.discount)


def _at_the_start(model: Model, values: AnyArray) -> AnyArray:
    """Return `[...]`: the mean of `values[..., state]` over the initial distribution."""
    leading = (1,) * (values.ndim - 1)
    return (values * model.initial.reshape(*leading, -1)).sum(-1)


def most_sweeps(discount: Real) -> Array:
    """Return the sweeps after which a linear system with this discount is sure to be solved."""
    return lax.stop_gradient(_FORGOTTEN / (1 - jnp.asarray(discount)))


def begin(values: Array, damping: float) -> Search:
    """Return the search before its first iteration."""
    unknown = jnp.asarray(jnp.inf, values.dtype)
    return Search(
        values=values,
        previous=values,
        foreseen=jnp.zeros_like(values),
        damping=jnp.asarray(damping, values.dtype),
        size=jnp.zeros(len(values), values.dtype),
        error=unknown,
        least_error=unknown,
        stalls=jnp.int32(0),
        iteration=jnp.int32(0),
        is_done=jnp.asarray(False),
    )


def improve(search: Search, backed_up: Array, slope: BackUp, discount: Real) -> Search:
    """Return the search after one step. One that is done keeps its values.

    Args:
        backed_up: what `back_up` gives at the search's values.
        slope: its derivative there, as a linear function.
    """
    change = backed_up - search.values
    errors = jnp.abs(change).max(-1)
    error = errors.max()
    sizes = jnp.abs(backed_up).max(-1)
    first_size = jnp.where(search.iteration == 0, sizes, search.size)

    def is_within(roundings: int, floor: float) -> Array:
        share = max(roundings * float(jnp.finfo(change.dtype).eps), floor)
        return (errors <= share * jnp.maximum(first_size, sizes)).all()

    stalls = search.stalls + (is_within(*_NEAR) & (error >= search.least_error))
    has_settled = is_within(*_NEAR) & (stalls >= _STALLS)

    miss = jnp.abs(change - search.foreseen).max() / search.error
    is_judged = (search.damping > 0) & jnp.isfinite(search.error)
    is_taken_back = is_judged & ~(miss <= _LARGE_MISS) & ~is_within(*_NEAR)  # so is a miss of NaN
    is_lost = ~jnp.isfinite(error) & ~is_taken_back
    is_done = is_within(*_EXACT) | has_settled | is_lost

    damping = jnp.where(is_judged & (miss < _SMALL_MISS), _eased(search, error), search.damping)
    damping = jnp.where(is_taken_back, _tightened(search, discount), damping)
    foresight = 1 / (1 + damping)

    def operator(step: Array) -> Array:
        return step - foresight * slope(step)

    side = jnp.where(is_done | is_taken_back, 0, foresight * change)
    accuracy = _STEP_ACCURACY * (1 - discount)
    step = krylov.approximate(operator, side, accuracy, most_sweeps(discount))
    return Search(
        values=jnp.where(is_taken_back, search.previous, search.values + step),
        previous=search.values,
        foreseen=damping * step,
        damping=damping,
        size=first_size,
        error=jnp.where(is_taken_back, jnp.inf, error),
        least_error=jnp.fmin(search.least_error, error),
        stalls=stalls,
        iteration=search.iteration + 1,
        is_done=is_done,
    )


def _eased(search: Search, error: Array) -> Array:
    """Return a lower damping. It falls with the error, so the last steps are Newton's."""
    lower = search.damping * jnp.minimum(1 / _EASING, error / search.error)
    return jnp.maximum(lower, jnp.finfo(error.dtype).eps)


def _tightened(search: Search, discount: Real) -> Array:
    """Return a higher damping. Any that is far under `1 - discount` would change no step."""
    noticeable = jnp.maximum(search.damping, 1 - discount)
    return jnp.minimum(_TIGHTENING * noticeable, _MOST_DAMPING).astype(search.damping.dtype)


def fixed_values(
    back_up: BackUp, start: Array, discount: Real, damping: float, iterations: int = MAX_ITERATIONS
) -> Array:
    """Return the values that `back_up` keeps, from one compiled loop, with implicit derivatives."""
    discount = lax.stop_gradient(discount)

    def change(values: Array) -> Array:
        return values - back_up(values)

    def is_going(search: Search) -> Array:
        return ~search.is_done & (search.iteration < iterations)

    def iterate(search: Search) -> Search:
        backed_up, slope = jax.linearize(back_up, search.values)
        return improve(search, backed_up, slope, discount)

    def search_from(_change: BackUp, values: Array) -> Array:
        return lax.while_loop(is_going, iterate, begin(values, damping)).values

    solve_linear = functools.partial(krylov.solve, most_sweeps=most_sweeps(discount))
    return lax.custom_root(change, start, search_from, solve_linear)
