"""Temperatures and step sizes that change with the step."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypeGuard, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike, DTypeLike

from jteamfp.games.checks import real_number, zero_or_more
from jteamfp.learning.functions import Fingerprint, call_with_copies, fingerprint_of
from jteamfp.numerics.pytree import STATIC, is_traced, namespace, pytree
from jteamfp.numerics.types import AnyArray, Integer, Real

Holder = TypeVar("Holder")  # any pytree that may hold schedules

# A field that holds a number, a `Decay`, or a function of the step such as an Optax schedule. It
# is any of those as the user passes it, and a number within a chain that has been `frozen`.
Schedule: TypeAlias = Any

STEP_SHAPE = jax.ShapeDtypeStruct((), np.int32)  # what the loops pass to a schedule
_PROBES = 1000  # evenly spaced steps at which a function is checked, and as many log-spaced ones


@pytree
@dataclass(frozen=True, kw_only=True)
class Decay:
    """The schedule max(floor, start * (1 + k / scale)^-power), which is 1 / (k + 1) by default.

    Unlike a function, it can be gridded and stored, and new values compile nothing new.

    >>> cooling = jt.Decay(start=1, scale=100, power=0.35, floor=0.1)
    >>> float(cooling(0)), float(cooling(10**6))
    (1.0, 0.1)
    """

    start: Real = 1.0
    scale: Real = 1.0
    power: Real = 1.0
    floor: Real = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "start", real_number(self.start, "Decay's start"))
        object.__setattr__(self, "scale", real_number(self.scale, "Decay's scale"))
        object.__setattr__(self, "power", zero_or_more(self.power, "Decay's power"))
        object.__setattr__(self, "floor", zero_or_more(self.floor, "Decay's floor"))

    def __call__(self, step: Integer) -> AnyArray:
        """Return the value at a step, or at each of an array of steps."""
        xp = namespace(self, step)
        elapsed = xp.asarray(step).astype(float) * (1 / self.scale)
        return xp.maximum(self.floor, self.start * (1 + elapsed) ** -self.power)


@pytree
@dataclass(frozen=True, repr=False)
class Function:
    """A user's function, such as a schedule, as part of a pytree's structure."""

    function: Callable[..., Any] = field(metadata=STATIC)

    def __call__(self, *arguments: object, **options: object) -> Any:
        return self.function(*arguments, **options)

    def __repr__(self) -> str:
        name = getattr(self.function, "__qualname__", type(self.function).__name__)
        return f"<schedule {name}>"


@jax.tree_util.register_static
@dataclass(frozen=True, repr=False)
class FunctionAsRead(Function):
    """A user's function as it is at one call. Two are equal if they compute the same."""

    function: Callable[..., Any] = field(compare=False)
    fingerprint: Fingerprint

    def __call__(self, *arguments: object) -> Any:  # type: ignore[override]
        return call_with_copies(self.function, *arguments)


def read_now(function: Callable[..., Any], *arguments: object) -> FunctionAsRead:
    """Return a function as a key for compiled programs, given the shapes of its arguments."""
    if isinstance(function, Function):
        function = function.function
    return FunctionAsRead(function, fingerprint_of(function, *arguments))


def read_afresh(learners: Holder) -> Holder:
    """Return learners that can pass through jit, with each schedule as it is now.

    Any other function among their leaves becomes structure. It belongs to a user's rule, which
    `Trial.of` traces as a whole.
    """

    def read(leaf: object) -> object:
        if is_schedule(leaf):  # a `Function`, or a user's subclass of `Decay`
            return read_now(leaf, STEP_SHAPE)
        if callable(leaf):
            return Function(leaf)
        return leaf

    return jax.tree.map(read, learners, is_leaf=is_function)


def is_function(value: object) -> TypeGuard[Function]:
    """Return whether a field holds a user's function."""
    return isinstance(value, Function)


def is_schedule(value: object) -> TypeGuard[Decay | Function]:
    """Return whether a field changes with the step."""
    return isinstance(value, Decay | Function)


def as_schedule(value: object, name: str, most: float = math.inf) -> Schedule:
    """Check a field that is a number in (0, most] or a schedule, and return it as it is kept."""
    if isinstance(value, Decay):
        if not is_traced(value):
            real_number(float(value(0)), f"{name} at step 0", most)
        return value
    if isinstance(value, Function):
        return value
    if callable(value):
        return Function(value)
    return real_number(value, name, most)


def value_at(schedule: Schedule, steps: Array, dtype: DTypeLike = jnp.float32) -> Array:
    """Return a schedule's value at one step, or at each of a vector of steps."""
    if not is_schedule(schedule):
        values = schedule
    elif jnp.ndim(steps):
        values = jax.vmap(schedule)(steps)
    else:
        values = schedule(steps)
    return jnp.broadcast_to(jnp.asarray(values, dtype), jnp.shape(steps))


def sample(schedule: Schedule, steps: np.ndarray) -> np.ndarray:
    """Return a schedule's values at these steps, on the host, even inside the caller's jit."""
    if isinstance(schedule, Decay):
        return np.asarray(schedule(steps))
    try:
        with jax.core.eval_context():
            values = value_at(schedule, jnp.asarray(steps, jnp.int32))
    except jax.errors.UnexpectedTracerError:
        raise
    except (TypeError, ValueError) as error:
        cause = str(error).splitlines()[0]
        raise ValueError(
            f"{schedule!r} must map a step to one number using JAX operations "
            f"(jnp, not NumPy or `if`): {cause}"
        ) from error
    return np.asarray(values, float)


def check_range(schedule: Schedule, name: str, steps: int, most: float = math.inf) -> None:
    """Refuse a schedule that leaves (0, most] in a run of so many steps.

    A `Decay` only falls, so its two ends settle the matter. A function is tried at 2,000 steps.
    """
    if not is_schedule(schedule) or is_traced(schedule):
        return
    if isinstance(schedule, Function):
        even = np.linspace(0, steps - 1, _PROBES)
        early = np.geomspace(1, steps, _PROBES) - 1
        probes = np.sort(np.concatenate([even, early]).round().astype(int))
    else:
        probes = np.array([0, steps - 1])
    try:
        values = sample(schedule, probes)
    except (jax.errors.UnexpectedTracerError, jax.errors.TracerArrayConversionError):
        return  # it closes over a traced value
    in_range = (values > 0) & (values <= most) & np.isfinite(values)
    if not in_range.all():
        first = in_range.argmin()
        what = f"{name}, at step {probes[first]} of its schedule,"
        real_number(float(values[first]), what, most)  # raises, in the usual words


def frozen(tree: Holder, step: int | None, limit: bool = False) -> Holder:
    """Return `tree` with each schedule replaced by its value at `step`.

    With `limit`, a `Decay` that has a floor is replaced by the value at which it ends instead.
    """

    def freeze(node: object) -> object:
        if not is_schedule(node):
            return node
        if limit and isinstance(node, Decay) and (is_traced(node) or node.floor > 0):
            last = namespace(node).where(node.power > 0, node.floor, node(0))
            return _as_plain_number(last)
        if step is None:
            raise ValueError(
                f"{node!r} has no single value; give a number, or pass the step to take it at"
            )
        if isinstance(node, Decay):
            return _as_plain_number(node(step))
        return _as_plain_number(sample(node, np.array([step]))[0])

    return jax.tree.map(freeze, tree, is_leaf=is_schedule)


def _as_plain_number(number: Any) -> ArrayLike:
    """Return a known number as a float, as if a user gave it, so that it compiles nothing new."""
    if is_traced(number) or np.ndim(number):
        return number
    return float(number)


def meets_assumption(step_size: Schedule) -> bool:
    """Return whether a step size is known to meet the paper's assumption.

    That is that 1 / alpha grows by at least 1 at each step. None, the default step size, meets it.
    """
    if not isinstance(step_size, Decay):
        return step_size is None
    is_harmonic = step_size.power == 1 and step_size.floor == 0
    rounding = 1e-12
    return bool(is_harmonic and step_size.start * step_size.scale <= 1 + rounding)


def fields_of(node: object) -> list[str]:
    """Return the names of the fields of a dataclass or a named tuple. A `Function` has none."""
    if dataclasses.is_dataclass(node) and not isinstance(node, type | Function):
        return [one.name for one in dataclasses.fields(node)]
    return list(getattr(node, "_fields", ()))
