"""Grids over learners, and over their fields."""

import dataclasses
import itertools
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import jax
import numpy as np

from jteamfp.games.checks import check_size, is_sequence
from jteamfp.games.labels import GivenAxis, given_axes
from jteamfp.learning.protocol import Learner, Learners
from jteamfp.learning.schedules import Function, fields_of, read_afresh
from jteamfp.numerics.pytree import stack

# For each key, its values: anything that a learner's field, or a builder's parameter, may hold.
Grid: TypeAlias = dict[str, list[Any]]

GAME = "game."  # opens the keys that name a parameter of the game
LEARNER = "learner"  # the key whose values are whole learners, unless a rule has such a field
MAX_POINTS = 10**6


class UnknownGridKeyError(ValueError):
    """A grid's key names no field of any learner. The attribute `key` holds it."""

    key: str


def as_grid(grid: object) -> Grid:
    """Return a user's grid as a dict of lists. Its size is checked before any value is copied."""
    if grid is None:
        return {}
    if not isinstance(grid, Mapping) or not all(isinstance(key, str) for key in grid):
        raise ValueError(
            "grid must be a dict from fields to lists of values, such as {'tau': [0.05, 0.1]}"
        )
    points = 1
    for key, values in grid.items():
        if not is_sequence(values) or not length_of(values):
            raise ValueError(
                f"grid[{key!r}] must be a list of one value or more, not {values!r:.60}"
            )
        points *= length_of(values)
    check_size(points, "the grid", "split it over several calls", MAX_POINTS)
    return {key: _as_values(values) for key, values in grid.items()}


def _as_values(values: Any) -> list[Any]:
    """Return one key's values, with arrays as lists. A value that has labels keeps them."""
    if any(map(_has_chosen_labels, given_axes(values)[1:])):
        by_position = getattr(values, "iloc", values)
        values = [by_position[row] for row in range(len(values))]
    elif hasattr(values, "ndim"):
        values = np.asarray(values)
    plain = []
    for value in values:
        if hasattr(value, "tolist") and not has_labels(value):
            value = value.tolist()
        plain.append(value)
    return plain


def has_labels(value: object) -> bool:
    """Return whether a value is from pandas or xarray, and has labels that may change its order."""
    return any(map(_has_chosen_labels, given_axes(value)))


def _has_chosen_labels(axis: GivenAxis) -> bool:
    """Return whether somebody gave an axis a title, or labels other than 0, 1, 2 and so on."""
    if axis.title is not None:
        return True
    return axis.labels is not None and not axis.is_default


def length_of(values: Sequence[object]) -> int:
    """Return the length of a sequence, even of a range that is too long for `len`."""
    if isinstance(values, range) and values:
        return (values[-1] - values[0]) // values.step + 1
    return len(values)


def by_owner(grid: Grid) -> tuple[Grid, Grid]:
    """Return the part of a grid that is for the game, and the part that is for the learners."""
    for_game = {}
    for_learners = {}
    for key, values in grid.items():
        if key.startswith(GAME):
            for_game[key] = values
        else:
            for_learners[key] = values
    return for_game, for_learners


def first_learner(grid: Grid) -> object:
    """Return the first of a grid's whole learners, for a call that gives no learner of its own."""
    if LEARNER not in grid:
        raise ValueError(
            "give a learner, such as jt.TeamFP(tau=0.1), or several to compare, as in "
            "grid={'learner': [jt.TeamFP(), jt.BinaryTeamFP()]}"
        )
    return grid[LEARNER][0]


def learner_sets(learners: Learners, grid: Grid) -> Iterator[Learners]:
    """Yield the learners at each point of a grid, in C order. Refuse a key that changes none."""
    _check_keys(learners, grid)
    for values in itertools.product(*grid.values()):
        yield at_point(learners, dict(zip(grid, values)))


def _check_keys(learners: Learners, grid: Grid) -> None:
    """Refuse a key that names no field, whichever of the grid's whole learners are in play."""
    whole_keys = [key for key in grid if names_a_learner(key, learners)]
    field_keys = [key for key in grid if key not in whole_keys]
    unused = list(field_keys)
    seen: list[object] = []
    for wholes in itertools.product(*(grid[key] for key in whole_keys)):
        current = at_point(learners, dict(zip(whole_keys, wholes)))
        seen.extend(current)
        for key in sorted(field_keys, key=_names_a_team):
            changed = _with_setting(current, key, grid[key][0])
            if key in unused and any(new is not old for new, old in zip(changed, current)):
                unused.remove(key)
            current = changed
    if unused:
        raise _unknown_key(unused[0], seen, len(learners))


def at_point(learners: Learners, point: Mapping[str, object]) -> Learners:
    """Return the learners at one point of a grid.

    Whole learners are put in first, and then fields are set in the learners that have them. A key
    for one team overrides a key for all.
    """
    keys = sorted(point, key=_names_a_team)
    whole_keys = [key for key in keys if names_a_learner(key, learners)]
    for key in whole_keys:
        learners = _with_learner(learners, key, point[key])
    for key in keys:
        if key not in whole_keys:
            learners = _with_setting(learners, key, point[key])
    return tuple(learners)


def names_a_learner(key: str, learners: Learners) -> bool:
    """Return whether a key's values are whole learners, as those of "learner" and "1.learner"."""
    teams, path = _teams_and_path(key, len(learners))
    if path != [LEARNER] or not teams:
        return False
    return not any(LEARNER in _all_fields(learners[team]) for team in teams)


def _with_learner(learners: Learners, key: str, value: Any) -> Learners:
    """Return the learners with those of the teams that a key names replaced."""
    teams, _ = _teams_and_path(key, len(learners))
    if isinstance(value, Learner) or not isinstance(value, list | tuple):
        value = [value] * len(teams)
    if len(value) != len(teams):
        raise ValueError(
            f"grid[{key!r}] holds a list of {len(value)} learners, for {len(teams)} teams; give "
            "one learner, or one for each team"
        )
    result = list(learners)
    for team, learner in zip(teams, value):
        result[team] = learner
    return tuple(result)


def _with_setting(learners: Learners, key: str, value: object) -> Learners:
    """Return the learners with a field set, in each that the key names and that has the field."""
    teams, path = _teams_and_path(key, len(learners))
    result = list(learners)
    for team in teams:
        result[team] = _with_field(result[team], path, value)
    return tuple(result)


def _teams_and_path(key: str, team_count: int) -> tuple[list[int], list[str]]:
    """Return the teams that a key is for, and the names that lead from a learner to its field."""
    path = key.split(".")
    if not _names_a_team(key):
        return list(range(team_count)), path
    named = int(path.pop(0))
    return [team for team in range(team_count) if team == named], path


def _names_a_team(key: str) -> bool:
    first, dot, _ = key.partition(".")
    return first.isdecimal() and bool(dot)


def _with_field(node: Any, path: Sequence[str], value: object) -> Any:
    """Return `node` with the field at `path` replaced, however deeply that is wrapped.

    If there is no such field, `node` itself comes back.
    """
    names = fields_of(node)
    first, *rest = path
    if first in names and not rest:
        return _replaced(node, {first: value})
    if first in names:
        paths_within = {first: rest}
    else:
        paths_within = dict.fromkeys(names, list(path))
    changes = {}
    for name, inner_path in paths_within.items():
        old = getattr(node, name)
        new = _with_field(old, inner_path, value)
        if new is not old:
            changes[name] = new
    if not changes:
        return node
    return _replaced(node, changes)


def _replaced(node: Any, changes: Mapping[str, object]) -> Any:
    """Return a copy of a named tuple or a dataclass, with some fields changed."""
    if hasattr(node, "_fields"):
        return node._replace(**changes)
    return dataclasses.replace(node, **changes)


def _all_fields(node: object) -> set[str]:
    """Return the names of the fields of `node`, and of everything within it."""
    names = set()
    for name in fields_of(node):
        names.add(name)
        names.update(_all_fields(getattr(node, name)))
    return names


def _unknown_key(key: str, learners: Sequence[object], team_count: int) -> UnknownGridKeyError:
    known = set()
    for learner in learners:
        known.update(_all_fields(learner))
    known.discard("rule")  # a wrapper's rule is looked through, and needs no name
    error = UnknownGridKeyError(
        f"unknown grid key {key!r}; the learners' fields are {sorted(known)}, and a key such as "
        f"'0.tau' names one team's, from 0 to {team_count - 1}"
    )
    error.key = key
    return error


def batches(points: Iterable[Learners]) -> list[tuple[np.ndarray, Learners]]:
    """Sort a grid's points into batches that can share a compiled program.

    Returns:
        For each batch, the numbers of its points, and their learners as one pytree whose leaves
        have a first axis of points. Its schedules are read as they are now.
    """
    groups: dict[Hashable, dict[int, Learners]] = {}
    for number, learners in enumerate(points):
        learners = tuple(learners)
        groups.setdefault(_batch_key(learners), {})[number] = learners

    found = []
    for group in groups.values():
        first, *_ = group.values()
        with jax.enable_x64(False):  # as a sweep runs
            structure = jax.tree.structure(read_afresh(first))
        stacked = stack([_numbers_in(learners) for learners in group.values()])
        found.append((np.array(list(group)), jax.tree.unflatten(structure, stacked)))
    return found


def _numbers_in(learners: Learners) -> list[Any]:
    """Return the leaves of learners, but for functions."""
    return [leaf for leaf in jax.tree.leaves(learners) if not callable(leaf)]


def _batch_key(learners: Learners) -> Hashable:
    """Return what the learners of one batch have in common: structure, shapes and functions.

    Functions go by identity here, and not by what they compute, since checkpoints store batches.
    """
    leaves, structure = jax.tree.flatten(learners)
    kinds: list[Hashable] = []
    for leaf in leaves:
        if callable(leaf):
            kinds.append(jax.tree.structure(Function(leaf)))
        elif np.asarray(leaf).dtype.kind in "biuf":
            kinds.append(np.shape(leaf))
        else:
            raise ValueError(
                f"a learner holds {leaf!r:.60}, which is no number; mark that field as static"
            )
    return structure, tuple(kinds)
