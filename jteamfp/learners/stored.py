"""Learners as JSON data. A function or a user's rule becomes a description and a fingerprint."""

import hashlib
import inspect
from typing import Any

import jax
import numpy as np

from jteamfp.learners.grid import fields_of
from jteamfp.learners.independent import IndependentTeamFP
from jteamfp.learners.model_based import ModelBased
from jteamfp.learners.model_free import ModelFree
from jteamfp.learners.multiplicative_weights import MultiplicativeWeights
from jteamfp.learners.protocol import Learner
from jteamfp.learners.schedules import Decay, Function, sample
from jteamfp.learners.smooth_fp import SmoothFP
from jteamfp.learners.stationary import Stationary
from jteamfp.learners.team_fp import TeamFP

_TYPES = (
    TeamFP,
    IndependentTeamFP,
    SmoothFP,
    MultiplicativeWeights,
    Stationary,
    ModelBased,
    ModelFree,
    Decay,
)
_BY_NAME = {cls.__name__: cls for cls in _TYPES}
_PROBES = np.array([0, *sorted({int(2 ** (n / 4)) for n in range(124)})])  # part of the stored formats


class NotStoredError(ValueError):
    """The data describes something that only its owner can supply."""


def describe(value: Any) -> Any:
    """A learner, a field's value, or a list of them, as JSON data."""
    if type(value) in _TYPES:
        return {
            "type": type(value).__name__,
            **{name: describe(getattr(value, name)) for name in fields_of(value)},
        }
    if isinstance(value, Learner):
        fields = {name: describe(getattr(value, name)) for name in fields_of(value)}
        leaves = {} if fields else {"leaves": describe(jax.tree.leaves(value))}
        code = "".join(_source(method) for method in (value.init, value.step))
        digest = hashlib.sha256(code.encode()).hexdigest()[:16]
        return {"description": type(value).__name__, "fingerprint": digest, "fields": fields, **leaves}
    if callable(value):
        function = value if isinstance(value, Function) else Function(value)
        try:
            return {
                "description": repr(function),
                "fingerprint": np.nan_to_num(sample(function, _PROBES)).tolist(),
            }
        except (ValueError, IndexError):  # a function in a user's rule need not be a schedule
            return {"description": repr(function), "fingerprint": _source(function.function)}
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [describe(item) for item in value]
    if value is None or isinstance(value, bool | int | float | str):
        return value
    return {"description": type(value).__name__, "fingerprint": describe(_parts(value))}


def _parts(value: Any) -> Any:
    if isinstance(value, dict):
        return [[str(key), item] for key, item in value.items()]
    return [getattr(value, name) for name in fields_of(value)] or repr(value).split(" at 0x")[0]


def _source(function: Any) -> str:
    try:
        return " ".join(inspect.getsource(function).split())
    except (OSError, TypeError):
        code = getattr(function, "__code__", None)
        constants = [c for c in code.co_consts if not inspect.iscode(c)] if code else []
        return f"{code.co_code.hex()}{code.co_names}{constants}" if code else type(function).__name__


def restore(data: Any) -> Any:
    """What `describe` described. Raises NotStoredError for a function or a user's rule."""
    if isinstance(data, list):
        return [restore(item) for item in data]
    if not isinstance(data, dict):
        return data
    if "fingerprint" in data:
        raise NotStoredError(f"{data['description']} can't be stored as data")
    return _BY_NAME[data["type"]](**{name: restore(item) for name, item in data.items() if name != "type"})


def matches(a: Any, b: Any) -> bool:
    """Whether two descriptions are of the same thing. Schedules match by their values, to float32 rounding."""
    if isinstance(a, dict) and isinstance(b, dict):
        prints = [x.get("fingerprint") for x in (a, b)]
        if all(isinstance(p, list) and len(p) == len(_PROBES) and isinstance(p[0], float) for p in prints):
            return bool(np.allclose(prints[0], prints[1], rtol=1e-5, atol=0))  # type: ignore[arg-type]
        return a.keys() == b.keys() and all(matches(a[key], b[key]) for key in a)
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(matches, a, b))
    return bool(a == b)


def label(data: Any) -> str:
    """A description in one line of text."""
    if isinstance(data, list):
        return f"[{', '.join(map(label, data))}]"
    if not isinstance(data, dict):
        return f"{data:g}" if isinstance(data, float) else str(data)
    fields = data.get("fields", {} if "fingerprint" in data else data)
    shown = [f"{name}={label(v)}" for name, v in fields.items() if name != "type" and v is not None and v is not False]
    return f"{data.get('type') or data['description']}{'(' + ', '.join(shown) + ')' if shown else ''}"
