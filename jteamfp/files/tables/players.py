"""From each player's or team's payoffs to a game."""

import numpy as np

from jteamfp.files.nfg import group_players
from jteamfp.forms.tables.game import TeamGame
from jteamfp.numerics.types import Unchecked


def game_of_players(
    tables: list[np.ndarray], teams: Unchecked, names: list[str], actions: list[list[str]]
) -> TeamGame:
    """The game of tables with an axis a player: one for each player, one for each team, or one that team 1 pays 0."""
    groups = group_players(teams, names)
    order = [player for group in groups for player in group]
    if len(tables) == 1 and len(groups) == 2:
        paid = [table for table, group in zip((tables[0], 0.0 - tables[0]), groups) for _ in group]
    elif len(tables) == len(names):
        paid = [tables[player] for player in order]
    elif len(tables) == len(groups):
        paid = [table for table, group in zip(tables, groups) for _ in group]
    else:
        raise ValueError(
            f"{len(names)} players have {len(tables)} payoffs a profile; give one for each player, or pass teams= "
            "(--teams) and give one for each team. Between two teams, one payoff is what the second pays the first"
        )
    return TeamGame.from_payoffs(
        [[len(actions[i]) for i in group] for group in groups],
        [table.transpose(order) for table in paid],
        team_names=[" & ".join(names[i] for i in group) for group in groups],
        agent_names=[names[i] for i in order],
        action_names=[actions[i] for i in order],
    )
