"""The games of a sweep: one, a list, or those that a builder makes over the "game.NAME" keys of a grid."""

import inspect
import itertools
from collections.abc import Callable, Iterator, Sequence

from jteamfp.games.base import Game
from jteamfp.games.strategies import check_game
from jteamfp.learning.grid import GAME, Grid
from jteamfp.numerics.types import Unchecked

_SAME = "of one kind, with the same actions (and tables' ranks; horizon, states and use of rewards; or factors' agents)"


def games_of(game: Unchecked, axes: Grid) -> Iterator[Game]:
    """Each game in turn, checked against the first. `axes` are the grid's keys for the game."""
    if callable(game):
        return _built(game, axes)
    if axes:
        raise ValueError(
            f"the grid key {next(iter(axes))!r} needs a builder in place of the game: a function that takes that "
            "parameter, such as jt.catalog.airport itself"
        )
    games = list(game) if isinstance(game, list | tuple) and game else [game]
    for g, one in enumerate(games):
        check_game(one)
        if one._structure != games[0]._structure:
            raise ValueError(
                f"game {g} doesn't have the shape of game 0; games in a list must be {_SAME}, so run it apart"
            )
    return iter(games)


def _built(builder: Callable[..., Game], axes: Grid) -> Iterator[Game]:
    names, first = [key.removeprefix(GAME) for key in axes], None
    try:
        inspect.signature(builder).bind(**dict.fromkeys(names))
    except TypeError as error:
        known = ", ".join(GAME + name for name in inspect.signature(builder).parameters) or "none"
        raise ValueError(
            f"the grid doesn't fit the builder ({error}); its keys for the game may be: {known}"
        ) from None
    for point in itertools.product(*map(enumerate, axes.values())):
        check_game(game := builder(**{name: value for name, (_, value) in zip(names, point)}))
        first = first or game
        if game._structure != first._structure:
            changed = " with ".join(
                f"{key}={value!r:.40}" for key, (i, value) in zip(axes, point) if i
            )
            raise ValueError(
                f"{changed} changes the game's shape; a grid's games must be {_SAME}, so run it apart"
            )
        yield game


def stored_builder(games: Sequence[Game], axes: Grid) -> Callable[..., Game]:
    """A builder that gives a result's games back, at the values of its grid."""

    def build(**parameters: Unchecked) -> Game:
        number = 0
        for key, values in axes.items():
            if (value := parameters.get(key.removeprefix(GAME))) not in values:
                raise ValueError(
                    f"the result has no game at {key}={value!r:.40}; pass the builder itself"
                )
            number = number * len(values) + values.index(value)
        return games[number]

    return build
