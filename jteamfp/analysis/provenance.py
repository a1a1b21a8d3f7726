"""What a result says of the run that made it, as netCDF attributes, and how to read that back."""

import json
import platform
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import jaxlib
import numpy as np

import jteamfp
from jteamfp.games.files import result
from jteamfp.games.roster import Game
from jteamfp.learners import stored
from jteamfp.learners.grid import Grid, as_grid
from jteamfp.learners.lineup import as_lineup


def attributes(games: Sequence[Game], lineup: Sequence[Any], grid: Grid, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes of a result. Those of `settings` that aren't integers are stored as JSON."""
    versions = {"jteamfp": jteamfp.__version__, "jax": jax.__version__, "numpy": np.__version__}
    zero_sum = all(game.zero_sum for game in games)
    return {
        **result.game_attributes(games),
        "zero_sum": int(zero_sum),
        "guarantee": "see jt.diagnose" if zero_sum else "none: the game isn't zero-sum",
        "learners": json.dumps(stored.describe(lineup)),
        "grid": json.dumps({key: stored.describe(values) for key, values in grid.items()}),
        **{name: value if isinstance(value, int) else json.dumps(value) for name, value in settings.items()},
        "versions": json.dumps({**versions, "jaxlib": jaxlib.__version__, "python": platform.python_version()}),
    }


def coordinate(described: Sequence[Any]) -> np.ndarray:
    """The labels along a grid dimension: its values if they are all numbers, and otherwise text."""
    if all(isinstance(value, int | float) for value in described):
        return np.array(described)
    labels = [stored.label(value) for value in described]
    return np.array([f"{text} #{i}" if labels.count(text) > 1 else text for i, text in enumerate(labels)])


def learners_of(ds: Any, game: Game, learner: Any, grid: Any) -> tuple[tuple[Any, ...], Grid]:
    """A result's lineup and grid. What it couldn't store must be passed again, and is checked against it."""
    described = {"learner": json.loads(ds.attrs["learners"]), "grid": json.loads(ds.attrs["grid"])}
    given = {
        "learner": None if learner is None else as_lineup(game, learner),
        "grid": None if grid is None else as_grid(grid),
    }
    found: dict[str, Any] = {}
    for name, data in described.items():
        value: Any = given[name]
        if value is None:
            try:
                found[name] = (
                    stored.restore(data) if name == "learner" else {k: stored.restore(v) for k, v in data.items()}
                )
            except stored.NotStoredError as error:
                raise stored.NotStoredError(f"{error}; pass it again, as {name}=") from None
            continue
        again = stored.describe(value) if name == "learner" else {k: stored.describe(v) for k, v in value.items()}
        if not stored.matches(again, data):
            raise ValueError(
                f"this {name} isn't the one that made the result, {stored.label(data):.200}; pass that one"
            )
        found[name] = value
    return tuple(found["learner"]), found["grid"]


def sweep_dims(ds: Any) -> list[str]:
    """The dimensions that a result had before `trial`, whether or not it has been sliced since."""
    result.check_result(ds)
    return ["game"] * bool(ds.attrs["game_list"]) + list(json.loads(ds.attrs["grid"]))


def positions(ds: Any, dim: str) -> list[int]:
    """Where the labels that a result still has along a sweep dimension stood in the whole sweep."""
    if dim not in ds.coords:
        raise ValueError(f"the result has lost its {dim!r} labels; select with .sel or .isel, not .mean or drop=True")
    labels = np.atleast_1d(ds[dim].values).tolist()
    if dim == "game":
        return labels
    whole = coordinate(json.loads(ds.attrs["grid"])[dim]).tolist()
    if missing := [label for label in labels if label not in whole]:
        raise ValueError(f"{dim}={missing[0]!r} isn't in the result's own grid; diagnose results before joining them")
    return [whole.index(label) for label in labels]
