"""Labelled tables inside a list, and lists that are labelled themselves.

A Markov game's table may come as a list with a DataFrame for each state. And the list of agents'
payoffs may come as one DataArray, with a labelled axis for the agents.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jteamfp.games.checks import check_depth
from jteamfp.games.labels import GivenAxis, Labels, arranged, given_axes, lined_up


def innermost_axes(value: object, depth: int = 0) -> list[GivenAxis]:
    """Return the axes of a labelled input, or of the first one in a nested list; else no axes."""
    if not isinstance(value, list | tuple):
        return given_axes(value)
    check_depth(depth)
    holds_only_numbers = set(map(type, value)) <= {float, int, bool}
    if holds_only_numbers:
        return []
    for entry in value:
        axes = innermost_axes(entry, depth + 1)
        if axes:
            return axes
    return []


def lined_up_nested(
    value: object, axes: Sequence[Labels], what: str, *, absent: float | None = None
) -> object:
    """Return what `lined_up` does, also for each labelled input in a nested list.

    The list's own axes go by position.
    """
    if not isinstance(value, list | tuple) or not innermost_axes(value):
        return lined_up(value, axes, what, absent=absent)
    entries = []
    for place, entry in enumerate(value):
        entries.append(lined_up_nested(entry, axes, f"{what}[{place}]", absent=absent))
    return entries


def entries_in_order(value: Any, labels: Labels, what: str) -> Sequence[object]:
    """Return the entries of a list, or of a labelled input that stands for one, in order.

    That input runs over `labels` along the axis that has one of their titles, or else along its
    first. Each entry keeps the labels of the other axes.
    """
    axes = given_axes(value)
    if not axes:
        return value
    titled = [place for place, axis in enumerate(axes) if axis.title in labels.titles]
    is_xarray = hasattr(value, "isel")
    source = titled[0] if titled and is_xarray else 0
    order = arranged(np.arange(value.shape[source]), [axes[source]], [labels], what)
    if is_xarray:
        return [value.isel({value.dims[source]: place}) for place in order]
    return [value.iloc[place] for place in order]
