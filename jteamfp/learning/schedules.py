"""Temperatures and step sizes that change with the step."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jteamfp.games.checks import real_number, zero_or_more
from jteamfp.numerics.pytree import STATIC, is_traced, namespace, pytree
from jteamfp.numerics.types import Index, Scalar, Tree, Unchecked

Schedule: TypeAlias = Any  # a number, a Decay, or a function of the step such as an Optax schedule


@pytree
@dataclass(frozen=True, kw_only=True)
class Decay:
    """The schedule max(floor, start * (1 + k / scale)^-power), which is 1 / (k + 1) by default.

    Unlike a function, it can be gridded and stored, and new values compile nothing new.

    >>> cooling = jt.Decay(start=1, scale=100, power=0.35, floor=0.1)
    >>> float(cooling(0)), float(cooling(10**6))
    (1.0, 0.1)
    """

    start: Unchecked = 1.0
    scale: Scalar = 1.0
    power: Scalar = 1.0
    floor: Scalar = 0.0

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            check = zero_or_more if name in ("power", "floor") else real_number
            object.__setattr__(self, name, check(value, f"Decay's {name}"))

    def __call__(self, step: Index) -> Tree:
        xp = namespace(self, step)
        elapsed = xp.asarray(step).astype(float) * (1 / self.scale)
        return xp.maximum(self.floor, self.start * (1 + elapsed) ** -self.power)


@pytree
@dataclass(frozen=True, repr=False)
class Function:
    """A schedule given as a function. It is structure, so each new function compiles anew."""

    function: Callable[[Index], Scalar] = field(metadata=STATIC)

    def __call__(self, step: Index) -> Tree:
        return self.function(step)

    def __repr__(self) -> str:
        return f"<schedule {getattr(self.function, '__qualname__', type(self.function).__name__)}>"


def is_schedule(value: Unchecked) -> bool:
    """Whether a field changes with the step."""
    return isinstance(value, Decay | Function)


def as_schedule(value: Unchecked, name: str, most: float = math.inf) -> Schedule:
    """Check a field that is a number in (0, most] or a schedule."""
    if isinstance(value, Decay):
        if not is_traced(value):
            real_number(float(value(0)), f"{name} at step 0", most)
        return value
    if callable(value):
        return value if isinstance(value, Function) else Function(value)
    return real_number(value, name, most)


def value_at(schedule: Schedule, steps: Array, dtype: DTypeLike = jnp.float32) -> Array:
    """A schedule's value at one step, or at each of a vector of steps."""
    if is_schedule(schedule):
        schedule = (jax.vmap(schedule) if jnp.ndim(steps) else schedule)(steps)
    return jnp.broadcast_to(jnp.asarray(schedule, dtype), jnp.shape(steps))


def sample(schedule: Schedule, steps: np.ndarray) -> np.ndarray:
    """A schedule's values on the host, also while the caller's code is being traced."""
    if isinstance(schedule, Decay):
        return schedule(steps)
    try:
        with jax.core.eval_context():
            values = value_at(schedule, jnp.asarray(steps, jnp.int32))
    except jax.errors.UnexpectedTracerError:
        raise
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{schedule!r} must map a step to one number using JAX operations (jnp, not NumPy or `if`): "
            f"{str(error).splitlines()[0]}"
        ) from error
    return np.asarray(values, float)


def check_range(schedule: Schedule, name: str, steps: int, most: float = math.inf) -> None:
    """Check a schedule at the first and last steps of a run, and at 2,000 between."""
    if not is_schedule(schedule) or is_traced(schedule):
        return
    between = np.r_[np.linspace(0, steps - 1, 1000), np.geomspace(1, steps, 1000) - 1]
    probes = (
        np.sort(between.round().astype(int))
        if isinstance(schedule, Function)
        else np.array([0, steps - 1])
    )
    try:
        values = sample(schedule, probes)
    except (jax.errors.UnexpectedTracerError, jax.errors.TracerArrayConversionError):
        return  # it closes over a traced value
    bad = ~((values > 0) & (values <= most) & np.isfinite(values))
    if bad.any():
        real_number(
            float(values[bad.argmax()]),
            f"{name}, at step {probes[bad.argmax()]} of its schedule,",
            most,
        )


def frozen(tree: Tree, step: int | None, limit: bool = False) -> Tree:
    """`tree` with each schedule replaced by its value at `step`, or with `limit` by its floor if it has one."""

    def plain(
        number: Scalar,
    ) -> Tree:  # like a number that a user gave, so that it compiles nothing new
        return number if is_traced(number) or np.ndim(number) else float(number)

    def value(node: Tree) -> Tree:
        if not is_schedule(node):
            return node
        if limit and isinstance(node, Decay) and (is_traced(node) or node.floor > 0):
            return plain(namespace(node).where(node.power > 0, node.floor, node(0)))
        if step is None:
            raise ValueError(
                f"{node!r} has no single value; give a number, or pass the step to take it at"
            )
        return plain(node(step) if isinstance(node, Decay) else sample(node, np.array([step]))[0])

    return jax.tree.map(value, tree, is_leaf=is_schedule)


def meets_assumption(step_size: Schedule) -> bool:
    """Whether a step size is known to meet the paper's assumption: 1 / alpha grows by at least 1 a step."""
    if not isinstance(step_size, Decay):
        return step_size is None
    return bool(
        step_size.power == 1
        and step_size.floor == 0
        and step_size.start * step_size.scale <= 1 + 1e-12
    )
