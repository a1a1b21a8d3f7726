"""Neighbourhoods in a graph whose nodes carry a team."""

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, NamedTuple

from jteamfp.forms.network.factors import MAX_FACTOR, MAX_FACTORS
from jteamfp.forms.network.wiring import Agents, Link
from jteamfp.games.checks import check_size, whole_number

if TYPE_CHECKING:
    import networkx as nx

MAX_HOPS = 2


class Players(NamedTuple):
    """A graph's nodes as a game's agents, who are numbered team by team."""

    team_labels: list[Hashable]  # the values of the `team` attribute, in sorted order
    nodes: list[Hashable]  # each agent's node
    team_of: list[int]  # each agent's team
    counts: list[int]  # each agent's number of actions

    def actions(self) -> list[list[int]]:
        """Return, for each team, each agent's number of actions."""
        actions: list[list[int]] = [[] for _ in self.team_labels]
        for team, count in zip(self.team_of, self.counts):
            actions[team].append(count)
        return actions


class LocalReward(NamedTuple):
    """The factor that one node's team wins from another team, without its table."""

    node: Hashable
    link: Link


def players_of(graph: "nx.Graph", actions: int) -> Players:
    """Return the players of a graph. A node with no `actions` attribute has `actions` of them."""
    import networkx as nx
    import pandas as pd

    if not isinstance(graph, nx.Graph):
        raise ValueError(f"graph must be a networkx graph, not {type(graph).__name__}")
    teams: dict[Hashable, list[Hashable]] = {}
    counts = {}
    for node, data in graph.nodes(data=True):
        # A table's empty cell becomes NaN, NA or NaT. For a tuple, `isna` may return no bool.
        if pd.isna(data.get("team")) is True:
            raise ValueError(f"node {node!r} has no team; set graph.nodes[{node!r}]['team']")
        teams.setdefault(data["team"], []).append(node)
        count = data.get("actions", actions)
        counts[node] = whole_number(count, f"the number of actions of node {node!r}")
    if len(teams) < 2:
        raise ValueError(
            "a network game needs two teams or more; give the nodes different 'team' attributes"
        )

    players = Players(sorted(teams, key=_numbers_before_text), nodes=[], team_of=[], counts=[])
    for team, label in enumerate(players.team_labels):
        for node in teams[label]:
            players.nodes.append(node)
            players.team_of.append(team)
            players.counts.append(counts[node])
    return players


def _numbers_before_text(label: Hashable) -> tuple[bool, Any]:
    return type(label) is str, label


def local_rewards(graph: "nx.Graph", players: Players, hops: int) -> list[LocalReward]:
    """Return each node's reward against each other team, which reaches `hops` edges from it."""
    import networkx as nx

    hops = whole_number(hops, "hops", 1, MAX_HOPS)
    agent_of = {node: agent for agent, node in enumerate(players.nodes)}
    undirected = graph.to_undirected(as_view=True)
    rewards = []
    total_size = 0
    for node, team in zip(players.nodes, players.team_of):
        reached = nx.single_source_shortest_path_length(undirected, node, hops)
        near = sorted(agent_of[neighbour] for neighbour in reached)
        for other in range(len(players.team_labels)):
            if other == team:
                continue
            agents = tuple(agent for agent in near if players.team_of[agent] in (team, other))
            total_size += _checked_size(players, node, agents)
            check_size(
                total_size, "the local rewards", "use a smaller or sparser graph", MAX_FACTORS
            )
            rewards.append(LocalReward(node, Link(team, other, agents)))
    return rewards


def _checked_size(players: Players, node: Hashable, agents: Agents) -> int:
    """Return the number of entries in a node's table, which is refused if there are too many."""
    size = math.prod(players.counts[agent] for agent in agents)
    check_size(
        size,
        f"the table of agent {node!r}, whose neighbourhood has {len(agents)} agents,",
        "cut some of its edges, or write smaller factors for from_factors",
        MAX_FACTOR,
    )
    return size
