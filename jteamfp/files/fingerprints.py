"""Telling apart functions and users' rules, which can't be stored. All of this is part of the stored formats."""

import hashlib
import inspect
from collections.abc import Iterable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.learning.schedules import Function, sample, value_at
from jteamfp.numerics.random_stream import threefry, uniform
from jteamfp.numerics.types import Json, Unchecked

_PROBES = np.array([0, *sorted({int(2 ** (n / 4)) for n in range(124)})])
_CHUNK = 2**16  # steps of a schedule that are looked at in one go


def of_function(function: Function, steps: int) -> dict[str, Json]:
    """A schedule's values at fixed steps, and a sketch of all that a run uses; or another function's code."""
    try:
        return {
            "fingerprint": np.nan_to_num(sample(function, _PROBES)).tolist(),
            "sketch": _sketch(function, steps),
        }
    except (ValueError, IndexError):  # a function in a user's rule need not be a schedule
        return {
            "fingerprint": _source(function.function),
            "context": _digest(_context(function.function, set())),
        }


def of_rule(rule: Unchecked) -> dict[str, str]:
    """A hash of the code of `init` and `step`, and one of the numbers and helpers that they use."""
    methods = rule.init, rule.step
    context = [part for method in methods for part in _context(method, set(), rule)]
    return {"fingerprint": _digest(map(_source, methods)), "context": _digest(context)}


def is_of_schedule(description: dict[str, Json]) -> bool:
    """Whether a description is a schedule's."""
    values = description.get("fingerprint")
    return isinstance(values, list) and len(values) == len(_PROBES) and isinstance(values[0], float)


def same_schedule(a: dict[str, Json], b: dict[str, Json]) -> bool:
    """Whether two schedules agree to float32 rounding. A description without a sketch goes by its fixed steps."""
    same = np.allclose(a["fingerprint"], b["fingerprint"], rtol=1e-5, atol=0)
    for (count, *ours), (other_count, *theirs) in zip(a.get("sketch", ()), b.get("sketch", ())):
        same &= count != other_count or np.allclose(
            ours, theirs, rtol=0, atol=3e-6 * np.sqrt(count)
        )
    return bool(same)


def _sketch(schedule: Function, steps: int) -> list[list[float]]:
    """For stretches of steps that double in length: their count, and two sums of log values with random weights.

    A change at one step moves both sums, while rounding, which a hash wouldn't forgive, mostly cancels.
    """

    @jax.jit
    def chunk(first: Array) -> tuple[Array, Array]:
        now = first + jnp.arange(_CHUNK, dtype=jnp.int32)
        words = threefry(np.zeros(2, np.uint32), now.astype(jnp.uint32), np.uint32(0))
        return value_at(schedule, now), jnp.stack([2 * uniform(word) - 1 for word in words])

    rows = np.zeros((((steps - 1) // _CHUNK).bit_length() + 1, 3))
    with jax.core.eval_context():
        for first in range(0, steps, _CHUNK):
            values, weights = (np.asarray(x)[..., : steps - first] for x in chunk(np.int32(first)))
            logs = np.log(np.abs(np.nan_to_num(values)).clip(1e-30), dtype=float)
            rows[(first // _CHUNK).bit_length()] += len(logs), *(weights * logs).sum(1)
    return rows.tolist()


def _digest(parts: Iterable[str]) -> str:
    return hashlib.sha256("".join(parts).encode()).hexdigest()[:16]


def _source(function: Any) -> str:
    try:
        return " ".join(inspect.getsource(function).split())
    except (OSError, TypeError):
        code = getattr(function, "__code__", None)
        constants = [c for c in code.co_consts if not inspect.iscode(c)] if code else []
        return (
            f"{code.co_code.hex()}{code.co_names}{constants}" if code else type(function).__name__
        )


def _context(function: Any, seen: set[Any], owner: Any = None) -> Iterator[str]:
    """The numbers and arrays that a function reads from around it, and the code of its module's that it calls."""
    function = getattr(function, "__func__", function)
    if not inspect.isfunction(function) or function in seen:
        return
    seen.add(function)
    around = inspect.getclosurevars(function)
    methods = {name: getattr(type(owner), name, None) for name in function.__code__.co_names}
    for name, value in sorted({**methods, **around.globals, **around.nonlocals}.items()):
        if inspect.isfunction(value) and value.__module__ == function.__module__:
            yield _source(value)
            yield from _context(value, seen, owner)
        elif isinstance(value, int | float | str | np.number | np.ndarray | jax.Array):
            yield f"{name}={np.asarray(value).tolist()!r}"
