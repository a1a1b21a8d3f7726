"""Our own format for games of every kind: a versioned JSON document. docs/formats.md describes it."""

import json

import numpy as np

from jteamfp.games.base import Game, names_of
from jteamfp.games.crowds import Crowd
from jteamfp.numerics.types import Json, Unchecked
from jteamfp.seam.form import Decode, Encode
from jteamfp.seam.registry import FORMS, form_class, form_of

FORMAT, VERSION = "jteamfp-game", 3
_NAMES = ("team_names", "agent_names", "action_names")


def check_version(version: Unchecked, newest: int, what: str) -> None:
    """Refuse a format version that this release doesn't know."""
    if isinstance(version, bool) or not isinstance(version, int | np.integer) or version < 1:
        raise ValueError(f"{what} has no valid format version; it is damaged, so write it again")
    if version > newest:
        raise ValueError(
            f"{what} has format version {version}, newer than this release's {newest}; upgrade jteamfp"
        )


def to_document(game: Game, encode: Encode) -> Json:
    """A game as JSON data, with each array as `encode` gives it, in the oldest version that can hold it."""
    form = form_of(game)
    body, version = form.stored.write(game, encode), form.stored.version(game)
    actions = [
        [vars(one) if isinstance(one, Crowd) else one for one in team] for team in game.actions
    ]
    return {
        "format": FORMAT,
        "version": version,
        "kind": form.kind,
        "actions": actions,
        **names_of(game),
        **body,
    }


def from_document(document: Json, decode: Decode) -> Game:
    """The game that `to_document` described."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(
            f'this is no jteamfp game file: it lacks "format": "{FORMAT}"; see docs/formats.md'
        )
    check_version(document.get("version"), VERSION, "the game")
    kind = document.get("kind")
    if not isinstance(kind, str) or kind not in FORMS:
        raise ValueError(f'"kind" is {kind!r:.40}, but must be one of {list(FORMS)}')
    if unknown := set(document) - {
        "format",
        "version",
        "kind",
        "actions",
        *_NAMES,
        *form_class(kind).stored.keys,
    }:
        raise ValueError(
            f"the key {min(unknown)!r:.40} means nothing in a {kind} game; check its spelling"
        )
    try:
        return form_class(kind).stored.read(
            document, decode, **{key: document.get(key) for key in _NAMES}
        )
    except KeyError as error:
        raise ValueError(f"the key {error} is missing; see docs/formats.md") from None
    except TypeError as error:
        raise ValueError(f"an entry has the wrong form ({error}); see docs/formats.md") from None


def read(text: str) -> Game:
    """The game in a file's text."""
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise ValueError(
            f"line {error.lineno}: {error.msg}; the JSON is cut off or mistyped"
        ) from None
    except RecursionError:
        raise ValueError("line 1: the JSON is nested too deeply to be a game") from None
    return from_document(document, lambda table: table)


def write(game: Game) -> str:
    """A game as text, a key to a line. Numbers are written to read back exactly."""
    document = to_document(game, lambda array: np.asarray(array).tolist())
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"
