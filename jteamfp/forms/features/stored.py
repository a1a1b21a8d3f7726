"""How a `FeatureGame` is stored. A file never holds code, so reading one runs none.

The function of a team that can be listed is stored as the table of its values. Any other is stored
as a description: its name, and what tells it from other functions.
"""

import numpy as np

from jteamfp.forms.features import given
from jteamfp.forms.features.features import FunctionFeatures, can_be_listed, why_unlisted
from jteamfp.forms.features.functions import Described, Tabulated, name_of
from jteamfp.forms.features.game import FeatureGame, features_now, teams_of
from jteamfp.forms.features.readings import Reading, VectorFunction
from jteamfp.forms.tables.given import check_keys
from jteamfp.forms.tables.stored import read_potentials, write_potentials
from jteamfp.games.checks import as_table, whole_number
from jteamfp.games.names import checked_names
from jteamfp.games.teams import as_actions
from jteamfp.learning.units import Team
from jteamfp.numerics.types import Json
from jteamfp.seam.form import Decode, Encode, StoredForm

_VERSION = 3  # the first version of the game file that holds this form
_DIGITS = 16  # of a hash


def _write(game: FeatureGame, encode: Encode) -> dict[str, Json]:
    entries = []
    for team in teams_of(game.actions):
        features = features_now(game, team)
        entry = {"name": name_of(game.features[team.index]), "width": features.width}
        if features.is_listed:
            entry["table"] = encode(np.asarray(features.basis))
        else:
            entry["numbers"] = _digest(features.function)
            entry["sketch"] = encode(_sketch(features))
        if features.responder is not None:
            name = name_of(game.best_responses[team.index])
            entry["best_response"] = {"name": name, "numbers": _digest(features.responder)}
        entries.append(entry)
    return {"potentials": write_potentials(game.potentials, encode), "features": entries}


def _digest(function: Reading) -> str:
    return function.digest[:_DIGITS]


def _sketch(features: FunctionFeatures) -> np.ndarray:
    """Return `[sample]`: a sum of the features at each sampled joint action, with fixed weights."""
    weights = np.random.RandomState(0).uniform(1, 2, features.width)
    return np.asarray(features.surveyed()) @ weights


def _read(document: Json, decode: Decode, **names: Json) -> FeatureGame:
    actions = as_actions(document["actions"], "a FeatureGame")
    teams = teams_of(actions)
    entries = document["features"]
    if not isinstance(entries, list) or len(entries) != len(teams):
        raise ValueError(f'"features" must be a list with an object for each of {len(teams)} teams')

    widths = []
    functions = []
    responders = []
    for team, entry in zip(teams, entries):
        width = whole_number(entry["width"], f'the "width" of team {team.index}')
        given.check_sizes(team, width)
        widths.append(width)
        functions.append(_read_function(team, width, entry, decode))
        responders.append(_read_responder(entry))

    potentials = read_potentials(document, decode)
    check_keys(potentials, len(teams))
    return FeatureGame(
        actions=actions,
        **checked_names(actions, **names),
        potentials=given.as_tables(potentials, widths),
        features=tuple(functions),
        best_responses=tuple(responders),
        widths=tuple(widths),
    )


def _read_function(team: Team, width: int, entry: Json, decode: Decode) -> VectorFunction:
    name = str(entry["name"])
    if not can_be_listed(team, width):
        return Described(name)
    what = f'the "table" of team {team.index}'
    table = as_table(
        decode(entry["table"]), (team.size, width), what, "joint actions, then features"
    )
    return Tabulated(name, team.actions, np.asarray(table))


def _read_responder(entry: Json) -> VectorFunction | None:
    if "best_response" not in entry:
        return None
    return Described(str(entry["best_response"]["name"]))


def _only_described(game: FeatureGame) -> str | None:
    """Return what a file holds only as a description, and why; None if it holds the whole game."""
    for team, width, function in zip(teams_of(game.actions), game.widths, game.features):
        if not can_be_listed(team, width):
            return f"the function {name_of(function)!r:.60}, since {why_unlisted(team, width)}"
    return None


STORED = StoredForm(
    write=_write,
    read=_read,
    keys=["potentials", "features"],
    version=lambda game: _VERSION,
    only_described=_only_described,
)
