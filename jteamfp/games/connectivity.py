"""Whether single agents' moves connect a team's allowed joint actions.

Agents revise one at a time, and never pass through a forbidden joint action. If the allowed ones
fall into separate groups, a team stays for ever in the group where it starts.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jteamfp.games.crowds import Member, agents_of, member_sizes, without_one_agent


class Separated(NamedTuple):
    """Two allowed joint actions, in one state, between which no moves lead."""

    state: int
    first: int
    second: int


def separated_actions(team: Sequence[Member], mask: np.ndarray) -> Separated | None:
    """Return two joint actions of `mask[state, joint action]` that aren't connected, or None.

    Every state must allow some action.
    """
    if len(agents_of(team)) == 1 or mask.all():
        return None
    # Each allowed action starts as a group of its own. Each member's moves then join groups.
    group = np.full(mask.shape, -1, np.int32)
    group_count = int(mask.sum())
    group[mask] = np.arange(group_count)
    sizes = member_sizes(team)
    for place, member in enumerate(team):
        by_member = group.reshape(-1, sizes[place], math.prod(sizes[place + 1 :]))
        joined = _joined_groups(by_member, group_count, member)
        group[mask] = joined[group[mask]]
        group_count = int(joined.max()) + 1
        if group_count == len(mask):
            return None

    first = mask.argmax(axis=1)
    group_of_first = np.take_along_axis(group, first[:, None], axis=1)
    state, second = np.argwhere(mask & (group != group_of_first))[0]
    return Separated(int(state), int(first[state]), int(second))


def _joined_groups(group: np.ndarray, group_count: int, member: Member) -> np.ndarray:
    """Return each group's new number, from 0 up, once one member's moves have joined them.

    `group[before, member's state, after]` is the group of each joint action, or -1 if it is
    forbidden. The graph has a node for each group, and one for each *rest*: all that is left of a
    joint action without one agent of this member. Actions with a common rest are a move apart.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    member_states, left_behind = without_one_agent(member)
    rest_shape = (group.shape[0], int(left_behind.max()) + 1, group.shape[2])
    rests = np.arange(math.prod(rest_shape), dtype=np.int32).reshape(rest_shape)

    groups = group[:, member_states]
    is_allowed = groups >= 0
    edges = (groups[is_allowed], group_count + rests[:, left_behind][is_allowed])
    nodes = group_count + rests.size
    graph = coo_array((np.ones(len(edges[0]), bool), edges), shape=(nodes, nodes))
    _, component = connected_components(graph, directed=False)
    _, numbers = np.unique(component[:group_count], return_inverse=True)
    return numbers
