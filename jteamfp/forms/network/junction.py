"""The junction tree that variable elimination makes of each team in a network, and best responses on it.

Its *nodes* are the wiring's scopes, and then the buckets of the elimination. Each node hands a *message*, a table over
some of its agents, to a later node, its parent. Distributions on the nodes that agree on every message's agents are
the marginals of a joint strategy, so they can stand for it in a linear program.
"""

import math
from collections.abc import Sequence

import numpy as np

from jteamfp.forms.network.elimination import Scope, schedule
from jteamfp.forms.network.wiring import Wiring
from jteamfp.numerics.indexing import strides


class JunctionTree:
    """The trees of all the teams of a wiring whose gaps are exact."""

    def __init__(self, wiring: Wiring) -> None:
        self.wiring = wiring
        self.nodes: list[Scope] = [agents for _, agents in wiring.scopes]
        self.messages = list(self.nodes)
        self.buckets: list[
            tuple[int, list[int]]
        ] = []  # the agent that each eliminates, and its children
        for team in range(len(wiring.actions)):
            own = [s for (m, _), s in wiring.scopes.items() if m == team]
            steps = schedule([self.nodes[s] for s in own], wiring.counts, split=False)
            assert steps is not None
            for agent, tables, union in steps:
                self.buckets.append((agent, [own[t] for t in tables]))
                own.append(len(self.nodes))
                self.nodes.append(union)
                self.messages.append(tuple(i for i in union if i != agent))
        self.parents = np.full(
            len(self.nodes), -1
        )  # a root's message is one number, and goes to nobody
        for node, (_, children) in enumerate(self.buckets, len(wiring.scopes)):
            self.parents[children] = node
        self.node_cells = Numbering(
            self.nodes, wiring.counts
        )  # they start with the cells of the wiring
        self.message_cells = Numbering(self.messages, wiring.counts)
        self._shapes = [
            [wiring.counts[i] if i in message else 1 for i in self.nodes[parent]]
            for message, parent in zip(self.messages, self.parents)
        ]

    def best_response(self, payoffs: np.ndarray) -> np.ndarray:
        """Each agent's part in its team's best joint action, given one payoff for each cell of the wiring."""
        tables, choosers = np.split(payoffs, self.wiring.starts[1:]), []
        for node, (agent, children) in enumerate(self.buckets, len(tables)):
            total = np.asarray(
                sum(tables[child].reshape(self._shapes[child]) for child in children)
            )
            axis = self.nodes[node].index(agent)
            tables.append(total.max(axis))
            choosers.append((agent, self.messages[node], total.argmax(axis)))
        choices = [0] * len(self.wiring.counts)
        for agent, given, best in reversed(choosers):
            choices[agent] = best[tuple(choices[i] for i in given)]
        return np.array(choices)


class Numbering:
    """One number for each joint action of each of some sets of agents, laid end to end."""

    def __init__(self, scopes: Sequence[Scope], counts: Sequence[int]) -> None:
        sizes = [math.prod(counts[i] for i in scope) for scope in scopes]
        self._starts = np.cumsum(sizes) - sizes
        self._scope = np.repeat(np.arange(len(scopes)), [len(scope) for scope in scopes])
        self._agent = np.array([i for scope in scopes for i in scope], int)
        self._stride = np.array(
            [n for scope in scopes if scope for n in strides([counts[i] for i in scope])], int
        )

    def played(self, choices: np.ndarray) -> np.ndarray:
        """The number that each set plays, given each agent's action."""
        offsets = np.bincount(self._scope, choices[self._agent] * self._stride, len(self._starts))
        return self._starts + offsets.astype(int)
