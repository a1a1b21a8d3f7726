"""A game's tables with the payoffs of forbidden actions taken out."""

import dataclasses

from jteamfp.forms.tables.factored import LowRank
from jteamfp.forms.tables.game import TeamGame
from jteamfp.games.allowed import stand_ins
from jteamfp.numerics.pytree import namespace


def without_penalties(game: TeamGame) -> TeamGame:
    """Return the game in which each forbidden action has the payoffs of an allowed one.

    The mask stays, so this is the same game. But no huge number is left in its tables, and their
    maxima, ranges and sums are those of the allowed actions.
    """
    if game.allowed is None:
        return game
    xp = namespace(game)
    sources = [stand_ins(mask) for mask in game.allowed]
    potentials = {}
    for teams, table in game.potentials.items():
        if isinstance(table, LowRank):
            left = xp.take(table.left, sources[teams[0]], axis=0)
            right = xp.take(table.right, sources[teams[1]], axis=0)
            table = LowRank(left, right)
        else:
            for axis, team in enumerate(teams):
                table = xp.take(table, sources[team], axis=axis)
        potentials[teams] = table
    return dataclasses.replace(game, potentials=potentials)
