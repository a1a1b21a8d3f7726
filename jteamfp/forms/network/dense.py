"""A small network's tables over joint actions."""

from dataclasses import replace

from jteamfp.forms.network.network import Network
from jteamfp.forms.tables.game import TeamGame
from jteamfp.forms.tables.given import check_dense_size
from jteamfp.games.allowed import from_masks
from jteamfp.games.names import GameNames
from jteamfp.numerics.types import AnyArray


def dense_game(network: Network, names: GameNames) -> TeamGame:
    """Return the same game with a table for each pair of teams, unless those are too large."""
    wiring = network.wiring
    check_dense_size(wiring.actions)
    potentials: dict[tuple[int, ...], AnyArray] = {}
    for term in wiring.terms:
        teams = (wiring.scopes[term.own].team, wiring.scopes[term.other].team)
        rows = wiring.cells_of_joint(term.own) - wiring.starts[term.own]
        columns = wiring.cells_of_joint(term.other) - wiring.starts[term.other]
        by_cell = term.sign * network.tables[term.source]
        potentials[teams] = potentials.get(teams, 0) + by_cell[rows][:, columns]
    game = TeamGame.from_potentials(wiring.actions, potentials, **names)
    if not network.forbidden:
        return game

    # The tables keep the penalties, but under a trace they couldn't be found again.
    masks = [network.allowed_joint_actions(team) for team in range(len(wiring.actions))]
    if game.allowed is not None:
        masks = [ours & found for ours, found in zip(masks, game.allowed)]
    return replace(game, allowed=from_masks(masks, explicit=False, from_penalties=True))
