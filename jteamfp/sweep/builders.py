"""The games of a sweep: one game, a list, or those that a builder makes over a grid.

A builder is a function that returns a game. The grid's key "game.NAME" sets its parameter NAME.
"""

import inspect
import itertools
import math
from collections.abc import Callable, Iterator, Sequence

from jteamfp.games.base import Game
from jteamfp.learning.grid import GAME, Grid, by_owner
from jteamfp.seam.registry import form_of

_SAME_SHAPE = (
    "of one kind, with the same actions (and tables' ranks; horizon, states and use of rewards; "
    "factors' agents; or features' operations and shapes)"
)


def games_of(game: object, grid: Grid) -> Iterator[Game]:
    """Return an iterator over the games, each of which is checked against the first.

    `game` is what the user passed to `simulate`. A builder is called only as games are asked for.
    """
    if callable(game):
        _check_fits(game, grid)
        return _built(game, grid)
    game_axes, _ = by_owner(grid)
    if game_axes:
        key = next(iter(game_axes))
        raise ValueError(
            f"the grid key {key!r} needs a builder in place of the game: a function that takes "
            "that parameter, such as jt.catalog.airport itself"
        )
    games: list = [game]
    if isinstance(game, list | tuple) and len(game) > 0:
        games = list(game)
    for number, listed in enumerate(games):
        form_of(listed)  # which refuses what is no game
        if not _have_one_shape(listed, games[0]):
            raise ValueError(
                f"game {number} doesn't have the shape of game 0; games in a list must be "
                f"{_SAME_SHAPE}, so run it apart"
            )
    return iter(games)


def count_games(game: object, grid: Grid) -> int:
    """Return how many games `games_of` gives, without building any."""
    if isinstance(game, list | tuple):
        return len(game)
    game_axes, _ = by_owner(grid)
    return math.prod(len(values) for values in game_axes.values())


def check_is_no_parameter(game: object, key: str) -> None:
    """Refuse a grid key that names no learner's field, if the builder has that parameter."""
    if callable(game) and key in _named_parameters(game):
        raise _lacks_prefix(key) from None


def stored_builder(games: Sequence[Game], game_axes: Grid) -> Callable[..., Game]:
    """Return a builder that gives a result's games back, at the values of its grid."""

    def build(**parameters: object) -> Game:
        number = 0
        for key, values in game_axes.items():
            value = parameters.get(key.removeprefix(GAME))
            if value not in values:
                raise ValueError(
                    f"the result has no game at {key}={value!r:.40}; pass the builder itself"
                )
            number = number * len(values) + values.index(value)
        return games[number]

    return build


def _have_one_shape(game: Game, other: Game) -> bool:
    return form_of(game).structure == form_of(other).structure


def _named_parameters(builder: Callable[..., object]) -> dict[str, inspect.Parameter]:
    """Return the builder's parameters that can be given by name."""
    named = {}
    for name, parameter in inspect.signature(builder).parameters.items():
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            named[name] = parameter
    return named


def _lacks_prefix(key: str) -> ValueError:
    return ValueError(
        f"the grid key {key!r} is taken for a field of the learners, but {key} is a parameter of "
        f"the game's builder; write {GAME + key!r}"
    )


def _check_fits(builder: Callable[..., object], grid: Grid) -> None:
    """Refuse a grid whose keys for the game are not the parameters that the builder needs."""
    parameters = _named_parameters(builder)
    for name, parameter in parameters.items():
        is_missing = parameter.default is parameter.empty and GAME + name not in grid
        if is_missing and name in grid:
            raise _lacks_prefix(name)

    game_axes, _ = by_owner(grid)
    names = [key.removeprefix(GAME) for key in game_axes]
    try:
        inspect.signature(builder).bind(**dict.fromkeys(names))
    except TypeError as error:
        known = ", ".join(GAME + name for name in parameters) or "none"
        raise ValueError(
            f"the grid doesn't fit the builder ({error}); its keys for the game may be: {known}"
        ) from None


def _built(builder: Callable[..., Game], grid: Grid) -> Iterator[Game]:
    """Yield the builder's game at each point of the grid's keys for the game, in C order."""
    game_axes, _ = by_owner(grid)
    each_axis = [range(len(values)) for values in game_axes.values()]
    first = None
    for positions in itertools.product(*each_axis):
        parameters = {}
        for key, position in zip(game_axes, positions):
            parameters[key.removeprefix(GAME)] = game_axes[key][position]
        game = builder(**parameters)
        form_of(game)  # which refuses what is no game
        if first is None:
            first = game
        if not _have_one_shape(game, first):
            raise ValueError(
                f"{_changes(game_axes, positions)} changes the game's shape; a grid's games must "
                f"be {_SAME_SHAPE}, so run it apart"
            )
        yield game


def _changes(game_axes: Grid, positions: Sequence[int]) -> str:
    """Return, in words, the values in which a point of the grid differs from the first."""
    changes = []
    for key, position in zip(game_axes, positions):
        if position > 0:
            changes.append(f"{key}={game_axes[key][position]!r:.40}")
    return " with ".join(changes)
