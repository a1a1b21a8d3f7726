"""The binary rule's moves: how they are read, and what is refused."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import jteamfp as jt
from jteamfp.seam.learners import as_learners
from tests import examples

ROOMS = ["hall", "kitchen", "study"]
HOUSE = jt.TeamGame.from_potentials([[3, 3]], {(0,): np.arange(9.0)}, action_names=[ROOMS] * 2)
VIA_THE_HALL = ((0, 1, 1), (1, 0, 0), (1, 0, 0))
PLAN = nx.Graph([("study", "hall"), ("hall", "kitchen")])


def moves_in(game, moves):
    return as_learners(game, jt.BinaryTeamFP(moves=moves))[0].moves


@pytest.mark.parametrize(
    "moves",
    [
        np.array(VIA_THE_HALL, bool),
        np.array(VIA_THE_HALL) + np.eye(3),
        scipy.sparse.csr_array(np.array(VIA_THE_HALL)),
        PLAN,
        PLAN.to_directed(),
        [PLAN, VIA_THE_HALL],
        nx.Graph([(2, 0), (0, 1)]),
        nx.to_pandas_adjacency(PLAN),
        nx.to_pandas_adjacency(PLAN)[ROOMS],
        pd.DataFrame(VIA_THE_HALL),
    ],
)
def test_moves_are_lined_up_with_the_actions(moves):
    assert moves_in(HOUSE, moves) == VIA_THE_HALL


def test_a_grids_cells_go_in_order_if_the_actions_have_no_names():
    game = jt.TeamGame.from_potentials([[6]], {(0,): np.arange(6.0)})
    assert np.flatnonzero(moves_in(game, nx.grid_2d_graph(2, 3))[1]).tolist() == [0, 2, 4]


def test_a_markov_learners_moves_are_lined_up_too():
    game = examples.markov(0)
    count = game.actions[0][0]
    learner = jt.ModelBased(jt.BinaryTeamFP(moves=nx.path_graph(count)))
    fitted = as_learners(game, [learner, jt.ModelBased(jt.TeamFP())])[0]
    np.testing.assert_array_equal(fitted.rule.moves, nx.to_numpy_array(nx.path_graph(count)))


@pytest.mark.parametrize(
    ("moves", "message"),
    [
        ([[0, 1, 0], [0, 0, 1], [1, 0, 0]], "isn't symmetric: action 0 leads to 1, but not back"),
        (nx.DiGraph(PLAN.edges), "isn't symmetric: action 'study' leads to 'hall'"),
        ([[0, 1, 0], [1, 0, 0], [0, 0, 1]], "isn't connected: no steps lead from action 0 to 2"),
        ([VIA_THE_HALL, np.eye(3)], r"moves\[1\] isn't connected"),
        (np.ones((2, 3)), "give a square matrix"),
        (np.full((3, 3), 0.5), "only true and false"),
        ("ring", "must be a matrix"),
        (np.broadcast_to(True, (10**5, 10**5)), "limit"),
        (np.ones((4, 4)), "moves has 4 actions, but agent 0 of team 0 has 3"),
        (nx.path_graph(4), "moves has 4 actions, but an agent has 3"),
        ([PLAN] * 3, "moves has 3 matrices, but a team has 2 agents"),
        (nx.path_graph(["hall", "kitchen", "cellar"]), "the label 'cellar'"),
        (nx.path_graph([1, 2, 3]), "label it with those names, or with their numbers from 0"),
    ],
)
def test_bad_moves_are_refused(moves, message):
    with pytest.raises(ValueError, match=message):
        jt.simulate(HOUSE, jt.BinaryTeamFP(moves=moves), steps=10)


def test_a_crowds_agents_need_the_same_moves():
    game = jt.TeamGame.from_potentials([[jt.Crowd(agents=2, actions=3)]], {(0,): np.arange(6.0)})
    with pytest.raises(ValueError, match="agents of a Crowd in team 0 have different moves"):
        jt.simulate(game, jt.BinaryTeamFP(moves=[VIA_THE_HALL, np.ones((3, 3))]), steps=10)


def test_forbidden_actions_may_not_cut_the_moves_in_two():
    not_in_the_hall = jt.joint_actions([3, 3])[:, 0] != 0
    game = jt.TeamGame.from_potentials(
        HOUSE.actions, HOUSE.potentials, action_names=[ROOMS] * 2, allowed=[not_in_the_hall]
    )
    with pytest.raises(ValueError, match="'kitchen, hall' off from 'study, hall'"):
        moves_in(game, PLAN)
    assert moves_in(game, nx.Graph([*PLAN.edges, ("kitchen", "study")])) is not None
