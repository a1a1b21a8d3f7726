"""The Team-Nash gap and the teams' values, for every kind of game."""

from jteamfp.games.base import Game
from jteamfp.games.strategies import as_strategies, check_game
from jteamfp.numerics.types import Numbers, Unchecked
from jteamfp.seam.registry import form_of


def _score(game: Game, strategies: Unchecked) -> tuple[Numbers, Numbers, Numbers]:
    checked = as_strategies(game, strategies)
    return form_of(game).score(checked)


def team_nash_gap(game: Game, strategies: Unchecked) -> Numbers:
    """Each team's gap, TNG^m = max over its strategies s of phi^m(s, others) - phi^m(all).

    `strategies` is one array a team, or one trial's `ds["strategy"]` (`ds["local_belief"]` for a network).
    The figure is exact: by backward induction in a Markov game, and by variable elimination in a network,
    which is refused if it is too wide for that. It works under jit, vmap and grad.

    >>> jt.team_nash_gap(jt.catalog.oneill(), [np.full(4, 0.25)] * 2).tolist()
    [0.125, 0.375]
    """
    check_game(game)
    if not all(exact := form_of(game).exact_teams()):
        raise ValueError(
            f"the factor graph of team {exact.index(False)} is too wide for an exact gap; "
            "use jt.team_nash_gap_bounds for a lower and an upper bound"
        )
    return _score(game, strategies)[1]


def team_nash_gap_bounds(game: Game, strategies: Unchecked) -> tuple[Numbers, Numbers]:
    """A lower and an upper bound on each team's gap. Both are the gap, except in a network that is too wide.

    There the lower is the gain of a joint action found by local search, and the upper comes from
    mini-bucket elimination (Dechter and Rish).

    >>> lower, upper = jt.team_nash_gap_bounds(jt.catalog.oneill(), [np.full(4, 0.25)] * 2)
    >>> bool((lower == upper).all())
    True
    """
    return _score(game, strategies)[:2]


def team_values(game: Game, strategies: Unchecked) -> Numbers:
    """Each team's expected potential phi^m(all), summed over the stages of a Markov game.

    >>> jt.team_values(jt.catalog.oneill(), [np.full(4, 0.25)] * 2).tolist()
    [-0.125, 0.125]
    """
    return _score(game, strategies)[2]
