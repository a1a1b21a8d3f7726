"""The Team-Nash gap and the teams' values, for every form of game."""

from jteamfp.games.base import Game
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.form import Gaps, Strategies
from jteamfp.seam.registry import form_of


def team_nash_gap(game: Game, strategies: Strategies) -> AnyArray:
    """Return each team's gap: TNG^m = max over its strategies s of phi^m(s, others) - phi^m(all).

    `strategies` holds one array for each team, or is one trial's `ds["strategy"]`. In a network it
    may be `ds["local_belief"]`. The figure is exact: by backward induction in a Markov game, and by
    variable elimination in a network, which is refused if it is too wide for that. It works under
    jit, vmap and grad.

    >>> jt.team_nash_gap(jt.catalog.oneill(), [np.full(4, 0.25)] * 2).tolist()
    [0.125, 0.375]
    """
    form = form_of(game)
    for team, is_exact in enumerate(form.exact_teams()):
        if not is_exact:
            raise ValueError(
                f"{form.why_inexact(team)}; "
                "use jt.team_nash_gap_bounds for a lower and an upper bound"
            )
    return _score(game, strategies).upper


def team_nash_gap_bounds(game: Game, strategies: Strategies) -> tuple[AnyArray, AnyArray]:
    """Return a lower and an upper bound on each team's gap.

    Both are the gap itself, except in a network that is too wide. There the lower bound is the
    gain of a joint action found by local search, and the upper bound comes from mini-bucket
    elimination (Dechter and Rish). A `FeatureGame`'s team that can't be listed, and has no function
    of best responses, has that lower bound too, and an infinite upper bound.

    >>> lower, upper = jt.team_nash_gap_bounds(jt.catalog.oneill(), [np.full(4, 0.25)] * 2)
    >>> bool((lower == upper).all())
    True
    """
    gaps = _score(game, strategies)
    return gaps.lower, gaps.upper


def team_values(game: Game, strategies: Strategies) -> AnyArray:
    """Return each team's expected potential phi^m(all), summed over a Markov game's stages.

    >>> jt.team_values(jt.catalog.oneill(), [np.full(4, 0.25)] * 2).tolist()
    [-0.125, 0.125]
    """
    return _score(game, strategies).values


def _score(game: Game, strategies: Strategies) -> Gaps:
    form = form_of(game)
    checked = form.as_strategies(strategies)
    # A penalised action has a price, which is paid. One that `allowed=` forbids has none.
    if form.allowed is not None and not form.allowed.from_penalties:
        for team, strategy in enumerate(checked):
            form.playable(team, strategy, f"strategies[{team}]")
    return Gaps(*form.score(checked))
