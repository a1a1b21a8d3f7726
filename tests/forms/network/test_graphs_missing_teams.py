"""A graph that came from a table with an empty entry."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import jteamfp as jt


@pytest.mark.parametrize("missing", [float("nan"), np.float32("nan"), pd.NA, pd.NaT])
def test_a_node_whose_team_is_missing_is_refused(missing):
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: 0, 1: 1, 2: missing}, "team")
    with pytest.raises(ValueError, match="node 2 has no team"):
        jt.NetworkGame.from_graph(graph)
