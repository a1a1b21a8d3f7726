"""The look that the plots share, and labels that are safe for a user's text."""

from matplotlib.axes import Axes

from jteamfp.games.escaping import printable

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_LONGEST_NAME = 30  # characters beside an axis


def colour_of(number: int) -> str:
    """Return the colour of a team or a curve. The palette repeats."""
    return COLOURS[number % len(COLOURS)]


def given_or_new(ax: Axes | None) -> Axes:
    """Return the given axes, or else those of a new figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt  # which picks a backend, so only when it is needed

    _, new_axes = plt.subplots(layout="constrained")
    return new_axes


def as_label(value: object) -> str:
    """Return a number or a user's text as a label that matplotlib shows as it is.

    Control characters are escaped, and so are the dollars that would open mathematics.
    """
    if isinstance(value, float):
        return f"{value:.4g}"
    lines = [printable(line) for line in str(value).split("\n")]
    label = "\n".join(lines).replace("$", r"\$")
    if label.startswith("_"):
        return f" {label}"  # a legend leaves out a label that opens with an underscore
    return label


def as_short_label(name: str) -> str:
    """Return a name as a label, cut short if it is long."""
    if len(name) > _LONGEST_NAME:
        name = name[: _LONGEST_NAME - 1] + "…"
    return as_label(name)
