"""Learners as JSON data. A function or a user's rule becomes a description and a fingerprint."""

import dataclasses
from collections.abc import Collection, Iterator
from typing import Any

import jax
import numpy as np

import jteamfp
from jteamfp.files import fingerprints
from jteamfp.games.labels import given_axes
from jteamfp.learning.grid import has_labels
from jteamfp.learning.protocol import Learner
from jteamfp.learning.schedules import Decay, Function, fields_of
from jteamfp.numerics.types import Json
from jteamfp.rules import RULES, WRAPPERS


def _stored_classes() -> dict[str, type]:
    classes: dict[str, type] = {"Decay": Decay}
    for entry in (*RULES.values(), *WRAPPERS.values()):
        classes[entry.class_name] = getattr(jteamfp, entry.class_name)
    return classes


_BY_NAME = _stored_classes()  # the classes whose objects are stored whole, as their fields


class NotStoredError(ValueError):
    """The data describes something that only its owner can supply."""


def describe(value: Any, steps: int) -> Json:
    """Return a learner, a field's value, or a list of them, as JSON data.

    `steps` is the length of the run, over which a schedule's values are looked at.
    """
    if type(value) in (bool, int, float):  # first, since a matrix of moves holds thousands
        return value
    if type(value) in _BY_NAME.values():
        return _describe_built_in(value, steps)
    if isinstance(value, Learner):
        return _describe_users_rule(value, steps)
    if callable(value):
        function = value if isinstance(value, Function) else Function(value)
        return {"description": repr(function), **fingerprints.of_function(function, steps)}
    if hasattr(value, "tolist") and not has_labels(value):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [describe(item, steps) for item in value]
    if value is None or isinstance(value, bool | int | float | str):
        return value
    return {"description": type(value).__name__, "fingerprint": _contents(value, steps)}


def _describe_fields(value: object, steps: int) -> dict[str, Json]:
    return {name: describe(getattr(value, name), steps) for name in fields_of(value)}


def _describe_built_in(value: Any, steps: int) -> Json:
    """Return a built-in rule or a `Decay` as its type and its fields.

    An optional field is left out at its default, so that the description is also the one that
    releases without the field wrote.
    """
    fields = _describe_fields(value, steps)
    for field in dataclasses.fields(value):
        if field.metadata.get("optional") and fields[field.name] == field.default:
            del fields[field.name]
    return {"type": type(value).__name__, **fields}


def _describe_users_rule(rule: Learner, steps: int) -> Json:
    """Return a user's rule as its name, hashes of its code, and its fields or else its leaves."""
    fields = _describe_fields(rule, steps)
    description = {"description": type(rule).__name__, **fingerprints.of_rule(rule)}
    description["fields"] = fields
    if not fields:
        description["leaves"] = describe(jax.tree.leaves(rule), steps)
    return description


def _contents(value: Any, steps: int) -> Json:
    """Return what tells apart the objects of a type that can't be stored."""
    if isinstance(value, dict):
        return describe([[str(key), item] for key, item in value.items()], steps)
    if hasattr(value, "tolist"):  # a Series, whose numbers mean nothing without its labels
        (axis,) = given_axes(value)
        return [str(axis.labels), describe(np.asarray(value), steps)]
    if hasattr(value, "adj"):  # a NetworkX graph
        return [[str(node), [str(other) for other in value.adj[node]]] for node in value.adj]
    fields = _describe_fields(value, steps)
    if fields:
        return list(fields.values())
    without_address, *_ = repr(value).split(" at 0x")
    return without_address


def restore(data: Json) -> Any:
    """Return what `describe` described. Raises NotStoredError for a function or a user's rule."""
    if isinstance(data, list):
        return [restore(item) for item in data]
    if not isinstance(data, dict):
        return data
    if "fingerprint" in data:
        raise NotStoredError(f"{data['description']} can't be stored as data")
    fields = {name: restore(item) for name, item in data.items() if name != "type"}
    return _BY_NAME[data["type"]](**fields)


def nodes(data: Json) -> Iterator[dict[str, Json]]:
    """Yield every JSON object within a description, outermost first."""
    if isinstance(data, dict):
        yield data
        yield from nodes(list(data.values()))
    elif isinstance(data, list):
        for item in data:
            yield from nodes(item)


def first_missing(*values: object) -> NotStoredError | None:
    """Return the first of `values` that stands for something which wasn't stored, if any does."""
    for value in values:
        if isinstance(value, NotStoredError):
            return value
    return None


def matches(first: Json, second: Json) -> bool:
    """Return whether two descriptions are of the same thing, as far as both go.

    Schedules match by their values, whatever their code is.
    """
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(matches, first, second))
    if not (isinstance(first, dict) and isinstance(second, dict)):
        return bool(first == second)
    if fingerprints.is_of_schedule(first) and fingerprints.is_of_schedule(second):
        return fingerprints.same_schedule(first, second)

    ignored = fingerprints.incomparable_keys(first, second)
    keys = first.keys() - ignored
    if keys != second.keys() - ignored:
        return False
    return all(matches(first[key], second[key]) for key in keys)


def label(data: Json, hidden: Collection[str] = ()) -> str:
    """Return a description as one line of text, such as TeamFP(tau=0.1), without some fields."""
    if isinstance(data, list):
        return "[" + ", ".join(label(item, hidden) for item in data) + "]"
    if isinstance(data, float):
        return f"{data:g}"
    if not isinstance(data, dict):
        return str(data)

    name = data.get("type") or data["description"]
    if "fingerprint" in data:
        fields = data.get("fields", {})
    else:
        fields = data
    shown = []
    for field, value in fields.items():
        if field == "type" or field in hidden or value is None or value is False:
            continue
        if field == "moves" and "type" in data:  # a matrix, which would fill many lines
            shown.append("moves=[...]")
        else:
            shown.append(f"{field}={label(value, hidden)}")
    if not shown:
        return name
    return f"{name}({', '.join(shown)})"
