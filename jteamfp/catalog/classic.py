"""Textbook general-sum games. Each player is a team of one, and no theorem says where play ends."""

from collections.abc import Sequence

import numpy as np

from jteamfp.forms.tables.game import TeamGame
from jteamfp.forms.tables.given import Potentials
from jteamfp.games.checks import MAX_ENTRIES, real_number, whole_number
from jteamfp.numerics.types import AnyArray, Real

# The most players of two actions who can each have a table over all of them.
_MOST_PLAYERS = max(players for players in range(64) if players * 2**players <= MAX_ENTRIES)


def volunteers_dilemma(players: int = 3, cost: Real = 0.25) -> TeamGame:
    """The volunteer's dilemma: all get 1 if anybody volunteers, and each volunteer pays a cost.

    Any one player volunteering alone is an equilibrium. In the symmetric equilibrium, each stays
    out with probability `cost ** (1 / (players - 1))`. There may be up to 22 players.

    >>> game = jt.catalog.volunteers_dilemma(players=3, cost=0.25)
    >>> jt.team_nash_gap(game, [[0.5, 0.5]] * 3).tolist()
    [0.0, 0.0, 0.0]
    """
    players = whole_number(players, "players", 2, _MOST_PLAYERS)
    cost = real_number(cost, "cost", most=1)
    somebody_volunteers = np.ones((2,) * players)
    somebody_volunteers.flat[0] = 0
    volunteers = np.zeros((2,) * players)
    volunteers[1] = 1
    return _symmetric(somebody_volunteers - cost * volunteers, ["stay out", "volunteer"])


def stag_hunt(players: int = 2, stag: Real = 1.0, hare: Real = 0.6) -> TeamGame:
    """The stag hunt: a stag pays most, but only if all hunt it, while a hare is sure.

    All hunting the stag is an equilibrium if `stag >= hare`, and all hunting hares always is. For
    two players, the hare is risk dominant if `hare > stag / 2`. There may be up to 22 players.

    >>> limit = jt.logit_equilibrium(jt.catalog.stag_hunt(), tau=0.05)
    >>> np.asarray(limit.strategies[0]).round(3).tolist()
    [0.0, 1.0]
    """
    players = whole_number(players, "players", 2, _MOST_PLAYERS)
    stag = real_number(stag, "stag")
    hare = real_number(hare, "hare")
    all_hunt_stag = np.zeros((2,) * players)
    all_hunt_stag.flat[0] = 1
    hunts_hare = np.zeros((2,) * players)
    hunts_hare[1] = 1
    return _symmetric(stag * all_hunt_stag + hare * hunts_hare, ["stag", "hare"])


def _symmetric(table: AnyArray, action_names: Sequence[str]) -> TeamGame:
    """Return the game in which each player gets `table[own action, each other's action]`."""
    players = range(table.ndim)
    potentials = {}
    for player in players:
        others = [other for other in players if other != player]
        potentials[(player, *others)] = table
    actions = [[len(action_names)] for _ in players]
    return TeamGame.from_potentials(actions, potentials, action_names=[action_names] * table.ndim)


def shapley() -> TeamGame:
    """Shapley's 3 x 3 game, in which fictitious play cycles.

    It is rock-paper-scissors in which a win pays 1, and a loss is no worse than a draw. Its one
    equilibrium is uniform play, which is unstable under learning at a low tau.

    >>> jt.team_values(jt.catalog.shapley(), [[0, 1, 0], [1, 0, 0]]).tolist()
    [1.0, 0.0]
    """
    wins = np.roll(np.eye(3), 1, axis=0)
    return _symmetric(wins, ["rock", "paper", "scissors"])


def jordan() -> TeamGame:
    """Jordan's matching pennies for three players, in which fictitious play cycles.

    Player 0 wants to match player 1, who wants to match player 2, who wants to differ from
    player 0. Each wins or loses 1. The one equilibrium is uniform play.

    >>> jt.team_values(jt.catalog.jordan(), [[1, 0]] * 3).tolist()
    [1.0, 1.0, -1.0]
    """
    match = np.array([[1.0, -1.0], [-1.0, 1.0]])
    potentials: Potentials = {(0, 1): match, (1, 2): match, (2, 0): -match}
    return TeamGame.from_potentials([[2]] * 3, potentials, action_names=[["heads", "tails"]] * 3)
