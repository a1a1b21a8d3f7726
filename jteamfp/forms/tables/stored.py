"""How a `TeamGame` is stored."""

from jteamfp.forms.tables.factored import LowRank, Table
from jteamfp.forms.tables.game import TeamGame
from jteamfp.games.base import Game
from jteamfp.games.crowds import Crowd, is_crowded
from jteamfp.numerics.types import Json, Unchecked
from jteamfp.seam.form import Decode, Encode, StoredForm


def write_potentials(game: Unchecked, encode: Encode) -> Json:
    def written(table: Table) -> Json:
        if isinstance(table, LowRank):
            return {"left": encode(table.left), "right": encode(table.right)}
        return {"table": encode(table)}

    return {
        "potentials": [
            {"teams": key, **written(table)} for key, table in sorted(game.potentials.items())
        ]
    }


def read_potentials(document: Json, decode: Decode) -> dict[tuple[int, ...], Unchecked]:
    def read(item: Json) -> Unchecked:
        return (
            LowRank(decode(item["left"]), decode(item["right"]))
            if "left" in item
            else decode(item["table"])
        )

    potentials = {tuple(item["teams"]): read(item) for item in document["potentials"]}
    if len(potentials) != len(document["potentials"]):
        raise ValueError('"potentials" lists the same teams twice; keep one table for them')
    return potentials


def _read_dense(document: Json, decode: Decode, **names: Json) -> Game:
    actions = document["actions"]
    if isinstance(actions, list) and all(isinstance(team, list) for team in actions):
        actions = [
            [Crowd(**one) if isinstance(one, dict) else one for one in team] for team in actions
        ]
    return TeamGame.from_potentials(actions, read_potentials(document, decode), **names)


def _version(game: TeamGame) -> int:
    return 2 if game._ranks or any(map(is_crowded, game.actions)) else 1


STORED = StoredForm(write_potentials, _read_dense, ["potentials"], _version)
