"""Whether all teams' potentials sum to a constant, without a table over all teams.

Let each team rest at its first allowed joint action. A sum of tables is constant if, for each
table, it stays the same while that table's teams move and the others rest.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from jteamfp.forms.tables.factored import Table, rows, taken
from jteamfp.forms.tables.witnesses import move_name
from jteamfp.games.base import Game
from jteamfp.games.checks import first_index
from jteamfp.games.magnitudes import tolerance


def change_of_sum(
    players: Game,
    potentials: Mapping[tuple[int, ...], Table],
    masks: Sequence[np.ndarray],
    movers: Sequence[int],
) -> str:
    """Return, in words, moves of these teams that change the summed potential; "" if none does.

    `movers` is in rising order.
    """
    actions = [np.flatnonzero(mask) for mask in masks]
    actions = [own if team in movers else own[:1] for team, own in enumerate(actions)]
    total = np.zeros([len(actions[team]) for team in movers])
    parts = []
    for teams, table in potentials.items():
        if set(teams).isdisjoint(movers):
            continue
        block = rows(taken(table, [actions[team] for team in teams]), slice(None))
        part = np.asarray(block, float).transpose(np.argsort(teams))
        total += part.reshape([len(actions[team]) if team in teams else 1 for team in movers])
        parts.append(part)
    if not parts:
        return ""

    changes = total - total.flat[0]
    where = first_index(np.abs(changes))
    spread = max(float(np.ptp(part)) for part in parts)
    if abs(changes[where]) <= tolerance(parts, spread):
        return ""
    moves = []
    for team, place in zip(movers, where):
        if place:
            moves.append(move_name(players, team, actions[team][0], actions[team][place]))
    return (
        f"the sum of the teams' potentials changes by {changes[where]:.6g} with a move by "
        f"{' and '.join(moves)}, while any others take their first allowed actions"
    )
