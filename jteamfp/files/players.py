"""From players' payoffs to a game of teams, for the files that know only players."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from jteamfp.forms.tables.game import TeamGame
from jteamfp.games.checks import is_sequence, whole_number

# What a user passes as `teams=`: each team's players, by name or by number from 0.
Teams: TypeAlias = Sequence[Sequence[int | str]]


def check_teams(teams: Teams) -> None:
    """Refuse a `teams=` that isn't a list of lists, or that has an empty team."""
    if is_sequence(teams) and all(is_sequence(team) and len(team) for team in teams):
        return
    raise ValueError(f"teams must be lists of players, such as [[0, 1], [2, 3]]; got {teams!r:.60}")


def group_players(teams: Teams | None, players: Sequence[str]) -> list[list[int]]:
    """Return the numbers of each team's players. Without `teams`, each player is a team."""
    if teams is None:
        return [[player] for player in range(len(players))]
    check_teams(teams)
    groups = []
    for team in teams:
        groups.append([_find_player(player, players) for player in team])

    grouped = _in_team_order(groups)
    for player, name in enumerate(players):
        if grouped.count(player) == 1:
            continue
        fault = "teams more than once"
        if player not in grouped:
            fault = "no team"
        raise ValueError(
            f"teams don't partition the players: player {player} ({name!r}) is in {fault}; "
            "name each once"
        )
    return groups


def _find_player(player: int | str, players: Sequence[str]) -> int:
    if not isinstance(player, str):
        return whole_number(player, "a player in teams", 0, len(players) - 1)
    if players.count(player) == 1:
        return players.index(player)
    fault = f"is none of the players {list(players)}"
    if player in players:
        fault = "is the name of several players"
    raise ValueError(f"{player!r} in teams {fault}; use their exact names, or their numbers from 0")


def _in_team_order(groups: Sequence[Sequence[int]]) -> list[int]:
    players: list[int] = []
    for group in groups:
        players.extend(group)
    return players


def payoffs_fit(payoffs: int, players: int, teams: int) -> bool:
    """Return whether so many payoffs for each profile make a game of so many players and teams."""
    if payoffs == 1 and teams == 2:
        return True
    return payoffs in (players, teams)


def game_of_players(
    tables: Sequence[np.ndarray],
    groups: Sequence[Sequence[int]],
    names: Sequence[str],
    action_names: Sequence[Sequence[str]],
) -> TeamGame:
    """Return the game of some tables that each have an axis for each player.

    Args:
        tables: one for each player, or one for each team. Between two teams it may also be a
            single table, of what the second team pays the first.
        groups: each team's players, from `group_players`.
        names: the players' names.
        action_names: the names of each player's actions.
    """
    if not payoffs_fit(len(tables), len(names), len(groups)):
        raise ValueError(
            f"{len(names)} players have {len(tables)} payoffs a profile; give one for each player, "
            "or pass teams= (--teams) and give one for each team. Between two teams, one payoff "
            "is what the second pays the first"
        )
    order = _in_team_order(groups)
    if len(tables) == len(names):
        agents_tables = [tables[player] for player in order]
    else:
        agents_tables = _shared_by_teammates(tables, groups)

    actions = []
    team_names = []
    for group in groups:
        actions.append([len(action_names[player]) for player in group])
        team_names.append(" & ".join(names[player] for player in group))
    payoffs = [table.transpose(order) for table in agents_tables]
    return TeamGame.from_payoffs(
        actions,
        payoffs,
        team_names=team_names,
        agent_names=[names[player] for player in order],
        action_names=[action_names[player] for player in order],
    )


def _shared_by_teammates(
    tables: Sequence[np.ndarray], groups: Sequence[Sequence[int]]
) -> list[np.ndarray]:
    """Return a table for each agent, team by team, from the teams' tables."""
    if len(tables) < len(groups):
        tables = [tables[0], opposite(tables[0])]
    agents_tables = []
    for table, group in zip(tables, groups):
        agents_tables.extend([table] * len(group))
    return agents_tables


def opposite(table: np.ndarray) -> np.ndarray:
    """Return the other side's payoffs in a zero-sum game. Unlike `-table`, they hold no -0."""
    return 0.0 - table
