"""Labelled pandas tables as payoff tables: lined up by label, and the source of action names."""

from collections.abc import Mapping, Sequence
from typing import Any

from jteamfp.games.base import Actions, members
from jteamfp.games.crowds import is_crowded
from jteamfp.numerics.types import Numbers, Unchecked


def _labels(table: Numbers) -> list[list[str] | None]:
    """The labels on each axis of a pandas table; None where an axis is only numbered."""
    if not type(table).__module__.startswith("pandas") or not hasattr(table, "axes"):
        return []
    return [
        None if type(axis).__name__ == "RangeIndex" else [str(x) for x in axis]
        for axis in table.axes
    ]


def line_up(
    tables: Mapping[Unchecked, Unchecked],
    axes: Mapping[Any, Sequence[int]],
    known: dict[int, list[str]],
) -> dict[Any, Any]:
    """Put the labelled axes of `tables` into one order for each owner of an axis.

    `axes[key]` names the owner of each axis of `tables[key]`. `known` holds the owners' labels, and gains
    those first met here.
    """
    aligned = dict(tables)
    for key, table in tables.items():
        for axis, (owner, labels) in enumerate(zip(axes[key], _labels(table))):
            if labels is None:
                continue
            order = known.setdefault(owner, labels)
            if labels == order:
                continue
            if sorted(labels) == sorted(order) and len(set(labels)) == len(labels):
                place = {label: i for i, label in enumerate(labels)}
                aligned[key] = aligned[key].take([place[label] for label in order], axis=axis)
            elif set(labels) & set(order) or any(
                set(labels) == set(other) for other in known.values()
            ):
                raise ValueError(
                    f"the {('rows', 'columns')[axis]} of table {key} are labelled {labels!r:.80}, but the same "
                    f"actions are {order!r:.80} elsewhere; transpose or relabel the table"
                )
    return aligned


def lone_agents(actions: Actions) -> dict[int, int]:
    """For each team of one, its agent."""
    return {
        m: team[0]
        for m, team in enumerate(members(actions))
        if len(team) == 1 and not is_crowded(actions[m])
    }
