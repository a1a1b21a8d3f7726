"""A game of two teams as CSV or TSV, with names that stay text."""

import csv
import io
import re

import numpy as np

from jteamfp.files.tables.cells import is_payoff
from jteamfp.files.tables.labels import BROKEN
from jteamfp.files.text import exact
from jteamfp.forms.tables.game import TeamGame

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def unmarked(label: str) -> str:
    """A name without the apostrophe that `write` may have put before it."""
    return (
        label[1:]
        if label[:1] == "'" and (_FORMULA.match(label) or _needs_mark(label[1:]))
        else label
    )


def _needs_mark(name: str) -> bool:
    """Whether a spreadsheet would take a name for a formula, or this reader for something other than a label."""
    bare = name.lstrip("'")
    return bool(
        _FORMULA.match(name)
        or not bare
        or bare[0] in "#( "
        or is_payoff(bare)
        or BROKEN.fullmatch(bare)
    )


def write(game: TeamGame, delimiter: str) -> str:
    """A game of two teams as a labelled table. A leading apostrophe keeps a name as text."""
    if len(game.actions) != 2:
        raise ValueError(
            f"a table holds a game of two teams, and this has {len(game.actions)}; save it as .json or .nfg"
        )
    sizes, get = game.joint_sizes, game.potentials.get
    first = np.zeros(sizes) + get((0, 1), 0) + np.reshape(get((0,), 0), (-1, 1))
    second = np.zeros(sizes) + np.transpose(get((1, 0), 0)) + np.reshape(get((1,), 0), (1, -1))
    names = [[game.joint_action_name(m, a) for a in range(size)] for m, size in enumerate(sizes)]
    rows, columns = (["'" * _needs_mark(name) + name for name in team] for team in names)
    output, lone = io.StringIO(), np.array_equal(first, -second)
    writer = csv.writer(output, delimiter=delimiter, quoting=csv.QUOTE_ALL)
    writer.writerow(["", *columns])
    for name, mine, theirs in zip(rows, first.tolist(), second.tolist()):
        writer.writerow(
            [
                name,
                *(exact(a) if lone else f"({exact(a)}, {exact(b)})" for a, b in zip(mine, theirs)),
            ]
        )
    return output.getvalue()
