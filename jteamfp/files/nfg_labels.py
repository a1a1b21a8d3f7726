"""Names as labels that Gambit takes, and a note from which we get the exact names back.

Gambit 16.7 takes only printable ASCII, with no outer or doubled spaces
(github.com/gambitproject/gambit/pull/957). Its lexer, in src/games/file.cc, has no escape for a
backslash, and its reader renames labels that repeat.
"""

import json
import unicodedata
from collections import Counter
from collections.abc import Sequence
from urllib.parse import quote, unquote

_NOTE = " Exact names: "


def as_labels(names: Sequence[str]) -> list[str]:
    """Return distinct labels for the players, or for one player's strategies.

    A label that comes again gets "_2", "_3" and so on. An empty name stays empty.
    """
    stems = [_plain(name) for name in names]
    taken = set(stems)
    times_seen: Counter[str] = Counter()
    labels = []
    for stem in stems:
        times_seen[stem] += 1
        if not stem or times_seen[stem] == 1:
            labels.append(stem)
            continue
        while f"{stem}_{times_seen[stem]}" in taken:
            times_seen[stem] += 1
        label = f"{stem}_{times_seen[stem]}"
        taken.add(label)
        labels.append(label)
    return labels


def _plain(name: str) -> str:
    """Return a name in printable ASCII, with single spaces between its words."""
    in_ascii = "".join(_in_ascii(character) for character in name)
    return " ".join(in_ascii.split())


def _in_ascii(character: str) -> str:
    if character.isspace():
        return " "
    parts = unicodedata.normalize("NFKD", character)
    without_accents = "".join(part for part in parts if not unicodedata.combining(part))
    if without_accents.isascii() and without_accents.isprintable():
        return without_accents.replace("\\", "/")
    return f"<U+{ord(character):04X}>"


def note_of(lists: Sequence[Sequence[str]]) -> str:
    """Return what to add to the file's comment: nothing, if every name is its own label."""
    if all(as_labels(names) == list(names) for names in lists):
        return ""
    as_json = json.dumps(lists, separators=(",", ":"))
    return _NOTE + quote(as_json, safe="[], ")


def exact_names(lists: list[list[str]], comment: str) -> list[list[str]]:
    """Return the names behind a file's lists of labels.

    A list that was edited since the note was written stands as it is.
    """
    _, _, note = comment.partition(_NOTE)
    try:
        noted = json.loads(unquote(note))
    except (ValueError, RecursionError):
        return lists
    if not isinstance(noted, list) or len(noted) != len(lists):
        return lists
    restored = []
    for names, labels in zip(noted, lists):
        if _is_list_of_text(names) and as_labels(names) == labels:
            restored.append(names)
        else:
            restored.append(labels)
    return restored


def _is_list_of_text(names: object) -> bool:
    return isinstance(names, list) and all(isinstance(name, str) for name in names)
