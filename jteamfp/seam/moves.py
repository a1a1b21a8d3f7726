"""The binary rule's moves, as they meet their game: lined up by label, and held to its mask."""

import numpy as np

from jteamfp.games.base import Game
from jteamfp.games.labels import action_labels
from jteamfp.games.teams import agents_by_team
from jteamfp.learning.moves import Moves, first_unreachable, lined_up, proposals_of, trial_fibres
from jteamfp.learning.units import Team
from jteamfp.numerics.pytree import is_traced
from jteamfp.seam.registry import form_of

_MEND = "allow one of the actions between them, or add a move that passes those by"


def fitted_moves(game: Game, team: Team, moves: Moves) -> Moves:
    """Return the moves in the game's order. Refuse them if forbidden actions cut them in two."""
    if moves is None:
        return None
    agents = agents_by_team(game.actions)[team.index]
    moves = lined_up(moves, [action_labels(game, agent) for agent in agents])

    form = form_of(game)
    if form.allowed is not None and not is_traced(form.allowed):
        _check_joint_actions(game, team, moves, np.asarray(form.allowed[team.index]))
    allowed_choices = form.allowed_choices(team.index)
    if allowed_choices is not None:
        _check_each_agent(game, team, moves, allowed_choices)
    return moves


def _check_joint_actions(game: Game, team: Team, moves: Moves, masks: np.ndarray) -> None:
    """Refuse moves that don't connect the joint actions which each state's mask allows."""
    if masks.all():
        return
    pairs = [fibres.joint for fibres in trial_fibres(team, moves) if fibres.joint.shape[1] == 2]
    edges = np.concatenate(pairs)
    for mask in np.unique(masks.reshape(-1, team.size), axis=0):
        allowed = np.flatnonzero(mask)
        cut_off = first_unreachable(team.size, edges[mask[edges].all(axis=1)], allowed)
        if cut_off is not None:
            start = game.joint_action_name(team.index, int(allowed[0]))
            end = game.joint_action_name(team.index, cut_off)
            raise ValueError(
                f"with these moves, forbidden actions cut team {team.index}'s joint action "
                f"{start!r} off from {end!r}; {_MEND}"
            )


def _check_each_agent(game: Game, team: Team, moves: Moves, masks: np.ndarray) -> None:
    """Refuse moves that don't connect the actions which `masks[agent, choice]` allows."""
    proposals = proposals_of(team, moves)
    for place, agent in enumerate(agents_by_team(game.actions)[team.index]):
        mask = masks[place, : team.actions[place]]
        if mask.all():
            continue
        edges = np.argwhere(proposals.neighbours(place))
        allowed = np.flatnonzero(mask)
        cut_off = first_unreachable(len(mask), edges[mask[edges].all(axis=1)], allowed)
        if cut_off is not None:
            names = game.action_names[agent]
            raise ValueError(
                f"with these moves, forbidden actions cut {game.agent_names[agent]}'s action "
                f"{names[allowed[0]]!r} off from {names[cut_off]!r}; {_MEND}"
            )
