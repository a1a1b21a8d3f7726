"""What a result stores of the run that made it. Only this reads or writes a result's attributes."""

import functools
import json
import math
import platform
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import jax
import jaxlib
import numpy as np

import jteamfp
from jteamfp.files import native, stored
from jteamfp.games.base import Game
from jteamfp.games.escaping import storable
from jteamfp.learning.grid import Grid, as_grid, by_owner
from jteamfp.learning.protocol import Learners
from jteamfp.numerics.types import Json, Tree, Unchecked
from jteamfp.seam.learners import as_learners
from jteamfp.seam.registry import form_of

if TYPE_CHECKING:
    import xarray as xr

FORMAT, VERSION = "jteamfp-result", 2
_WHOLE: dict[str, type] = {"steps": int, "trials": int, "seed": int}
_JSON: dict[str, type] = {"learners": list, "grid": dict, "start": dict, "record": dict}


@dataclass(frozen=True, eq=False)
class Run:
    """The settings of one `simulate` call, as data. docs/formats.md describes each."""

    documents: str  # of the games, pointing into `numbers`
    numbers: np.ndarray
    game_list: bool
    zero_sum: bool
    steps: int
    trials: int
    seed: int
    learners: list[Json]
    grid: dict[str, list[Json]]
    start: dict[str, Json]
    record: dict[str, Json]
    device: str | None = None  # unknown before the run, and in older results

    @classmethod
    def of(
        cls, games: Sequence[Game], learners: Learners, grid: Grid, steps: int, **settings: Json
    ) -> Self:
        """Describe a call. `settings` are the remaining fields."""
        documents, arrays = _documents(games)
        return cls(
            documents,
            np.concatenate(
                [*arrays, np.zeros(2)]
            ),  # so that netCDF never reads it back as a scalar
            zero_sum=all(game.zero_sum for game in games),
            steps=steps,
            learners=stored.describe(learners, steps),
            grid={key: stored.describe(values, steps) for key, values in grid.items()},
            **settings,
        )

    @classmethod
    def read(cls, ds: Unchecked) -> Self:
        """The run of a result. Refuses what isn't a result that this release can read."""
        if getattr(ds, "attrs", {}).get("format") != FORMAT or not hasattr(ds, "data_vars"):
            raise ValueError(
                "this is no result of jt.simulate, or it has lost its attributes; pass the Dataset itself"
            )
        attrs = ds.attrs
        native.check_version(attrs.get("format_version"), VERSION, "the result")
        try:
            games = (
                attrs["games"],
                np.asarray(attrs["game_numbers"]),
                bool(attrs["game_list"]),
                bool(attrs["zero_sum"]),
            )
            rest: Json = {
                name: _parsed(attrs[name], name, kind) for name, kind in (_WHOLE | _JSON).items()
            }
            return cls(*games, **rest, device=attrs.get("device"))
        except KeyError as error:
            raise ValueError(
                f"the result has lost its attribute {error}; use the file as it was written"
            ) from None

    def attributes(self) -> dict[str, Json]:
        """The run as netCDF attributes."""
        versions = {"jteamfp": jteamfp.__version__, "jax": jax.__version__, "numpy": np.__version__}
        return {
            "format": FORMAT,
            "format_version": 2
            if by_owner(self.grid)[0] or "actions" in self.record
            else 1,  # the oldest that holds it
            "games": self.documents,
            "game_numbers": self.numbers,
            "game_list": int(self.game_list),
            "zero_sum": int(self.zero_sum),
            "guarantee": "see jt.diagnose" if self.zero_sum else "none: the game isn't zero-sum",
            **{name: getattr(self, name) for name in _WHOLE},
            **{name: json.dumps(getattr(self, name)) for name in _JSON},
            **({"device": self.device} if self.device else {}),
            "versions": json.dumps(
                {**versions, "jaxlib": jaxlib.__version__, "python": platform.python_version()}
            ),
        }

    @functools.cached_property
    def games(self) -> list[Game]:
        """The games, in the order of the sweep."""

        def decode(item: Json) -> np.ndarray:
            return self.numbers[item["at"] : item["at"] + math.prod(item["shape"])].reshape(
                item["shape"]
            )

        documents = _parsed(self.documents, "games", list)
        try:
            return [native.from_document(document, decode) for document in documents]
        except (KeyError, TypeError, IndexError):
            raise _damaged("games") from None

    @functools.cached_property
    def axes(self) -> dict[str, np.ndarray]:
        """The labels of each dimension that the whole result has before `trial`."""
        games = (
            {"game": np.arange(len(_parsed(self.documents, "games", list)))}
            if self.game_list
            else {}
        )
        return {**games, **{key: _labels(values) for key, values in self.grid.items()}}

    def positions(self, ds: "xr.Dataset", dim: str) -> list[int]:
        """Where the labels that a result still has along one of `axes` stood in the whole sweep."""
        if dim not in ds.coords:
            raise ValueError(
                f"the result has lost its {dim!r} labels; select with .sel or .isel, not .mean or drop=True"
            )
        labels, whole = np.atleast_1d(ds[dim].values).tolist(), self.axes[dim].tolist()
        if missing := [label for label in labels if label not in whole]:
            raise ValueError(
                f"{dim}={missing[0]!r} isn't in the result's own grid; diagnose results before joining them"
            )
        return [whole.index(label) for label in labels]

    def game_at(self, place: dict[str, int]) -> Game:
        """The game at one position along each of `axes`."""
        dims = self.game_dims
        return self.games[
            int(
                np.ravel_multi_index(
                    [0, *(place[d] for d in dims)], [1, *(len(self.axes[d]) for d in dims)]
                )
            )
        ]

    @property
    def game_dims(self) -> list[str]:
        """Those of `axes` along which the game changes."""
        return ["game"] if self.game_list else list(by_owner(self.grid)[0])

    def check_unjoined(self, ds: "xr.Dataset") -> None:
        """Refuse results that were joined, since xarray keeps only the first one's game and learners."""
        settings = {"game", *(name for node in stored.nodes(self.learners) for name in node)}
        foreign = {
            *(ds["team_tng"].dims if "team_tng" in ds else ()),
            *settings.intersection(ds.coords),
        }
        foreign -= {*self.axes, "trial", "step", "team"}
        if "trial" in ds.indexes and not ds.indexes["trial"].is_unique:
            foreign.add("trial")
        if foreign:
            raise ValueError(
                f"the result seems to have been joined with others along {min(map(str, foreign))!r}, and holds the "
                "settings of only the first; diagnose results before joining them"
            )

    @property
    def has_own_rule(self) -> bool:
        """Whether a team follows a rule of the user's."""
        return any("fields" in node for node in stored.nodes(self.learners))

    def restored_learners(self, learner: Unchecked) -> Learners | stored.NotStoredError:
        """The learners. Those that couldn't be stored must be passed again, and are checked."""
        if learner is None:
            return _restored(self.learners, "learner")
        learners = as_learners(self.games[0], learner)
        _check_same(stored.describe(learners, self.steps), self.learners, "learner")
        return learners

    def values(self, grid: Unchecked) -> Grid:
        """The grid, likewise. A value that was neither stored nor passed is a `NotStoredError`."""
        if grid is None:
            return {
                key: [_restored(value, "grid") for value in values]
                for key, values in self.grid.items()
            }
        grid = as_grid(grid)
        _check_same(
            {key: stored.describe(values, self.steps) for key, values in grid.items()},
            self.grid,
            "grid",
        )
        return grid


def check_holds(ds: "xr.Dataset", *names: str) -> None:
    """Refuse a result from which one of these variables was dropped."""
    if lost := [name for name in names if name not in ds.variables]:
        raise ValueError(
            f"the result has lost its variable {lost[0]!r}; use the result as it was written"
        )


def _damaged(name: str) -> ValueError:
    return ValueError(
        f"the result's attribute {name!r} is damaged; restore the file from a copy, or run it again"
    )


def _parsed(attribute: Unchecked, name: str, kind: type) -> Json:
    try:
        value = json.loads(str(attribute))
    except ValueError:
        raise _damaged(name) from None
    if not isinstance(value, int | float if kind is int else kind):
        raise _damaged(name)
    return value


def _restored(data: Json, name: str) -> Tree:
    try:
        return stored.restore(data)
    except stored.NotStoredError as error:
        return stored.NotStoredError(f"{error}; pass it again, as {name}=")
    except (KeyError, TypeError):
        raise _damaged("learners" if name == "learner" else name) from None


def _check_same(again: Json, data: Json, name: str) -> None:
    if not stored.matches(again, data):
        raise ValueError(
            f"this {name} isn't the one that made the result, {stored.label(data):.200}; pass that one"
        )


def _labels(described: Sequence[Json]) -> np.ndarray:
    """The labels along a grid dimension: its values if they are all numbers, and otherwise text."""
    if all(isinstance(value, int | float) for value in described):
        return np.array(described)
    labels = [storable(stored.label(value)) for value in described]
    return np.array(
        [f"{text} #{i}" if labels.count(text) > 1 else text for i, text in enumerate(labels)]
    )


def _documents(games: Sequence[Game]) -> tuple[str, list[np.ndarray]]:
    """Games' documents, and the arrays that they point into when those are laid end to end."""
    if form_of(games[0]).stored.one_array:
        arrays, structure = jax.tree.flatten(list(games))
        return _written_once(structure, arrays[0].size), arrays
    return _written(games)


@functools.lru_cache(maxsize=2)
def _written_once(structure: Tree, size: int) -> str:
    return _written(jax.tree.unflatten(structure, [np.zeros(size)] * structure.num_leaves))[0]


def _written(games: Sequence[Game]) -> tuple[str, list[np.ndarray]]:
    arrays, size = [], 0

    def encode(array: np.ndarray) -> Json:
        nonlocal size
        arrays.append(np.ravel(array))
        size += array.size
        return {"at": size - array.size, "shape": array.shape}

    return json.dumps([native.to_document(game, encode) for game in games]), arrays
