"""Grids over learners' fields."""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import jax
import numpy as np

from jteamfp.games.checks import check_size, is_sequence
from jteamfp.learning.learners import as_data
from jteamfp.learning.protocol import Learners
from jteamfp.learning.schedules import Function
from jteamfp.numerics.pytree import stack
from jteamfp.numerics.types import Tree, Unchecked

Grid = dict[str, list[Tree]]
GAME = "game."  # opens the keys that name a parameter of the game
MAX_POINTS = 10**6


def fields_of(node: Tree) -> list[str]:
    """The names of the fields of a dataclass or named tuple."""
    if dataclasses.is_dataclass(node) and not isinstance(node, type | Function):
        return [field.name for field in dataclasses.fields(node)]
    return list(getattr(node, "_fields", ()))


def _replace(node: Tree, path: Sequence[str], value: Unchecked) -> Tree:
    """`node` with the field at `path` replaced, however deep it is wrapped; `node` itself if it has none."""
    names = fields_of(node)
    if path[0] in names and len(path) == 1:
        changes = {path[0]: value}
    else:
        inner = {path[0]: path[1:]} if path[0] in names else dict.fromkeys(names, path)
        found = {name: _replace(getattr(node, name), rest, value) for name, rest in inner.items()}
        changes = {name: new for name, new in found.items() if new is not getattr(node, name)}
    if not changes:
        return node
    return (
        node._replace(**changes)
        if hasattr(node, "_fields")
        else dataclasses.replace(node, **changes)
    )


def _all_fields(node: Tree) -> set[str]:
    return {
        found for name in fields_of(node) for found in (name, *_all_fields(getattr(node, name)))
    }


def _names_a_team(key: str) -> bool:
    return key.partition(".")[0].isdecimal() and "." in key


def at_point(learners: Learners, point: Mapping[str, Unchecked]) -> tuple[Tree, ...]:
    """The learners at one point of a grid. A key for one team overrides a key for all."""
    result = list(learners)
    for key in sorted(point, key=_names_a_team):
        path = key.split(".")
        chosen = [int(path.pop(0))] if _names_a_team(key) else range(len(result))
        new = {m: _replace(result[m], path, point[key]) for m in chosen if m < len(result)}
        if all(one is result[m] for m, one in new.items()):
            known = sorted(set().union(*map(_all_fields, learners)) - {"rule"})
            raise ValueError(
                f"unknown grid key {key!r}; the learners' fields are {known}, and a key such as '0.tau' names "
                f"one team's, from 0 to {len(result) - 1}"
            )
        result = [new.get(m, one) for m, one in enumerate(result)]
    return tuple(result)


def as_grid(grid: Unchecked) -> Grid:
    """Check a grid's form, and its size before any value is copied."""
    if grid is None:
        return {}
    if not isinstance(grid, Mapping) or not all(isinstance(key, str) for key in grid):
        raise ValueError(
            "grid must be a dict from fields to lists of values, such as {'tau': [0.05, 0.1]}"
        )
    for key, values in grid.items():
        if not is_sequence(values) or not length_of(values):
            raise ValueError(
                f"grid[{key!r}] must be a list of one value or more, not {values!r:.60}"
            )
    check_size(
        math.prod(map(length_of, grid.values())),
        "the grid",
        "split it over several calls",
        MAX_POINTS,
    )
    return {
        key: [_plain(v) for v in (np.asarray(vs) if hasattr(vs, "ndim") else vs)]
        for key, vs in grid.items()
    }


def length_of(values: Unchecked) -> int:
    """The length of a sequence, even of a range that is too long for `len`."""
    return (
        (values[-1] - values[0]) // values.step + 1
        if isinstance(values, range) and values
        else len(values)
    )


def by_owner(grid: Grid) -> tuple[Grid, Grid]:
    """A grid's keys for the game, and those for the learners."""
    game = {key: values for key, values in grid.items() if key.startswith(GAME)}
    return game, {key: values for key, values in grid.items() if key not in game}


def _plain(value: Unchecked) -> Tree:
    return value.tolist() if hasattr(value, "tolist") else value


def learner_sets(learners: Learners, grid: Grid) -> Iterator[tuple[Tree, ...]]:
    """The learners at each point of the grid, in C order."""
    return (
        at_point(learners, dict(zip(grid, values))) for values in itertools.product(*grid.values())
    )


def batches(points: Iterable[Learners]) -> list[tuple[np.ndarray, Tree]]:
    """Lineups sorted by structure: for each structure, their numbers and their stacked leaves."""
    found: dict[Any, dict[int, Any]] = {}
    for number, learners in enumerate(points):
        leaves, structure = jax.tree.flatten(as_data(learners))
        if wrong := [leaf for leaf in leaves if np.asarray(leaf).dtype.kind not in "biuf"]:
            raise ValueError(
                f"a learner holds {wrong[0]!r:.60}, which is no number; mark that field as static"
            )
        found.setdefault((structure, tuple(map(np.shape, leaves))), {})[number] = leaves
    return [
        (np.array(list(rows)), jax.tree.unflatten(structure, stack(list(rows.values()))))
        for (structure, _), rows in found.items()
    ]
