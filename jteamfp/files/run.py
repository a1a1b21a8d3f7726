"""What a result stores of the run that made it. Only this reads or writes a result's attributes."""

import functools
import json
import platform
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import jax
import jaxlib
import numpy as np

import jteamfp
from jteamfp.files import native, stored
from jteamfp.files.documents import pack, unpack
from jteamfp.games.base import Game
from jteamfp.games.escaping import storable
from jteamfp.learning.grid import LEARNER, Grid, as_grid, by_owner
from jteamfp.learning.protocol import Learners
from jteamfp.numerics.types import Json
from jteamfp.seam.learners import as_learners
from jteamfp.seam.registry import form_of

if TYPE_CHECKING:
    import xarray as xr

FORMAT = "jteamfp-result"
VERSION = 3
# The fields that are stored as numbers, and those that are stored as JSON, with their types.
_NUMBER_FIELDS = ("steps", "trials", "seed")
_JSON_FIELDS: dict[str, type] = {"learners": list, "grid": dict, "start": dict, "record": dict}
_FLOAT32_ROUNDING = 1e-5
_NOT_PAIRWISE = "none: the game isn't pairwise between teams"


@dataclass(frozen=True, eq=False)
class Run:
    """The settings of one `simulate` call, as data. docs/formats.md describes each."""

    documents: str  # JSON for each game, whose arrays are stored in `numbers`
    numbers: np.ndarray
    game_list: bool  # whether the call was given a list of games
    zero_sum: bool
    steps: int
    trials: int
    seed: int
    learners: list[Json]
    grid: dict[str, list[Json]]
    start: dict[str, Json]
    record: dict[str, Json]
    device: str | None = None  # unknown before the run, and in older results
    pairwise: bool = True

    @classmethod
    def of(
        cls, games: Sequence[Game], learners: Learners, grid: Grid, steps: int, **settings: Json
    ) -> Self:
        """Return the description of a call. `settings` are the remaining fields."""
        packed = pack(games)
        return cls(
            documents=packed.documents,
            numbers=packed.numbers,
            zero_sum=all(game.zero_sum for game in games),
            pairwise=all(form_of(game).is_pairwise for game in games),
            steps=steps,
            learners=stored.describe(learners, steps),
            grid=_describe_grid(grid, steps),
            **settings,
        )

    @classmethod
    def read(cls, ds: object) -> Self:
        """Return the run of a result. What isn't a result that this release reads is refused."""
        attributes = getattr(ds, "attrs", {})
        if attributes.get("format") != FORMAT or not hasattr(ds, "data_vars"):
            raise ValueError(
                "this is no result of jt.simulate, or it has lost its attributes; "
                "pass the Dataset itself"
            )
        native.check_version(attributes.get("format_version"), VERSION, "the result")
        try:
            return cls(
                documents=attributes["games"],
                numbers=np.asarray(attributes["game_numbers"]),
                game_list=bool(attributes["game_list"]),
                zero_sum=bool(attributes["zero_sum"]),
                device=attributes.get("device"),
                pairwise=attributes.get("guarantee") != _NOT_PAIRWISE,
                **_parsed_fields(attributes),
            )
        except KeyError as error:
            raise ValueError(
                f"the result has lost its attribute {error}; use the file as it was written"
            ) from None

    def attributes(self) -> dict[str, Json]:
        """Return the run as netCDF attributes."""
        if not self.pairwise:
            guarantee = _NOT_PAIRWISE
        elif self.zero_sum:
            guarantee = "see jt.diagnose"
        else:
            guarantee = "none: the game isn't zero-sum"
        attributes = {
            "format": FORMAT,
            "format_version": self._oldest_version(),
            "games": self.documents,
            "game_numbers": self.numbers,
            "game_list": int(self.game_list),
            "zero_sum": int(self.zero_sum),
            "guarantee": guarantee,
        }
        for name in _NUMBER_FIELDS:
            attributes[name] = getattr(self, name)
        for name in _JSON_FIELDS:
            attributes[name] = json.dumps(getattr(self, name))
        if self.device:
            attributes["device"] = self.device
        attributes["versions"] = json.dumps(_library_versions())
        return attributes

    def _oldest_version(self) -> int:
        """Return the oldest version of the format that holds this run."""
        types = {node.get("type") for node in stored.nodes([self.learners, self.grid])}
        compares_learners = any(map(_runs_over_learners, self.grid))
        if "measures" in self.record or "BinaryTeamFP" in types or compares_learners:
            return 3
        if not self.pairwise:
            return 3
        game_grid, _ = by_owner(self.grid)
        if game_grid or "actions" in self.record:
            return 2
        return 1

    @functools.cached_property
    def games(self) -> list[Game]:
        """The games, in the order of the sweep."""
        documents = _parsed(self.documents, "games", list)
        try:
            return unpack(documents, self.numbers)
        except (KeyError, TypeError, IndexError):
            raise _damaged("games") from None

    @functools.cached_property
    def axes(self) -> dict[str, np.ndarray]:
        """The labels of each dimension that the whole result has before `trial`."""
        axes = {}
        if self.game_list:
            documents = _parsed(self.documents, "games", list)
            axes["game"] = np.arange(len(documents))
        for key, values in self.grid.items():
            # Along an axis of learners, a label leaves out the fields that the grid sets.
            hidden = self.grid if _runs_over_learners(key) else ()
            axes[key] = _labels(values, hidden)
        return axes

    @property
    def game_dims(self) -> list[str]:
        """Those of `axes` along which the game changes."""
        if self.game_list:
            return ["game"]
        game_grid, _ = by_owner(self.grid)
        return list(game_grid)

    def positions(self, ds: "xr.Dataset", dim: str) -> list[int]:
        """Return the original positions of the labels that a selection has kept along `dim`."""
        if dim not in ds.coords:
            raise ValueError(
                f"the result has lost its {dim!r} labels; "
                "select with .sel or .isel, not .mean or drop=True"
            )
        all_labels = self.axes[dim].tolist()
        positions = []
        for label in np.atleast_1d(ds[dim].values).tolist():
            if label not in all_labels:
                raise ValueError(
                    f"{dim}={label!r} isn't in the result's own grid; "
                    "diagnose results before joining them"
                )
            positions.append(all_labels.index(label))
        return positions

    def game_at(self, place: dict[str, int]) -> Game:
        """Return the game at one position along each of `axes`."""
        index = 0
        for dim in self.game_dims:  # the games are in C order
            index = index * len(self.axes[dim]) + place[dim]
        return self.games[index]

    def check_unjoined(self, ds: "xr.Dataset") -> None:
        """Refuse results that were joined, since xarray keeps only the first one's attributes."""
        # A join leaves a dimension, or a coordinate named after a setting, that the grid lacks.
        settings = {"game"}
        for node in stored.nodes(self.learners):
            settings.update(node)
        joined_along: set[Hashable] = {name for name in ds.coords if name in settings}
        if "team_tng" in ds:
            joined_along.update(ds["team_tng"].dims)
        joined_along -= {*self.axes, "trial", "step", "team"}
        if "trial" in ds.indexes and not ds.indexes["trial"].is_unique:
            joined_along.add("trial")
        if joined_along:
            dim = min(str(name) for name in joined_along)
            raise ValueError(
                f"the result seems to have been joined with others along {dim!r}, and holds the "
                "settings of only the first; diagnose results before joining them"
            )

    @property
    def has_own_rule(self) -> bool:
        """Whether a team follows a rule of the user's. Only those are stored with "fields"."""
        return any("fields" in node for node in stored.nodes([self.learners, self.grid]))

    @property
    def replaces_learners(self) -> bool:
        """Whether the grid gives every team its learner, so that the call's own never plays."""
        is_a_field = any(LEARNER in node.get("fields", ()) for node in stored.nodes(self.learners))
        return LEARNER in self.grid and not is_a_field

    def restored_learners(self, learner: object) -> Learners | stored.NotStoredError:
        """Return the learners, or the error which says that they must be passed again.

        A `learner` that was passed again is checked against the stored description.
        """
        if learner is None:
            return _restored(self.learners, option="learner", attribute="learners")
        learners = as_learners(self.games[0], learner)
        _check_same(stored.describe(learners, self.steps), self.learners, "learner")
        return learners

    def check_same_games(self, games: Sequence[Game]) -> None:
        """Refuse games that were passed again, unless they have the stored ones' numbers."""
        numbers = pack(games).numbers
        has_same_size = numbers.shape == self.numbers.shape
        fits = has_same_size and games[0].actions == self.games[0].actions
        if fits:
            # A function's values may be rounded otherwise on another machine.
            rounding = _FLOAT32_ROUNDING * np.median(np.abs(numbers))
            fits = np.allclose(numbers, self.numbers, rtol=_FLOAT32_ROUNDING, atol=rounding)
        if not fits:
            raise ValueError("this game isn't the one that made the result; pass that one")

    def values(self, grid: object) -> Grid:
        """Return the grid, with a `NotStoredError` for each value that must be passed again.

        A `grid` that was passed again is checked against the stored description.
        """
        if grid is not None:
            given = as_grid(grid)
            _check_same(_describe_grid(given, self.steps), self.grid, "grid")
            return given
        restored = {}
        for key, values in self.grid.items():
            restored[key] = [_restored(value, option="grid", attribute="grid") for value in values]
        return restored


def check_holds(ds: "xr.Dataset", *names: str) -> None:
    """Refuse a result from which one of these variables was dropped."""
    for name in names:
        if name not in ds.variables:
            raise ValueError(
                f"the result has lost its variable {name!r}; use the result as it was written"
            )


def _runs_over_learners(key: str) -> bool:
    """Return whether a grid's key is "learner", for all teams or for one."""
    return key.split(".")[-1] == LEARNER


def _library_versions() -> dict[str, str]:
    return {
        "jteamfp": jteamfp.__version__,
        "jax": jax.__version__,
        "numpy": np.__version__,
        "jaxlib": jaxlib.__version__,
        "python": platform.python_version(),
    }


def _describe_grid(grid: Grid, steps: int) -> dict[str, list[Json]]:
    return {key: stored.describe(values, steps) for key, values in grid.items()}


def _damaged(attribute: str) -> ValueError:
    return ValueError(
        f"the result's attribute {attribute!r} is damaged; "
        "restore the file from a copy, or run it again"
    )


def _parsed_fields(attributes: Mapping[str, object]) -> dict[str, Json]:
    fields = {}
    for name in _NUMBER_FIELDS:
        fields[name] = _parsed(attributes[name], name, int, float)
    for name, expected_type in _JSON_FIELDS.items():
        fields[name] = _parsed(attributes[name], name, expected_type)
    return fields


def _parsed(attribute: object, name: str, *expected_types: type) -> Json:
    """Return the JSON data in an attribute, which must be of one of these types."""
    try:
        value = json.loads(str(attribute))
    except ValueError:
        raise _damaged(name) from None
    if not isinstance(value, expected_types):
        raise _damaged(name)
    return value


def _restored(data: Json, option: str, attribute: str) -> Json:
    """Return what was described, or an error that asks for it to be passed as `option`."""
    try:
        return stored.restore(data)
    except stored.NotStoredError as error:
        return stored.NotStoredError(f"{error}; pass it again, as {option}=")
    except (KeyError, TypeError):
        raise _damaged(attribute) from None


def _check_same(passed_again: Json, data: Json, option: str) -> None:
    if not stored.matches(passed_again, data):
        raise ValueError(
            f"this {option} isn't the one that made the result, {stored.label(data):.200}; "
            "pass that one"
        )


def _labels(described: Sequence[Json], hidden: Collection[str]) -> np.ndarray:
    """Return the labels along a grid dimension: its values if all are numbers, and else text."""
    if all(isinstance(value, int | float) for value in described):
        return np.array(described)
    texts = [storable(stored.label(value, hidden)) for value in described]
    labels = []
    for position, text in enumerate(texts):
        if texts.count(text) > 1:
            labels.append(f"{text} #{position}")
        else:
            labels.append(text)
    return np.array(labels)
