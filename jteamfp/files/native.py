"""Our own format for every kind of game: a versioned JSON document. See docs/formats.md."""

import json

import numpy as np

from jteamfp.games.base import Game, names_of
from jteamfp.numerics.types import Json
from jteamfp.seam.form import Decode, Encode
from jteamfp.seam.registry import FORMS, form_class, form_of

FORMAT = "jteamfp-game"
VERSION = 3
# The tables of the largest game hold 2^27 numbers, and a number takes up to 26 bytes as text.
MAX_BYTES = 2**32

_OPENING = f'{{\n "format": "{FORMAT}"'.encode()
_NAME_KEYS = ("team_names", "agent_names", "action_names")
_COMMON_KEYS = ("format", "version", "kind", "actions", *_NAME_KEYS)


def opens_as_written(content: bytes) -> bool:
    """Return whether a file begins as those from `write` do, with any line ends."""
    return content[:100].replace(b"\r", b"").startswith(_OPENING)


def check_version(version: object, newest: int, what: str) -> None:
    """Refuse a format version that this release doesn't know."""
    if isinstance(version, bool) or not isinstance(version, int | np.integer) or version < 1:
        raise ValueError(f"{what} has no valid format version; it is damaged, so write it again")
    if version > newest:
        raise ValueError(
            f"{what} has format version {version}, newer than this release's {newest}; "
            "upgrade jteamfp"
        )


def to_document(game: Game, encode: Encode) -> Json:
    """Return a game as JSON data, in the oldest version that can hold it.

    Each array is written as `encode` gives it. A form may write its own "actions".
    """
    form = form_of(game)
    entries = form.stored.write(game, encode)
    unlisted = entries.keys() - {*_COMMON_KEYS, *form.stored.keys}
    if unlisted:  # such a file would never open
        raise ValueError(f"{type(form).__name__} writes {min(unlisted)!r}; add that to its `keys`")
    return {
        "format": FORMAT,
        "version": form.stored.version(game),
        "kind": form.kind,
        "actions": game.actions,
        **names_of(game),
        **entries,
    }


def from_document(document: Json, decode: Decode) -> Game:
    """Return the game that `to_document` described."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(
            f'this is no jteamfp game file: it lacks "format": "{FORMAT}"; see docs/formats.md'
        )
    check_version(document.get("version"), VERSION, "the game")
    kind = document.get("kind")
    if not isinstance(kind, str) or kind not in FORMS:
        raise ValueError(f'"kind" is {kind!r:.40}, but must be one of {list(FORMS)}')
    stored = form_class(kind).stored
    unknown = document.keys() - {*_COMMON_KEYS, *stored.keys}
    if unknown:
        raise ValueError(
            f"the key {min(unknown)!r:.40} means nothing in a {kind} game; check its spelling"
        )

    names = {key: document.get(key) for key in _NAME_KEYS}
    try:
        return stored.read(document, decode, **names)
    except KeyError as error:
        raise ValueError(f"the key {error} is missing; see docs/formats.md") from None
    except TypeError as error:
        raise ValueError(f"an entry has the wrong form ({error}); see docs/formats.md") from None


def read(text: str) -> Game:
    """Return the game in a file's text."""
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
    """Return a game as text, with a line for each key. Its numbers read back exactly."""
    document = to_document(game, lambda array: np.asarray(array).tolist())
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"
