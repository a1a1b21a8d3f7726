"""Checks of users' input, and the size limits. Every error names the cause and the mend."""

import math
import numbers
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeGuard

import jax.numpy as jnp
import numpy as np

from jteamfp.games.sparse import check_sparse, is_sparse, is_sparse_list
from jteamfp.numerics.pytree import is_traced
from jteamfp.numerics.types import AnyArray, Real

MAX_ENTRIES = 2**27  # numbers in a game's tables, or in one trial's Q tables: 1 GB of float64
MAX_JOINT = 2**22  # joint actions of one team in a dense or Markov game
MAX_PAYOFF = 1e20  # leaves float32 room for the sum of 2^31 payoffs
MAX_AXES = 64  # NumPy's limit, which also ends a search in a list that holds itself
MAX_STEPS = 2_000_000_000  # clocks are int32

SUM_TOLERANCE = 1e-4  # of a distribution's total; forgives probabilities written to five decimals
NEGATIVE_TOLERANCE = 1e-9  # of one probability; forgives the rounding in 1 - p - q
BYTE_UNITS = ("bytes", "kB", "MB", "GB", "TB")


# Sizes


def big(count: int) -> str:
    """Return a count as text for a message, however large it is."""
    if count < 10**15:
        return f"{count:,}"
    return f"about 10^{math.log10(count):.0f}"


def in_bytes(count: float) -> str:
    """Return a size in memory as text for a message."""
    thousands = int(math.log10(max(count, 1)) // 3)
    unit = min(thousands, len(BYTE_UNITS) - 1)
    return f"{count / 1000**unit:.3g} {BYTE_UNITS[unit]}"


def check_size(count: int, what: str, mend: str, limit: int = MAX_ENTRIES) -> None:
    """Refuse something too large, before it is allocated."""
    if count > limit:
        raise ValueError(
            f"{what} would hold {big(count)} numbers, and the limit is {limit:,}; {mend}"
        )


def given_shape(value: object) -> tuple[int, ...]:
    """Return the shape of an array or a nested list, without copying it.

    A list is taken to be rectangular.
    """
    lengths = []
    seen = set()  # a list may hold itself
    while isinstance(value, list | tuple) and value and id(value) not in seen:
        seen.add(id(value))
        lengths.append(len(value))
        value = value[0]
    lengths += [int(length) for length in getattr(value, "shape", ())]
    return tuple(lengths)


def entry_count(value: object) -> int:
    """Return how many numbers an array or a nested list would hold, without copying it."""
    return math.prod(given_shape(value))


# Single numbers


def whole_number(value: object, name: str, least: int = 1, most: int | None = None) -> int:
    """Return `value` as an int within its bounds. A float such as 1e6 is welcome."""
    number = _unwrapped(value)
    is_real = isinstance(number, numbers.Real) and not isinstance(number, bool)
    if not is_real or not (isinstance(number, int) or float(number).is_integer()):
        raise ValueError(f"{name} must be a whole number, not {number!r}")
    if most is None and number < least:
        raise ValueError(f"{name} must be at least {least}, not {number!r}")
    if most is not None and not least <= number <= most:
        raise ValueError(f"{name} must be from {least} to {most:,}, not {number!r}")
    return int(number)


def _unwrapped(value: Any) -> Any:
    """Return the Python number in a known array with no axes, and anything else as it is."""
    if getattr(value, "shape", None) != () or is_traced(value) or np.ma.is_masked(value):
        return value
    if not hasattr(value.dtype, "kind"):  # a JAX random key
        return value
    return value.item()


def real_number(value: object, name: str, most: float = math.inf) -> Real:
    """Return `value` as a float in (0, most]. A traced value passes unchecked."""
    if is_traced(value):
        return value  # type: ignore[return-value]
    array = np.asanyarray(value)
    if array.ndim != 0:
        raise ValueError(
            f"{name} must be one number, not {value!r}; sweep several values with grid= or vmap"
        )
    if array.dtype.kind in "iuf" and not np.ma.is_masked(array):
        number = float(array)
        if 0 < number <= most and math.isfinite(number):
            return number
    if most == math.inf:
        raise ValueError(f"{name} must be a finite number above 0, not {value!r}")
    raise ValueError(f"{name} must be a number in (0, {most:g}], not {value!r}")


def zero_or_more(value: object, name: str) -> Real:
    """Return `value` as a finite float of 0 or more. A traced value passes unchecked."""
    if not is_traced(value) and not np.ma.is_masked(value):
        if np.array_equal(np.asarray(value), 0):
            return 0.0
    return real_number(value, f"{name}, unless it is 0,")


# Arrays


def is_sequence(value: object) -> TypeGuard[Sequence[Any]]:
    """Return whether `value` is a list, tuple, range or array with an axis. Text is not."""
    if hasattr(value, "ndim"):
        return bool(value.ndim)
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def as_array(value: object, what: str) -> AnyArray:
    """Return a read-only float64 copy of real, finite numbers; under a trace, a JAX array.

    A sparse array, or a list of them, gets its zeros. A masked entry is refused.
    """
    if callable(value):
        raise ValueError(
            f"{what} is a function, but must be numbers; give a payoff function to jt.make_game, "
            "or work it out on the rows of jt.joint_actions(team), and if that table is too large, "
            "give its factors as jt.LowRank(left, right)"
        )
    # A DataFrame may have columns called "left" and "right".
    if hasattr(value, "left") and hasattr(value, "right") and not hasattr(value, "axes"):
        raise ValueError(
            f"{what} can't be a LowRank, which is for a pair of teams in a TeamGame; "
            "pass left @ right.T"
        )
    check_size(entry_count(value), what, "check its shape, or make the game smaller")
    check_unmasked(value, what)
    if is_traced(value):
        return jnp.asarray(value, float)
    array = _float64_copy(_with_zeros(value, what), what)
    is_bad = ~(np.abs(array) <= MAX_PAYOFF)  # also true of NaN
    if is_bad.any():
        where = first_index(is_bad)
        mend = f"every entry must be finite (no NaN or infinity) and at most {MAX_PAYOFF:g} in size"
        if array[where] == -np.inf:
            mend += "; forbid an action with allowed="
        raise ValueError(f"{what} holds {array[where]} at {list(where)}; {mend}")
    array.flags.writeable = False
    return array


def first_index(flags: np.ndarray) -> tuple[int, ...]:
    """Return the index of the first true entry, or of the largest in an array of numbers."""
    return tuple(int(i) for i in np.unravel_index(flags.argmax(), flags.shape))


def check_unmasked(value: object, what: str) -> None:
    """Refuse a masked entry, in whose place NumPy would read the number that the mask hides."""
    where = _masked_index(value)
    if where is not None:
        raise ValueError(
            f"{what} has a masked entry at {list(where)}; give every entry a value, as "
            ".filled(value) does, and forbid an action with allowed="
        )


def check_depth(depth: int) -> None:
    """Refuse a list that lies within so many others that it can't be part of an array."""
    if depth >= MAX_AXES:
        raise ValueError(
            f"a list is nested over {MAX_AXES} deep, or holds itself; give a rectangular table"
        )


def _masked_index(value: object, depth: int = 0) -> tuple[int, ...] | None:
    """Return the index of the first masked entry of an array or a nested list, or None."""
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        return first_index(np.ma.getmaskarray(value))
    if not isinstance(value, list | tuple):
        return None
    check_depth(depth)
    if set(map(type, value)) <= {float, int}:  # spares a call for each number of a long list
        return None
    for place, entry in enumerate(value):
        where = _masked_index(entry, depth + 1)
        if where is not None:
            return (place, *where)
    return None


def _with_zeros(value: Any, what: str) -> object:
    """Return a sparse array, or a list of them, as a dense one, and anything else as it is."""
    if is_sparse_list(value):
        count = sum(entry_count(entry) for entry in value)
        check_size(count, what, "check its shape, or make the game smaller")
        return [_with_zeros(entry, f"{what}[{i}]") for i, entry in enumerate(value)]
    if is_sparse(value):
        check_sparse(value, what)
        return value.toarray()
    return value


def _float64_copy(value: Any, what: str) -> np.ndarray:
    message = f"{what} must be a rectangular table of real numbers; check its rows"
    try:
        if not np.iscomplexobj(value):
            return np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise ValueError(message) from None
    raise ValueError(message)


def as_table(
    value: object, shape: Sequence[int], what: str, axes: str, also: Sequence[int] = ()
) -> AnyArray:
    """Return `value` as `as_array` does, with the shape that `with_shape` checks."""
    return with_shape(as_array(value, what), shape, what, axes, also)


def with_shape(
    array: AnyArray, shape: Sequence[int], what: str, axes: str, also: Sequence[int] = ()
) -> AnyArray:
    """Return an array that must have `shape`, whose meaning `axes` gives in words.

    An array of shape `also`, which has an axis for each agent, is reshaped to it.
    """
    is_by_agent = bool(also) and array.shape == tuple(also)
    if array.shape != tuple(shape) and not is_by_agent:
        raise ValueError(
            f"{what} has shape {array.shape}, but must have shape {tuple(shape)}: {axes}"
        )
    return array.reshape(tuple(shape))


# Distributions


class ImproperRow(NamedTuple):
    """A row that is no distribution: its index, and the rest of a sentence that says why."""

    where: tuple[int, ...]
    fault: str


def improper_row(totals: np.ndarray, least: np.ndarray) -> ImproperRow | None:
    """Return the first row that is no distribution, given the rows' sums and smallest entries."""
    is_negative = least < -NEGATIVE_TOLERANCE
    sums_to_one = np.abs(totals - 1) <= SUM_TOLERANCE
    is_bad = is_negative | ~sums_to_one
    if not is_bad.any():
        return None
    where = first_index(is_bad)
    if is_negative[where]:
        cause = f"has the entry {least[where]:g}"
    else:
        cause = f"sums to {totals[where]:g}"
    mend = "give probabilities of 0 or more that sum to 1"
    return ImproperRow(where, f"isn't a distribution: it {cause}; {mend}")


def as_distribution(value: object, what: str) -> AnyArray:
    """Return `value` as `as_array` does. Each vector along the last axis must be a distribution."""
    array = as_array(value, what)
    if array.ndim == 0:
        raise ValueError(f"{what} must be a vector of probabilities, not one number")
    if not isinstance(array, np.ndarray):
        return array
    row = improper_row(array.sum(axis=-1), array.min(axis=-1, initial=0))
    if row is None:
        return array
    if row.where:
        what = f"{what} at {list(row.where)}"
    raise ValueError(f"{what} {row.fault}")
