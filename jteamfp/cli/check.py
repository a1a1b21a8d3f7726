"""`jteamfp check`: what a game is, and whether the paper's theorem covers it."""

import argparse

import numpy as np

from jteamfp.cli.games import game_of
from jteamfp.cli.output import counted, show
from jteamfp.forms.tables.potentials import NoTeamGameError
from jteamfp.games.allowed import Allowed
from jteamfp.games.base import Game
from jteamfp.games.checks import big
from jteamfp.games.crowds import shape_of
from jteamfp.games.teams import agents_by_team
from jteamfp.seam.registry import form_of

_MOST_MEMBERS = 20  # agents and crowds that are named for one team
_MOST_FORBIDDEN = 5  # forbidden joint actions that are named for one team


def check_command(args: argparse.Namespace) -> int:
    """Print whether the theorem covers a game, with a witness where it doesn't.

    The exit status is 1 if the payoffs make no team game, and otherwise 0.
    """
    try:
        game = game_of(args)
    except NoTeamGameError as error:
        _show_refusal(error)
        return 1
    form = form_of(game)
    _show_teams(game)
    show("potentials: yes")
    if form.is_pairwise:
        show("pairwise: yes")
    else:
        show(f"pairwise: no: {form.pairwise_witness()}")
    if game.zero_sum:
        show("zero-sum: yes")
    else:
        show(f"zero-sum: no: {form.zero_sum_witness()}")
    show(*form.outline())
    if form.allowed is not None:
        _show_forbidden(game, form.allowed)
    if form.beyond_theorem is None:
        show("covered by the theorem: yes")
    else:
        show("covered by the theorem: no; it runs, but with no guarantee")
    return 0


def _show_refusal(error: NoTeamGameError) -> None:
    if error.players is not None:
        _show_teams(error.players)
    show(f"potentials: no: {error.witness}")
    show("covered by the theorem: no, and it can't be run with these teams")


def _show_teams(game: Game) -> None:
    joint_sizes = game.joint_sizes
    for team, agents in enumerate(agents_by_team(game.actions)):
        size = f"{counted(len(agents), 'agent')}, {big(joint_sizes[team])} joint actions"
        listed = _members_listed(game, team, first_agent=agents.start)
        show(f"{game.team_names[team]}: {size}: {listed}")


def _members_listed(game: Game, team: int, first_agent: int) -> str:
    """Return a team's first agents and crowds, each with its number of actions."""
    names = []
    agent = first_agent
    for member in game.actions[team][:_MOST_MEMBERS]:
        agent_count, action_count = shape_of(member)
        if agent_count > 1:
            names.append(f"a crowd of {agent_count:,} ({action_count})")
        else:
            names.append(f"{game.agent_names[agent]} ({action_count})")
        agent += agent_count
    if len(game.actions[team]) > _MOST_MEMBERS:
        names.append("...")
    return ", ".join(names)


def _show_forbidden(game: Game, allowed: Allowed) -> None:
    """Print which teams have forbidden actions, and where the mask came from."""
    for team, mask in enumerate(allowed):
        forbidden = ~np.asarray(mask)
        if forbidden.any():
            listed = _forbidden_listed(game, team, forbidden)
            show(f"forbidden for {game.team_names[team]}: {listed}")
    if allowed.from_penalties and allowed.explicit:
        show("a huge penalty was turned into a mask, and joined with the one given as allowed=")
    elif allowed.from_penalties:
        show("a huge penalty was turned into that mask; give allowed= to forbid actions outright")


def _forbidden_listed(game: Game, team: int, forbidden: np.ndarray) -> str:
    """Return how many joint actions are forbidden, and the names of the first.

    `forbidden` is `[joint action]`, or `[state, joint action]` where that differs by state.
    """
    joint_size = forbidden.shape[-1]
    by_state = forbidden.reshape(-1, joint_size)
    actions = np.flatnonzero(by_state.any(axis=0)).tolist()
    words = f"{len(actions):,} of {joint_size:,} joint actions"
    if (by_state != by_state[0]).any():
        states = int(by_state.any(axis=1).sum())
        words += f", depending on the state, in {states:,} of {len(by_state):,} states"
    names = [repr(game.joint_action_name(team, action)) for action in actions[:_MOST_FORBIDDEN]]
    if len(actions) > _MOST_FORBIDDEN:
        names.append("...")
    return f"{words}: {', '.join(names)}"
