"""What the plots against steps share: a line for each grid point, and their legend."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.typing import LineStyleType

from jteamfp.plot.reading import Point, over_trials, points
from jteamfp.plot.style import COLOURS, as_label, colour_of

# Lines are marked with these ids, so that a later call on the same axes can tell them apart.
CURVE = "gap"
LIMIT = "limit"

# Each time that the colours run out, curves take the next of these.
_LINE_STYLES: tuple[LineStyleType, ...] = ("-", "-.", (0, (5, 1)))
_LEGEND_ROWS = 14  # the most that fit in one column


class Look(NamedTuple):
    """How one curve is drawn. An empty name leaves it out of the legend."""

    name: str
    colour: str
    style: LineStyleType


def curves_of(ds: xr.Dataset, ax: Axes, label: str | None) -> Iterator[tuple[Point, Look]]:
    """Yield each grid point of a result, with a look that no earlier curve on these axes has."""
    earlier_curves = [line for line in ax.lines if line.get_gid() == CURVE]
    for number, point in enumerate(points(ds), start=len(earlier_curves)):
        style = _LINE_STYLES[number // len(COLOURS) % len(_LINE_STYLES)]
        name = joined(as_label(label or ""), point.label)
        yield point, Look(name, colour_of(number), style)


def joined(*parts: str) -> str:
    """Return the parts that aren't empty, joined by commas."""
    return ", ".join(part for part in parts if part)


def draw_line(ax: Axes, steps: np.ndarray, heights: np.ndarray, look: Look) -> Line2D:
    """Draw one curve, and return it."""
    (line,) = ax.plot(steps, heights, color=look.colour, linestyle=look.style, gid=CURVE)
    if look.name:
        line.set_label(look.name)
    return line


def draw_curve(
    ax: Axes, steps: np.ndarray, values: xr.DataArray, look: Look, floor: float = -np.inf
) -> Line2D:
    """Draw the mean over trials, in a band of one deviation above `floor`, and return the line."""
    mean, deviation = np.atleast_1d(*over_trials(values))
    line = draw_line(ax, steps, mean, look)
    bottom = np.maximum(mean - deviation, floor)
    ax.fill_between(steps, bottom, mean + deviation, color=look.colour, alpha=0.18, linewidth=0)
    if len(steps) == 1:  # one point makes no line
        ax.errorbar(steps, mean, deviation, color=look.colour, marker="o", capsize=3)
    return line


def add_legend(ax: Axes) -> None:
    """Name each line, and each limit after it. With too many lines, only say what the dots are."""
    handles, names = ax.get_legend_handles_labels()
    limits = [handle for handle in handles if handle.get_gid() == LIMIT]
    curve_count = len(handles) - len(limits)
    if max(curve_count, len(limits)) > _LEGEND_ROWS:
        if limits:
            dots = Line2D([], [], color="0.3", linestyle=":")
            ax.legend([dots], ["predicted limits, in their lines' colours"], frameon=False)
    elif len(handles) > _LEGEND_ROWS:
        ax.legend(handles, names, frameon=False, ncols=2, fontsize="x-small")
    elif handles:
        ax.legend(handles, names, frameon=False)
