"""Checks of users' input, and the size limits. Every error names the cause and the mend."""

import math
import numbers
from collections.abc import Sequence
from typing import Any, TypeGuard

import jax.numpy as jnp
import numpy as np

from jteamfp.numerics.pytree import is_traced
from jteamfp.numerics.types import Numbers, Scalar, Unchecked

MAX_ENTRIES = 2**27  # numbers in a game's tables, or in one trial's Q tables
MAX_JOINT = 2**22  # joint actions of one team in a dense or Markov game
MAX_PAYOFF = 1e20  # leaves float32 room for the sum of 2^31 payoffs
MAX_STEPS = 2_000_000_000  # clocks are int32


def big(count: int) -> str:
    """A count for a message, however large."""
    return f"{count:,}" if count < 10**15 else f"about 10^{math.log10(count):.0f}"


def in_bytes(count: float) -> str:
    """A size in memory, for a message."""
    unit = min(4, int(math.log10(max(count, 1)) // 3))
    return f"{count / 1000**unit:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB')[unit]}"


def check_size(count: int, what: str, mend: str, limit: int = MAX_ENTRIES) -> None:
    """Refuse something too large, before it is allocated."""
    if count > limit:
        raise ValueError(
            f"{what} would hold {big(count)} numbers, and the limit is {limit:,}; {mend}"
        )


def whole_number(value: Unchecked, name: str, least: int = 1, most: int | None = None) -> int:
    """`value` as an int within its bounds. A float such as 1e6 is welcome."""
    if (
        getattr(value, "shape", None) == ()
        and not is_traced(value)
        and hasattr(value.dtype, "kind")
    ):
        value = value.item()
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not real or not (isinstance(value, int) or float(value).is_integer()):
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    if value < least or (most is not None and value > most):
        bounds = f"at least {least}" if most is None else f"from {least} to {most:,}"
        raise ValueError(f"{name} must be {bounds}, not {value!r}")
    return int(value)


def real_number(value: Unchecked, name: str, most: float = math.inf) -> Numbers:
    """`value` as a float in (0, most]. A traced value passes unchecked."""
    if is_traced(value):
        return value
    if np.ndim(value) != 0:
        raise ValueError(
            f"{name} must be one number, not {value!r}; sweep several values with grid= or vmap"
        )
    if np.asarray(value).dtype.kind not in "iuf" or not (
        0 < value <= most and math.isfinite(value)
    ):
        bounds = "a finite number above 0" if most == math.inf else f"a number in (0, {most:g}]"
        raise ValueError(f"{name} must be {bounds}, not {value!r}")
    return float(value)


def zero_or_more(value: Unchecked, name: str) -> Scalar:
    """`real_number`, which may also be 0."""
    return (
        0.0
        if not is_traced(value) and np.array_equal(value, 0)
        else real_number(value, f"{name}, unless it is 0,")
    )


def is_sequence(value: object) -> TypeGuard[Sequence[Any]]:
    """Whether `value` is a list, tuple, range or array with an axis; text is not."""
    if hasattr(value, "ndim"):
        return bool(value.ndim)
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def as_array(value: Unchecked, what: str) -> Numbers:
    """A read-only float64 copy of real, finite numbers; a JAX array under a trace."""
    if callable(value):
        raise ValueError(
            f"{what} is a function, but must be numbers; work it out on the rows of jt.joint_actions(team), "
            "and if that table is too large, give its factors as jt.LowRank(left, right)"
        )
    if hasattr(value, "left") and hasattr(value, "right") and not hasattr(value, "axes"):
        raise ValueError(
            f"{what} can't be a LowRank, which is for a pair of teams in a TeamGame; pass left @ right.T"
        )
    if is_traced(value):
        return jnp.asarray(value, float)
    try:
        if np.iscomplexobj(value):
            raise TypeError("complex")
        array = np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise ValueError(
            f"{what} must be a rectangular table of real numbers; check its rows"
        ) from None
    bad = ~(np.abs(array) <= MAX_PAYOFF)
    if bad.any():
        where = [int(i) for i in np.unravel_index(bad.argmax(), array.shape)]
        raise ValueError(
            f"{what} holds {array[tuple(where)]} at {where}; every entry must be finite "
            f"(no NaN or infinity) and at most {MAX_PAYOFF:g} in size"
        )
    array.flags.writeable = False
    return array


def as_table(
    value: Unchecked, shape: Sequence[int], what: str, axes: str, also: Sequence[int] = ()
) -> Numbers:
    """`as_array`, `with_shape`."""
    return with_shape(as_array(value, what), shape, what, axes, also)


def with_shape(
    array: Numbers, shape: Sequence[int], what: str, axes: str, also: Sequence[int] = ()
) -> Numbers:
    """An array that must have this shape. One of shape `also` (one axis an agent) is reshaped to it."""
    if array.shape != tuple(shape) and not (also and array.shape == tuple(also)):
        raise ValueError(
            f"{what} has shape {array.shape}, but must have shape {tuple(shape)}: {axes}"
        )
    return array.reshape(tuple(shape))


def improper_row(totals: np.ndarray, least: np.ndarray) -> tuple[tuple[int, ...], str] | None:
    """From rows' sums and smallest entries: the index of the first that is no distribution, and why."""
    bad = ~(np.abs(totals - 1) <= 1e-4) | (least < -1e-9)
    if not bad.any():
        return None
    where = tuple(int(i) for i in np.unravel_index(bad.argmax(), bad.shape))
    fault = (
        f"has the entry {least[where]:g}" if least[where] < -1e-9 else f"sums to {totals[where]:g}"
    )
    return where, f"isn't a distribution: it {fault}; give probabilities of 0 or more that sum to 1"


def as_distribution(value: Unchecked, what: str) -> Numbers:
    """`as_array`, where every vector along the last axis is a distribution."""
    array = as_array(value, what)
    if array.ndim == 0:
        raise ValueError(f"{what} must be a vector of probabilities, not one number")
    if not is_traced(array) and (found := improper_row(array.sum(-1), array.min(-1, initial=0))):
        raise ValueError(f"{what}{f' at {list(found[0])}' if found[0] else ''} {found[1]}")
    return array
