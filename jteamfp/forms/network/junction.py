"""The junction tree that variable elimination makes of each team, and best responses on it.

Its *nodes* are the wiring's scopes, and then the buckets of the elimination. Each node hands a
*message*, a table over some of its agents, to a later node, its parent. Distributions on the nodes
that agree on every message's agents are the marginals of a joint strategy, so they can stand for
it in a linear program.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jteamfp.forms.network.schedule import exact_schedule
from jteamfp.forms.network.wiring import Agents, Wiring, first_places
from jteamfp.numerics.indexing import strides

NO_PARENT = -1  # a root's message is one number, and goes to nobody


class _Bucket(NamedTuple):
    """A node that maximises one agent out of the sum of its children's messages."""

    node: int
    agent: int
    children: list[int]


class JunctionTree:
    """The trees of some teams of a wiring, by default all. A team that is too wide is refused.

    Attributes:
        parents: `[node]`: the node that gets its message, or `NO_PARENT`.
        node_cells: a number for each cell of each node. They start with the wiring's own cells.
        message_cells: a number for each cell of each node's message.
    """

    def __init__(self, wiring: Wiring, teams: Sequence[int] | None = None) -> None:
        self._wiring = wiring
        self._nodes: list[Agents] = [scope.agents for scope in wiring.scopes]
        self._messages = list(self._nodes)
        self._buckets: list[_Bucket] = []
        for team in teams or range(len(wiring.actions)):
            self._add_buckets(team)

        self.parents = np.full(len(self._nodes), NO_PARENT)
        self._shapes = {}  # in which each message broadcasts against its parent
        for bucket in self._buckets:
            self.parents[bucket.children] = bucket.node
            agents = self._nodes[bucket.node]
            for child in bucket.children:
                self._shapes[child] = wiring.shape_among(self._messages[child], agents)
        self.node_cells = Numbering(self._nodes, wiring)
        self.message_cells = Numbering(self._messages, wiring)

    def _add_buckets(self, team: int) -> None:
        node_of_table = list(self._wiring.team_scopes[team])
        scopes = [self._nodes[node] for node in node_of_table]
        steps = exact_schedule(scopes, self._wiring.counts)
        if steps is None:
            raise ValueError(
                f"the factor graph of team {team} is too wide for an exact best response; "
                "use jt.team_nash_gap_bounds for a lower and an upper bound"
            )
        for step in steps:
            node = len(self._nodes)
            children = [node_of_table[table] for table in step.tables]
            self._buckets.append(_Bucket(node, step.agent, children))
            self._nodes.append(step.agents)
            self._messages.append(step.others)
            node_of_table.append(node)

    def best_response(self, prices: np.ndarray) -> np.ndarray:
        """Return `[agent]`: its action in its team's best joint action at `prices[cell]`."""
        # On the way up, each bucket notes its agent's best action for each cell of its message.
        messages = np.split(prices, self._wiring.starts[1:])
        best_actions = []
        for node, agent, children in self._buckets:
            addends = [messages[child].reshape(self._shapes[child]) for child in children]
            total = np.asarray(sum(addends))
            axis = self._nodes[node].index(agent)
            messages.append(total.max(axis))
            best_actions.append(total.argmax(axis))

        # On the way down, the agents of each message have already chosen.
        choices = [0] * len(self._wiring.counts)
        for bucket, best in zip(reversed(self._buckets), reversed(best_actions)):
            chosen = tuple(choices[agent] for agent in self._messages[bucket.node])
            choices[bucket.agent] = best[chosen]
        return np.array(choices)


class Numbering:
    """One number for each joint action of each of some sets of agents, laid end to end."""

    def __init__(self, sets: Sequence[Agents], wiring: Wiring) -> None:
        sizes = []
        set_numbers = []
        members: list[int] = []
        member_strides = []
        for number, agents in enumerate(sets):
            shape = wiring.shape_of(agents)
            sizes.append(math.prod(shape))
            set_numbers.extend([number] * len(agents))
            members.extend(agents)
            member_strides.extend(strides(shape))
        self._starts = first_places(np.array(sizes))
        self._sets = np.array(set_numbers, int)
        self._agents = np.array(members, np.int64)
        self._strides = np.array(member_strides, int)

    def played(self, choices: np.ndarray) -> np.ndarray:
        """Return `[set]`: the number that each set plays, given each agent's action."""
        shares = choices[self._agents] * self._strides
        offsets = np.bincount(self._sets, shares, len(self._starts))
        return self._starts + offsets.astype(int)
