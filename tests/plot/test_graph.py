"""The plot of a network."""

import numpy as np
import pandas as pd
import pytest

import jteamfp as jt
from tests import examples

BACKWARDS = {f"agent {agent}": (agent, 0) for agent in reversed(range(12))}


@pytest.fixture(scope="module")
def result():
    return jt.simulate(examples.ring(), jt.TeamFP(tau=0.2), steps=1000, trials=2)


def nodes_of(ax):
    _, nodes = ax.collections
    return nodes


def test_agents_are_coloured_by_team_and_shaded_by_play(result):
    nodes = nodes_of(jt.plot.network(result))
    rims = nodes.get_edgecolors()[:, :3]
    fills = nodes.get_facecolors()[:, :3]
    assert len(np.unique(rims, axis=0)) == 3
    assert (rims[:4] == rims[0]).all()
    shades = (1 - fills).sum(axis=1) / (1 - rims).sum(axis=1)
    np.testing.assert_allclose(shades, result["marginal"].mean("trial")[:, 1], atol=1e-6)


@pytest.mark.parametrize("positions", [BACKWARDS, pd.DataFrame(BACKWARDS, index=["x", "y"]).T])
def test_positions_go_by_the_agents_names(result, positions):
    nodes = nodes_of(jt.plot.network(result, positions=positions))
    assert nodes.get_offsets()[:, 0].tolist() == list(range(12))
