"""Telling apart functions and users' rules, which can't be stored.

All of this is part of the stored formats. So it goes by values and by source code, which stay the
same from one version of JAX to the next, and not by traces, as the keys of compiled programs do.
"""

import functools
import hashlib
import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.learning.protocol import Learner
from jteamfp.learning.schedules import STEP_SHAPE, Function, read_now, sample, value_at
from jteamfp.learning.units import Team
from jteamfp.numerics.random_stream import threefry, uniform
from jteamfp.numerics.types import Json

# The steps at which a schedule's values are stored: 0, and four for each doubling up to 2^31.
_QUARTER_DOUBLINGS = [int(2 ** (quarters / 4)) for quarters in range(4 * 31)]
_PROBES = np.unique([0, *_QUARTER_DOUBLINGS])
_CHUNK = 2**16  # steps of a schedule that are looked at in one go
_RELATIVE_ROUNDING = 1e-5  # that float32 may leave in one value of a schedule
_SKETCH_ROUNDING = 3e-6  # the same in a sum of logs, for each square root of its count
_PROFILES = 64  # at which a measure is tried
_DIGITS = 16  # of a hash

_NUMBERS = (int, float, str, np.number, np.ndarray, jax.Array)  # and text


def of_function(function: Function, steps: int) -> dict[str, Json]:
    """Return a schedule's values at fixed steps, and a sketch of all that a run uses.

    A function in a user's rule need not be a schedule. For one that isn't, its code comes back,
    with a hash of what it reads.
    """
    try:
        values = np.nan_to_num(sample(function, _PROBES))
        return {"fingerprint": values.tolist(), "sketch": _sketch(function, steps)}
    except (ValueError, IndexError):
        return {"fingerprint": _source(function.function), **_surroundings([function.function])}


def of_rule(rule: Learner) -> dict[str, Json]:
    """Return a hash of the code of `init` and `step`, and hashes of what they read.

    A method that is inherited from a built-in rule is left out, since its code changes with the
    release. The key "inherits" then says so.
    """
    methods: list[Callable[..., object]] = [rule.init, rule.step]
    own = [method for method in methods if not _is_ours(method)]
    hashes: dict[str, Json] = {"fingerprint": _digest(map(_source, own))}
    hashes.update(_surroundings(own, rule))
    if len(own) < len(methods):
        hashes["inherits"] = True
    return hashes


def of_measures(
    measures: Mapping[str, Callable[..., Any]], teams: Sequence[Team]
) -> dict[str, Json]:
    """Return, for each measure, hashes of its code, of what it reads, and of some of its values."""
    profiles = np.arange(_PROFILES, dtype=np.uint32)[:, None]
    choices = []
    for team in teams:
        agents = np.arange(len(team.actions), dtype=np.uint32)[None, :]
        words, _ = threefry(np.array([0, team.index], np.uint32), profiles, agents)
        choices.append((words % np.array(team.actions)).astype(np.int32))

    descriptions = {}
    for name, function in measures.items():
        with jax.enable_x64(False):
            values = jax.jit(jax.vmap(function))(*choices)
        descriptions[name] = {
            "fingerprint": _digest([_source(function)]),
            "values": _digest(f"{value:.3g} " for value in np.asarray(values, float)),
            **_surroundings([function]),
        }
    return descriptions


def incomparable_keys(first: dict[str, Json], second: dict[str, Json]) -> set[str]:
    """Return the keys that say nothing about two descriptions, one being from an older release."""
    in_one_only = first.keys() ^ second.keys()
    ignored = in_one_only & {"context", "settings"}
    if "inherits" in in_one_only:  # the older hashes took in the built-in methods of their day
        ignored |= {"inherits", "fingerprint", "context"}
    return ignored


def is_of_schedule(description: dict[str, Json]) -> bool:
    """Return whether a description is that of a schedule."""
    values = description.get("fingerprint")
    return isinstance(values, list) and len(values) == len(_PROBES) and isinstance(values[0], float)


def same_schedule(first: dict[str, Json], second: dict[str, Json]) -> bool:
    """Return whether two schedules agree to float32 rounding.

    A description without a sketch goes by its fixed steps alone.
    """
    if not np.allclose(first["fingerprint"], second["fingerprint"], _RELATIVE_ROUNDING, atol=0):
        return False
    for row, other_row in zip(first.get("sketch", ()), second.get("sketch", ())):
        count, *sums = row
        other_count, *other_sums = other_row
        rounding = _SKETCH_ROUNDING * np.sqrt(count)
        if count == other_count and not np.allclose(sums, other_sums, rtol=0, atol=rounding):
            return False
    return True


def _sketch(schedule: Function, steps: int) -> list[list[float]]:
    """Return a row for each of some spans of steps, which double in length.

    A row holds the span's count of steps, and two sums of its log values with random weights. A
    change at one step moves both sums. Rounding, which a hash wouldn't forgive, mostly cancels.
    """
    last_chunk = (steps - 1) // _CHUNK
    rows = np.zeros((last_chunk.bit_length() + 1, 3))
    with jax.core.eval_context():
        as_read = read_now(schedule, STEP_SHAPE)
        for chunk in range(last_chunk + 1):
            first = chunk * _CHUNK
            values, weights = _values_and_weights(as_read, np.int32(first))
            values = np.asarray(values)[: steps - first]
            weights = np.asarray(weights)[:, : steps - first]
            sizes = np.abs(np.nan_to_num(values))
            logs = np.log(sizes.clip(1e-30), dtype=float)  # the clip keeps the log of 0 finite
            rows[chunk.bit_length()] += [len(logs), *(weights * logs).sum(1)]
    return rows.tolist()


@functools.partial(jax.jit, static_argnums=0)
def _values_and_weights(schedule: Function, first: Array) -> tuple[Array, Array]:
    """Return a schedule's values over a chunk of steps, and `[2, step]` weights from -1 to 1."""
    steps = first + jnp.arange(_CHUNK, dtype=jnp.int32)
    words = threefry(np.zeros(2, np.uint32), steps.astype(jnp.uint32), np.uint32(0))
    weights = jnp.stack([2 * uniform(word) - 1 for word in words])
    return value_at(schedule, steps), weights


def _is_ours(method: Callable[..., object]) -> bool:
    module = getattr(method, "__module__", None) or ""
    return module.startswith("jteamfp.")


def _digest(parts: Iterable[str]) -> str:
    return hashlib.sha256("".join(parts).encode()).hexdigest()[:_DIGITS]


def _source(function: Any) -> str:
    """Return a function's source on one line; failing that its bytecode, or its type's name."""
    try:
        return " ".join(inspect.getsource(function).split())
    except (OSError, TypeError):
        code = getattr(function, "__code__", None)
    if code is None:
        return type(function).__name__
    constants = [constant for constant in code.co_consts if not inspect.iscode(constant)]
    return f"{code.co_code.hex()}{code.co_names}{constants}"


def _surroundings(functions: Iterable[object], owner: object = None) -> dict[str, str]:
    """Return hashes of what some functions read from around them.

    "context" covers numbers, arrays and helpers. "settings" covers the numbers in dicts, and is
    there only if there are any.
    """
    context = []
    settings: list[str] = []
    for function in functions:
        for name, value in _read_by(function, owner, seen=set()):
            if inspect.isfunction(value):
                context.append(_source(value))
            elif isinstance(value, _NUMBERS):
                context.append(_assignment(name, value))
            elif isinstance(value, dict):
                settings.extend(_entries(name, value))
    hashes = {"context": _digest(context)}
    if settings:
        hashes["settings"] = _digest(sorted(settings))
    return hashes


def _read_by(function: object, owner: object, seen: set[object]) -> Iterator[tuple[str, object]]:
    """Yield the names and values that a function reads, and those that its helpers read.

    A helper is a function of the same module. `owner` is the object whose method it is, if any.
    """
    function = getattr(function, "__func__", function)
    if not inspect.isfunction(function) or function in seen:
        return
    seen.add(function)
    around = inspect.getclosurevars(function)
    values = {name: getattr(type(owner), name, None) for name in function.__code__.co_names}
    values.update(around.globals)
    values.update(around.nonlocals)
    for name in sorted(values):
        value = values[name]
        if not inspect.isfunction(value):
            yield name, value
        elif value.__module__ == function.__module__:
            yield name, value
            yield from _read_by(value, owner, seen)


def _entries(name: str, settings: dict[object, object]) -> Iterator[str]:
    """Yield an assignment for each number that a dict holds under a name."""
    for key, value in settings.items():
        if isinstance(key, str) and isinstance(value, _NUMBERS):
            yield _assignment(f"{name}[{key!r}]", value)


def _assignment(name: str, value: object) -> str:
    return f"{name}={np.asarray(value).tolist()!r}"
