"""Strategies as users give them, checked and brought to one array a team."""

from jteamfp.games.base import Game
from jteamfp.games.checks import is_sequence
from jteamfp.numerics.types import Numbers, Unchecked

PLAY_DIMS = (
    "stage",
    "state",
    "team",
    "action",
    "cell",
)  # of one trial's final play in a result, in order


def check_game(game: Unchecked) -> None:
    """Refuse what isn't a game."""
    if not isinstance(game, Game):
        raise ValueError(
            f"expected a TeamGame, MarkovGame or NetworkGame, not {game!r:.60}; "
            "build one, take one from jt.catalog, or read a file with jt.load_game"
        )


def as_strategies(game: Game, strategies: Unchecked, what: str = "strategies") -> list[Numbers]:
    """One checked array a team, from a list of them or from one trial of a result."""
    check_game(game)
    if hasattr(strategies, "dims") and hasattr(strategies, "to_numpy"):
        if extra := [dim for dim in strategies.dims if dim not in PLAY_DIMS]:
            raise ValueError(
                f"{what} has the dimension {extra[0]!r}; pick one entry with .isel, or take .mean"
            )
        strategies = strategies.transpose(*PLAY_DIMS, missing_dims="ignore").to_numpy()
    if getattr(strategies, "ndim", None) == len(game._cells) + 1 + game._joint:
        strategies = game._by_team(strategies) or strategies
    count = len(game.actions)
    if (
        not is_sequence(strategies)
        or len(strategies) != count
        or any(s is None for s in strategies)
    ):
        raise ValueError(
            f"{what} must hold one strategy for each of the {count} teams, with none missing"
        )
    return [game._as_strategy(m, given, f"{what}[{m}]") for m, given in enumerate(strategies)]
