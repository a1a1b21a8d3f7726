"""The marks that keep a table which we write from being read as something else."""

import re

from jteamfp.files.tables.cells import is_broken_payoff, is_payoff

# A first cell which says that the table is a matrix with labels, whatever those look like.
MATRIX_CORNER = "rows\\columns"

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def marked(name: str) -> str:
    """Return a name as a label, with an apostrophe in front if it needs one to stay text."""
    if _needs_mark(name):
        return "'" + name
    return name


def unmarked(label: str) -> str:
    """Return a label without the apostrophe that `marked` may have put in front."""
    if label.startswith("'") and _needs_mark(label[1:]):
        return label[1:]
    return label


def _needs_mark(name: str) -> bool:
    """Return whether a spreadsheet would take a name for a formula, or our reader for no label."""
    bare = name.lstrip("'")
    if not bare or _FORMULA.match(name) or bare.startswith(("#", "(", " ")):
        return True
    return is_payoff(bare) or is_broken_payoff(bare)
