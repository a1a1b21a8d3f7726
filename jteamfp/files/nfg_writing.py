"""Writing Gambit's strategic-game format, in its outcome version."""

import math
from collections.abc import Sequence

import numpy as np

from jteamfp.files.nfg import MAX_PLAYERS
from jteamfp.files.nfg_labels import as_labels, note_of
from jteamfp.files.text import MAX_PAYOFFS, check_largest, exact
from jteamfp.forms.tables.game import TeamGame
from jteamfp.games.checks import check_size
from jteamfp.games.teams import agents_by_team


def write(game: TeamGame) -> str:
    """Return a file's text. Each agent is a player, whose payoff is its team's potential."""
    players = len(game.agent_names)
    profiles = math.prod(game.joint_sizes)
    check_size(players * profiles, "the .nfg file", "save it as .json", MAX_PAYOFFS)
    if players > MAX_PLAYERS:
        raise ValueError(f"an .nfg file takes at most {MAX_PLAYERS} agents; save it as .json")
    outcomes = _payoffs_by_profile(game)
    check_largest(np.abs(outcomes).max(), ".nfg")

    strategies = "\n".join(_in_braces(names) for names in game.action_names)
    teams = [list(team) for team in agents_by_team(game.actions)]
    note = note_of([game.agent_names, *game.action_names])
    lines = [
        f'NFG 1 R "Written by jteamfp" {_in_braces(game.agent_names)}',
        "",
        "{ " + strategies,
        "}",
        f'"Read it with teams={teams}{note}"',
        "",
        "{",
    ]
    for outcome in outcomes.tolist():
        payoffs = ", ".join(map(exact, outcome))
        lines.append('{ "" ' + payoffs + " }")
    lines.append("}")
    # Each profile has an outcome of its own.
    lines.append(" ".join(str(outcome) for outcome in range(1, profiles + 1)))
    return "\n".join(lines) + "\n"


def _payoffs_by_profile(game: TeamGame) -> np.ndarray:
    """Return `[profile, agent]`, with the first agent's action varying fastest."""
    team_count = len(game.actions)
    potentials = np.zeros((team_count, *game.joint_sizes))
    for teams, table in game.potentials.items():
        in_team_order = np.asarray(table).transpose(np.argsort(teams))
        absent_teams = [team for team in range(team_count) if team not in teams]
        potentials[teams[0]] += np.expand_dims(in_team_order, absent_teams)

    action_counts = [len(names) for names in game.action_names]
    by_agents_actions = potentials.reshape(team_count, *action_counts)
    by_profile = by_agents_actions.T.reshape(-1, team_count)
    team_sizes = [len(team) for team in game.actions]
    return np.repeat(by_profile, team_sizes, axis=1)


def _in_braces(names: Sequence[str]) -> str:
    escaped = [label.replace('"', '\\"') for label in as_labels(names)]
    return "{ " + " ".join(f'"{label}"' for label in escaped) + " }"
