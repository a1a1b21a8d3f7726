"""How a `NetworkGame` is stored."""

from jteamfp.forms.network.game import Factor, NetworkGame
from jteamfp.games.base import Game
from jteamfp.numerics.types import Json
from jteamfp.seam.form import Decode, Encode, StoredForm


def _write_network(game: NetworkGame, encode: Encode) -> Json:
    return {"factors": [{**vars(factor), "table": encode(factor.table)} for factor in game.factors]}


def _read_network(document: Json, decode: Decode, **names: Json) -> Game:
    factors = [
        Factor(**{**factor, "table": decode(factor["table"])}) for factor in document["factors"]
    ]
    return NetworkGame.from_factors(document["actions"], factors, **names)


STORED = StoredForm(_write_network, _read_network, ["factors"], one_array=True)
