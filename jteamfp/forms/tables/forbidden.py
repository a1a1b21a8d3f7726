"""A game's tables with the payoffs of forbidden actions taken out."""

import dataclasses

from jteamfp.forms.tables.factored import taken
from jteamfp.forms.tables.game import TeamGame
from jteamfp.games.allowed import stand_ins


def without_penalties(game: TeamGame) -> TeamGame:
    """Return the game in which each forbidden action has the payoffs of an allowed one.

    The mask stays, so this is the same game. But no huge number is left in its tables, and their
    maxima, ranges and sums are those of the allowed actions.
    """
    if game.allowed is None:
        return game
    sources = [stand_ins(mask) for mask in game.allowed]
    potentials = {}
    for teams, table in game.potentials.items():
        potentials[teams] = taken(table, [sources[team] for team in teams])
    return dataclasses.replace(game, potentials=potentials)
