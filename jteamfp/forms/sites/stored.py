"""How a `SiteGame` is stored: as its crowds and its tables."""

from jteamfp.forms.sites.game import SiteGame
from jteamfp.forms.tables.stored import (
    read_actions,
    read_potentials,
    write_actions,
    write_potentials,
)
from jteamfp.numerics.types import Json
from jteamfp.seam.form import Decode, Encode, StoredForm

_VERSION = 3  # the first version of the game file that holds this kind


def _write(game: SiteGame, encode: Encode) -> dict[str, Json]:
    return {
        "actions": write_actions(game.actions),
        "potentials": write_potentials(game.potentials, encode),
    }


def _read(document: Json, decode: Decode, **names: Json) -> SiteGame:
    potentials = read_potentials(document, decode)
    return SiteGame.from_potentials(read_actions(document), potentials, **names)


STORED = StoredForm(write=_write, read=_read, keys=["potentials"], version=lambda game: _VERSION)
