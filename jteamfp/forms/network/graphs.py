"""Neighbourhoods in a graph whose nodes carry a team."""

import math
from typing import Any, TypeAlias

from jteamfp.forms.network.wiring import Link
from jteamfp.games.checks import check_size, whole_number
from jteamfp.numerics.types import Unchecked

Node: TypeAlias = Any  # a graph's node, or the label of a team


def neighbourhoods(
    graph: Unchecked, hops: int, actions: int, limit: int, total_limit: int
) -> tuple[dict[Node, list[Node]], dict[Node, int], list[tuple[Node, Link]]]:
    """Each team's nodes, each node's number of actions, and each node's factor against each other team."""
    import networkx as nx
    import pandas as pd

    if not isinstance(graph, nx.Graph):
        raise ValueError(f"graph must be a networkx graph, not {type(graph).__name__}")
    hops = whole_number(hops, "hops", 1, 2)
    teams: dict[Node, list[Node]] = {}
    counts = {}
    for node, data in graph.nodes(data=True):
        if (
            pd.isna(data.get("team")) is True
        ):  # None, or what a table's empty cell becomes: NaN, NA or NaT
            raise ValueError(f"node {node!r} has no team; set graph.nodes[{node!r}]['team']")
        teams.setdefault(data["team"], []).append(node)
        counts[node] = whole_number(
            data.get("actions", actions), f"the number of actions of node {node!r}"
        )
    if len(teams) < 2:
        raise ValueError(
            "a network game needs two teams or more; give the nodes different 'team' attributes"
        )
    teams = dict(sorted(teams.items(), key=lambda item: (type(item[0]) is str, item[0])))
    nodes = [(node, m) for m, team in enumerate(teams.values()) for node in team]
    number = {node: i for i, (node, _) in enumerate(nodes)}
    undirected = graph.to_undirected(as_view=True)
    reaches, total = [], 0
    for node, m in nodes:
        near = sorted(
            number[n] for n in nx.single_source_shortest_path_length(undirected, node, hops)
        )
        for other in (n for n in range(len(teams)) if n != m):
            agents = tuple(i for i in near if nodes[i][1] in (m, other))
            size = math.prod(counts[nodes[i][0]] for i in agents)
            what = f"the table of agent {node!r}, whose neighbourhood has {len(agents)} agents,"
            check_size(
                size,
                what,
                "cut some of its edges, or write smaller factors for from_factors",
                limit,
            )
            total += size
            check_size(total, "the local rewards", "use a smaller or sparser graph", total_limit)
            reaches.append((node, (m, other, agents)))
    return teams, counts, reaches
