"""Names as labels that Gambit takes, and a note from which we get the exact names back.

Gambit 16.7 takes only printable ASCII, with no outer or doubled spaces (github.com/gambitproject/gambit/pull/957).
Its lexer, in src/games/file.cc, has no escape for a backslash, and its reader renames labels that repeat.
"""

import json
import unicodedata
from collections import Counter
from collections.abc import Sequence
from urllib.parse import quote, unquote

_NOTE = " Exact names: "


def as_labels(names: Sequence[str]) -> list[str]:
    """Distinct labels for the players, or for one player's strategies. An empty name stays empty."""
    plain = [" ".join("".join(map(_in_ascii, name)).split()) for name in names]
    taken, seen, labels = set(plain), Counter[str](), []
    for stem in plain:
        label = stem
        seen[stem] += 1
        while stem and seen[stem] > 1 and (label := f"{stem}_{seen[stem]}") in taken:
            seen[stem] += 1
        taken.add(label)
        labels.append(label)
    return labels


def _in_ascii(char: str) -> str:
    if char.isspace():
        return " "
    bare = "".join(
        part for part in unicodedata.normalize("NFKD", char) if not unicodedata.combining(part)
    )
    return (
        bare.replace("\\", "/") if bare.isascii() and bare.isprintable() else f"<U+{ord(char):04X}>"
    )


def note_of(lists: Sequence[Sequence[str]]) -> str:
    """What to add to the file's comment: nothing, if every name is its own label."""
    if all(as_labels(names) == list(names) for names in lists):
        return ""
    return _NOTE + quote(json.dumps(lists, separators=(",", ":")), safe="[], ")


def exact_names(lists: list[list[str]], comment: str) -> list[list[str]]:
    """The names behind a file's lists of labels. A list that was edited since the note was written stands."""
    try:
        noted = json.loads(unquote(comment.partition(_NOTE)[2]))
    except (ValueError, RecursionError):
        return lists
    if not isinstance(noted, list) or len(noted) != len(lists):
        return lists
    return [
        names if _is_text(names) and as_labels(names) == labels else labels
        for names, labels in zip(noted, lists)
    ]


def _is_text(names: object) -> bool:
    return isinstance(names, list) and all(isinstance(name, str) for name in names)
