"""The Team-Nash gap and the teams' values, for every form of game."""

from jteamfp.games.base import Game
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.form import Gaps, Strategies
from jteamfp.seam.registry import form_of


def team_nash_gap(game: Game, strategies: Strategies) -> AnyArray:
    """Return each team's gap: what it would gain by its best joint action, if the others stayed.

        TNG^m = max over its joint actions a of phi^m(a, the others' strategies) - phi^m(strategies)

    The paper's Team-Nash gap is the sum of these.

    `strategies` holds one array for each team, or is one trial's `ds["strategy"]`. In a network it
    may be `ds["local_belief"]`. The figure is exact: by backward induction in a Markov game, and by
    variable elimination in a network, which is refused if that needs a table of over 2^16 cells.
    It works under jit, vmap and grad.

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

    Both are the gap itself, where `team_nash_gap` can give it. Otherwise the lower bound is the
    gain of a joint action found by local search. In a network, the upper bound then comes from
    mini-bucket elimination (Dechter and Rish). In a `FeatureGame`, whose team has too many joint
    actions to list and no function of best responses, it is infinite.

    >>> lower, upper = jt.team_nash_gap_bounds(jt.catalog.oneill(), [np.full(4, 0.25)] * 2)
    >>> bool((lower == upper).all())
    True
    """
    gaps = _score(game, strategies)
    return gaps.lower, gaps.upper


def team_values(game: Game, strategies: Strategies) -> AnyArray:
    """Return each team's expected potential, which a Markov game sums over its stages.

    >>> jt.team_values(jt.catalog.oneill(), [np.full(4, 0.25)] * 2).tolist()
    [-0.125, 0.125]
    """
    return _score(game, strategies).values


def _score(game: Game, strategies: Strategies) -> Gaps:
    form = form_of(game)
    checked = form.as_strategies(strategies)
    # A penalised action is scored with its penalty. Weight on a forbidden one is refused.
    if form.allowed is not None and not form.allowed.from_penalties:
        for team, strategy in enumerate(checked):
            form.playable(team, strategy, f"strategies[{team}]")  # called only to refuse
    return Gaps(*form.score(checked))
