"""NumPy's .npy files."""

import numpy as np
import pytest

import jteamfp as jt
from tests.support.game_files import DILEMMA, TWO_BY_TWO, assert_payoffs

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "game.npy"


def test_the_axis_of_players_is_chosen_by_the_option_that_is_named(path):
    np.save(path, [TWO_BY_TWO, DILEMMA])
    with pytest.raises(ValueError, match="layout='two-matrices'"):
        jt.load_game(path)
    assert_payoffs(jt.load_game(path, layout="two-matrices"), TWO_BY_TWO, DILEMMA)


def test_objects_are_refused(path):
    np.save(path, np.array([[1, None]]))
    with pytest.raises(ValueError, match="Python objects"):
        jt.load_game(path)


def test_the_limit_holds_before_the_array_is_read(path):
    np.lib.format.open_memmap(path, "w+", np.int8, (4097, 4096))
    with pytest.raises(ValueError, match="limit of 16,777,216"):
        jt.load_game(path)
