"""Learners as JSON data. A function or a user's rule becomes a description and a fingerprint."""

import dataclasses
from collections.abc import Iterator

import jax

import jteamfp
from jteamfp.files import fingerprints
from jteamfp.learning.grid import fields_of
from jteamfp.learning.protocol import Learner
from jteamfp.learning.schedules import Function
from jteamfp.numerics.types import Json, Unchecked
from jteamfp.rules import RULES, WRAPPERS

_BY_NAME = {name: getattr(jteamfp, name) for name in (*RULES.values(), *WRAPPERS.values(), "Decay")}


class NotStoredError(ValueError):
    """The data describes something that only its owner can supply."""


def describe(value: Unchecked, steps: int) -> Json:
    """A learner, a field's value, or a list of them, as JSON data, for a run of so many steps."""
    fields = {name: describe(getattr(value, name), steps) for name in fields_of(value)}
    if type(value) in _BY_NAME.values():
        # An optional field is left out at its default, so the description is also that of releases without it.
        usual = {f.name: f.default for f in dataclasses.fields(value) if f.metadata.get("optional")}
        return {
            "type": type(value).__name__,
            **{k: v for k, v in fields.items() if k not in usual or v != usual[k]},
        }
    if isinstance(value, Learner):
        leaves = {} if fields else {"leaves": describe(jax.tree.leaves(value), steps)}
        return {
            "description": type(value).__name__,
            **fingerprints.of_rule(value),
            "fields": fields,
            **leaves,
        }
    if callable(value):
        function = value if isinstance(value, Function) else Function(value)
        return {"description": repr(function), **fingerprints.of_function(function, steps)}
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [describe(item, steps) for item in value]
    if value is None or isinstance(value, bool | int | float | str):
        return value
    parts = [[str(key), item] for key, item in value.items()] if isinstance(value, dict) else None
    found = (
        describe(parts, steps)
        if parts is not None
        else list(fields.values()) or repr(value).split(" at 0x")[0]
    )
    return {"description": type(value).__name__, "fingerprint": found}


def restore(data: Json) -> Json:
    """What `describe` described. Raises NotStoredError for a function or a user's rule."""
    if isinstance(data, list):
        return [restore(item) for item in data]
    if not isinstance(data, dict):
        return data
    if "fingerprint" in data:
        raise NotStoredError(f"{data['description']} can't be stored as data")
    return _BY_NAME[data["type"]](
        **{name: restore(item) for name, item in data.items() if name != "type"}
    )


def nodes(data: Json) -> Iterator[dict[str, Json]]:
    """Every object within a description."""
    if isinstance(data, dict):
        yield data
    for item in data.values() if isinstance(data, dict) else data if isinstance(data, list) else ():
        yield from nodes(item)


def first_missing(*values: object) -> NotStoredError | None:
    """The first of `values` that stands for something which wasn't stored."""
    return next((value for value in values if isinstance(value, NotStoredError)), None)


def matches(a: Json, b: Json) -> bool:
    """Whether two descriptions are of the same thing, as far as both go. Schedules match by their values."""
    if isinstance(a, dict) and isinstance(b, dict):
        if fingerprints.is_of_schedule(a) and fingerprints.is_of_schedule(b):
            return fingerprints.same_schedule(a, b)
        same_keys = a.keys() ^ b.keys() <= {"context"}
        return same_keys and all(matches(a[key], b[key]) for key in a.keys() & b.keys())
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(matches, a, b))
    return bool(a == b)


def label(data: Json) -> str:
    """A description in one line of text."""
    if isinstance(data, list):
        return f"[{', '.join(map(label, data))}]"
    if not isinstance(data, dict):
        return f"{data:g}" if isinstance(data, float) else str(data)
    fields = data.get("fields", {} if "fingerprint" in data else data)
    shown = [
        f"{name}={label(v)}"
        for name, v in fields.items()
        if name != "type" and v is not None and v is not False
    ]
    return (
        f"{data.get('type') or data['description']}{'(' + ', '.join(shown) + ')' if shown else ''}"
    )
