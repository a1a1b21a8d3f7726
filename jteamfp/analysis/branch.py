"""The principal branch of a game's logit equilibria."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from jteamfp.analysis.dynamics import centred_tables
from jteamfp.games.base import Game
from jteamfp.games.checks import check_size, is_sequence, real_number
from jteamfp.games.escaping import storable
from jteamfp.learning.grid import length_of
from jteamfp.learning.long_run import OneAtATime
from jteamfp.numerics.pytree import in_float64, is_traced
from jteamfp.seam.form import Form
from jteamfp.seam.mean_field import BranchPoint, is_stable
from jteamfp.seam.registry import form_of

if TYPE_CHECKING:
    import xarray as xr

# The default temperatures, in units of the payoffs' range.
_WARMEST = 10
_COLDEST = 1e-3
_DEFAULT_COUNT = 161

_MAX_TEMPERATURES = 100_000


def logit_branch(game: Game, taus: ArrayLike | None = None) -> "xr.Dataset":
    """Return the principal branch of the logit equilibria at these temperatures, as a Dataset.

    The branch starts from uniform play at infinite tau (McKelvey and Palfrey, 1995). It may bend
    back, and so pass one tau several times. The point given is the first, as in
    `logit_equilibrium`. Where another branch crosses it, it goes straight on.

    `taus` may be in any order. By default they fall from 10 times the payoffs' range to a
    thousandth of it. Each variable has the dimension `tau`:

    - `strategy`: `[tau, team, action]`, over joint actions, with NaN past a team's last.
    - `tng`, `team_tng`: the Team-Nash gap, in all and for each team.
    - `payoff`: each team's expected potential.
    - `stable`: whether Team-FP's beliefs return to the point after a small disturbance.
    - `growth_rate`: such a disturbance grows as step ** growth_rate, under `mean_dynamics`.
    - `bends`: how often the branch has turned back on its way there. Where this changes from one
      tau to the next, the strategies jump.
    - `converged`: false, with NaN in the rest, if the search lost the branch.

    It works in float64, and not under jit, vmap or grad.

    >>> stag_hunt = np.array([[4, 0], [3, 3]])
    >>> game = jt.TeamGame.from_payoffs([[2], [2]], [stag_hunt, stag_hunt.T])
    >>> branch = jt.logit_branch(game, [10, 1, 0.1])
    >>> branch["strategy"].sel(team=0, action=0).values.round(3).tolist()
    [0.472, 0.059, 0.0]
    >>> bool(branch["stable"].all())
    True
    """
    if is_traced((game, taus)):
        raise ValueError("logit_branch can't run under jit, vmap or grad; use logit_equilibrium")
    with in_float64():
        form = form_of(game).listed("the logit branch")
        temperatures = _as_temperatures(game, taus)
        strategy_size = len(form.teams) * max(form.widths)
        check_size(len(temperatures) * strategy_size, "the branch", "ask for fewer temperatures")

        warmest_first, places = np.unique(-temperatures, return_inverse=True)
        at_tau_1 = form.mean_field([OneAtATime(team, 1.0) for team in form.teams])
        points = list(at_tau_1.principal_branch(-1 / warmest_first))
        return _labelled(form, temperatures, [points[place] for place in places])


def _as_temperatures(game: Game, taus: ArrayLike | None) -> np.ndarray:
    """Return the checked temperatures as a vector."""
    if taus is None:
        spread = float(centred_tables(game, "the logit branch").spread()) or 1.0
        return spread * np.geomspace(_WARMEST, _COLDEST, _DEFAULT_COUNT)
    given = taus if is_sequence(taus) else [taus]
    check_size(length_of(given), "taus", "ask for fewer temperatures", _MAX_TEMPERATURES)
    if not len(given) or is_sequence(next(iter(given))):
        raise ValueError("taus must be a flat list of one temperature or more")
    return np.array([real_number(tau, "each of taus") for tau in given])


def _labelled(form: Form, taus: np.ndarray, points: Sequence[BranchPoint]) -> "xr.Dataset":
    """Return the Dataset of the branch, given its point at each temperature."""
    import xarray as xr  # slow to load

    teams = len(form.teams)
    strategies = np.full((len(taus), teams, max(form.widths)), np.nan)
    gaps = np.full((len(taus), teams), np.nan)
    payoffs = np.full((len(taus), teams), np.nan)
    for row, (point, _, _) in enumerate(points):
        if point is None:
            continue
        for team, law in enumerate(point.laws):
            strategies[row, team, : len(law)] = law
        score = form.score(point.laws)
        gaps[row] = score.upper
        payoffs[row] = score.values

    growth_rates = np.array([found.growth_rate for found in points])
    variables = {
        "strategy": (["tau", "team", "action"], strategies),
        "tng": ("tau", gaps.sum(axis=1)),
        "team_tng": (["tau", "team"], gaps),
        "payoff": (["tau", "team"], payoffs),
        "stable": ("tau", is_stable(growth_rates)),
        "growth_rate": ("tau", growth_rates),
        "bends": ("tau", [found.bends for found in points]),
        "converged": ("tau", [found.point is not None for found in points]),
    }
    coordinates = {
        "tau": taus,
        "team": np.arange(teams),
        "team_name": ("team", [storable(name) for name in form.game.team_names]),
        "action": np.arange(max(form.widths)),
        "action_name": (["team", "action"], _action_names(form)),
    }
    return xr.Dataset(variables, coordinates)


def _action_names(form: Form) -> list[list[str]]:
    """Return `[team][action]`: the name of each joint action, and "" past a team's last."""
    names = []
    for team, width in enumerate(form.widths):
        own = [storable(form.short_action_name(team, action)) for action in range(width)]
        names.append(own + [""] * (max(form.widths) - width))
    return names
