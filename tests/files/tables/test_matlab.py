"""The .mat files of MATLAB and Octave."""

import io
import struct
import zlib

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from tests.support.game_files import DILEMMA, TWO_BY_TWO, assert_payoffs

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

HEADER_BYTES = 128
CLASS_AT = HEADER_BYTES + 16  # after the tags of the first variable, and of its flags
SPARSE_CLASS = 5
UINT8_CLASS = 9
COMPRESSED = 15


def mat_file(**variables):
    file = io.BytesIO()
    scipy.io.savemat(file, variables)
    return file.getvalue()


def sparse_logical_of_octave(table):
    """Return a `-v7` file whose sparse logical has the class of a full one, as Octave's has."""
    content = bytearray(mat_file(A=scipy.sparse.csc_array(np.array(table, bool))))
    assert content[CLASS_AT] == SPARSE_CLASS
    content[CLASS_AT] = UINT8_CLASS
    packed = zlib.compress(content[HEADER_BYTES:])
    return bytes(content[:HEADER_BYTES]) + struct.pack("<II", COMPRESSED, len(packed)) + packed


@pytest.mark.parametrize("sheet", ["new", "new,old"])
def test_a_variable_is_chosen_by_the_option_that_is_named(load, sheet):
    content = mat_file(old=DILEMMA, new=TWO_BY_TWO)
    with pytest.raises(ValueError, match="sheet="):
        load(content, "game.mat")
    game = load(content, "game.mat", sheet=sheet)
    np.testing.assert_array_equal(game.potentials[0, 1], TWO_BY_TWO)


@pytest.mark.parametrize("table", [[[1, 0, 1], [0, 1, 0]], [[1, 1], [1, 1]], [[0, 0], [0, 1]]])
def test_logicals_are_read_full_or_sparse(load, table):
    logical = np.array(table, bool)
    assert_payoffs(load(mat_file(A=logical), "game.mat"), table)
    assert_payoffs(load(mat_file(A=scipy.sparse.csc_array(logical)), "game.mat"), table)
    assert_payoffs(load(sparse_logical_of_octave(table), "game.mat"), table)


def test_a_struct_that_is_passed_over_is_named(load):
    content = mat_file(A=TWO_BY_TWO, game={"table": DILEMMA})
    with pytest.warns(UserWarning, match=r"\['game'\] were passed over"):
        assert_payoffs(load(content, "game.mat"), TWO_BY_TWO)
