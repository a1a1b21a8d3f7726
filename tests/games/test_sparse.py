"""Sparse payoff tables are taken, and a sparse array's indices are checked."""

import numpy as np
import pytest
import scipy.sparse

import jteamfp as jt
from tests import examples

TABLE = np.array([[1.0, 0, 0], [0, 2, -1]])


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "lil", "dok", "dia"])
def test_a_sparse_table_is_the_dense_one(layout):
    table = scipy.sparse.csr_array(TABLE).asformat(layout)
    opposite = scipy.sparse.csr_matrix(-TABLE)
    by_potentials = jt.TeamGame.from_potentials([[2], [3]], {(0, 1): table, (1, 0): opposite.T})
    by_payoffs = jt.TeamGame.from_payoffs([[2], [3]], [table, opposite])
    for game in (by_potentials, by_payoffs):
        np.testing.assert_array_equal(game.potentials[0, 1], TABLE)
        np.testing.assert_array_equal(game.potentials[1, 0], -TABLE.T)


@pytest.mark.parametrize(
    ("sparse_type", "indices", "starts", "message"),
    [
        (scipy.sparse.csr_array, [0, 3], [0, 1, 2], "column 3, but there are only 3"),
        (scipy.sparse.csr_array, [0, -1], [0, 1, 2], "column -1"),
        (scipy.sparse.csc_array, [0, 2], [0, 1, 2, 2], "row 2, but there are only 2"),
        (scipy.sparse.csc_array, [0, 1], [0, 2, 1, 2], "damaged sparse array"),
    ],
)
def test_a_wrong_index_is_named(sparse_type, indices, starts, message):
    table = sparse_type((np.ones(2), indices, starts), shape=(2, 3))
    with pytest.raises(ValueError, match=message):
        jt.TeamGame.from_potentials([[2], [3]], {(0, 1): table})


def test_a_next_state_that_does_not_exist_is_named():
    moves = scipy.sparse.csr_array((np.ones(6), [1, 2, 2, 3, 3, 1], np.arange(7)), (6, 3))
    with pytest.raises(ValueError, match="next state 3, but there are only 3"):
        jt.MarkovGame.from_potentials(
            [[2], [1]], {}, transitions=moves, initial=[1, 0, 0], horizon=3
        )


def test_transitions_may_be_a_sparse_matrix_for_each_profile():
    dense = examples.markov()
    matrices = []
    for first, second in np.ndindex(dense.joint_sizes):
        matrices.append(scipy.sparse.csr_array(dense.transitions[:, first, second]))

    def build(transitions):
        return jt.MarkovGame.from_potentials(
            dense.actions, {}, transitions=transitions, initial=dense.initial, horizon=3
        )

    found = build(matrices).transitions.toarray()
    np.testing.assert_array_equal(found.reshape(dense.transitions.shape), dense.transitions)
    with pytest.raises(ValueError, match="15 matrices, but needs one for each of the 16"):
        build(matrices[1:])
