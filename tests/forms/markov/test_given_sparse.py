"""Building a game from sparse transitions, and storing it."""

import json

import numpy as np
import pytest
import scipy.sparse

import jteamfp as jt
from tests.support.markov_games import RAGGED_PROFILES, built, ragged, sparse


@pytest.mark.parametrize(
    "sparse_type", [scipy.sparse.coo_array, scipy.sparse.csc_matrix, scipy.sparse.lil_array]
)
def test_any_scipy_format_will_do(sparse_type):
    game = built(sparse_type(ragged().astype(np.float32)))
    rebuilt = built(game.transitions)
    np.testing.assert_allclose(rebuilt.transitions.toarray(), ragged(), rtol=1e-6)


def with_row(first_entries):
    """Return the ragged rows, with another for state 5 and the actions [1, 1]."""
    rows = ragged()
    changed = rows[5 * RAGGED_PROFILES + 3]
    changed[:] = 0
    changed[: len(first_entries)] = first_entries
    return rows


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (with_row([0.4, 0.4]), {}, r"state 5 .* \[1, 1\].* sums to 0.8"),
        (with_row([]), {}, "state 5 .* sums to 0;"),
        (with_row([1.5, -0.5]), {}, "state 5 .* entry -0.5"),
        (with_row([np.nan]), {}, "state 5 .* nan"),
        (ragged()[1:], {}, r"\(95, 12\).* \(96, 12\)"),
        (ragged(), {"discount": 0}, r"discount .*\(0, 1\], not 0"),
        (ragged(), {"discount": 1.1}, "not 1.1"),
        (ragged(), {"reward_noise": -1}, "reward_noise.* not -1"),
        (ragged(), {"horizon": None, "discount": 0.99999}, "at most 0.9999"),
        (ragged(), {"horizon": np.inf, "discount": 1}, "discount under 1"),
    ],
)
def test_a_wrong_model_is_named(rows, options, message):
    with pytest.raises(ValueError, match=message):
        sparse(rows, **options)


def test_limits_count_what_is_stored():
    states = 20_000
    rows = np.arange(RAGGED_PROFILES * states)
    one_next_state = scipy.sparse.csr_array((np.ones(len(rows)), (rows, rows % states)))
    assert built(one_next_state).transitions.nnz == len(rows)
    with pytest.raises(ValueError, match="SciPy sparse"):
        built(np.broadcast_to(0.0, (states, 4, 2, states)))


@pytest.fixture
def path(tmp_path):
    """The file of a sparse game with noisy rewards."""
    path = tmp_path / "game.json"
    jt.save_game(sparse(ragged(), reward_noise=0.25), path)
    return path


def test_a_game_file_stays_sparse(path):
    document = json.loads(path.read_text())
    assert document["version"] == 2
    assert len(document["transitions"]["rows"]) == np.count_nonzero(ragged())

    game = jt.load_game(path)
    assert game.discount == 0.7
    assert game.reward_noise == 0.25
    np.testing.assert_array_equal(game.transitions.toarray(), ragged())


@pytest.mark.parametrize(
    ("key", "wrong", "message"),
    [("rows", 96, "0 to 95"), ("next_states", 0.5, "0 to 11"), ("probabilities", 9, "state 0")],
)
def test_a_wrong_entry_in_a_file_is_named(path, key, wrong, message):
    document = json.loads(path.read_text())
    document["transitions"][key][0] = wrong
    path.write_text(json.dumps(document))
    with pytest.raises(ValueError, match=message):
        jt.load_game(path)
