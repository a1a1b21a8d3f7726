"""How a `NetworkGame` is stored: as its factors, from which any penalties are found again."""

import numpy as np

from jteamfp.forms.network.factors import Factor
from jteamfp.forms.network.game import NetworkGame
from jteamfp.numerics.types import Json
from jteamfp.seam.form import Decode, Encode, StoredForm


def _write(game: NetworkGame, encode: Encode) -> dict[str, Json]:
    factors = []
    for factor in game.factors:
        table = encode(np.asarray(factor.table))
        factors.append({**vars(factor), "table": table})
    return {"factors": factors}


def _read(document: Json, decode: Decode, **names: Json) -> NetworkGame:
    factors = []
    for entry in document["factors"]:
        fields = {**entry, "table": decode(entry["table"])}
        factors.append(Factor(**fields))
    return NetworkGame.from_factors(document["actions"], factors, **names)


STORED = StoredForm(write=_write, read=_read, keys=["factors"], one_array=True)
