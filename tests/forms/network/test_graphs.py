"""Network games built from graphs."""

import networkx as nx
import numpy as np
import pytest

import jteamfp as jt
from tests import paper


def teamed(graph, teams=2):
    """Return the graph with its nodes dealt out to the teams in turn."""
    team_of = {node: place % teams for place, node in enumerate(graph)}
    nx.set_node_attributes(graph, team_of, "team")
    return graph


@pytest.mark.parametrize(("hops", "reach"), [(1, "bcd"), (2, "abcde")])
def test_a_local_reward_reaches_its_neighbourhood_and_itself(hops, reach):
    seen = {}

    def reward(node, nodes, shape):
        seen[node] = "".join(sorted(nodes))
        return np.zeros(shape)

    jt.NetworkGame.from_graph(teamed(nx.path_graph("abcdef")), hops=hops, reward=reward)
    assert seen["c"] == reach


def test_three_teams_on_a_graph_sum_to_zero():
    game = jt.NetworkGame.from_graph(teamed(nx.cycle_graph(6), 3), hops=2)
    phi = paper.whole_potentials(game)
    assert np.abs(phi.sum(0)).max() < 1e-12 < np.abs(phi).max()
    assert game.to_team_game().zero_sum


def test_a_node_without_a_team_is_refused():
    with pytest.raises(ValueError, match="node 'x' has no team"):
        jt.NetworkGame.from_graph(nx.path_graph(["x", "y"]))


def test_a_hub_whose_reward_would_be_huge_is_refused():
    with pytest.raises(ValueError, match="agent 'hub'.*limit is 1,048,576"):
        jt.NetworkGame.from_graph(teamed(nx.star_graph(["hub", *range(60)])))
