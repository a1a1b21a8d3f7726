"""Our own format keeps a game whole, in the oldest version that can hold it."""

import json

import jax
import numpy as np
import pytest

import jteamfp as jt
from tests import examples
from tests.support.forbidding import forbidding
from tests.support.mixed import mixed

GAMES = {"dense": examples.uneven, "markov": examples.markov, "crowds": mixed}
PLAIN_GAMES = {"dense": examples.uneven, "markov": examples.markov}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "game.json"


def saved_and_loaded(game, path):
    jt.save_game(game, path)
    return jt.load_game(path)


def assert_same_game(found, game):
    assert jax.tree.all(jax.tree.map(np.array_equal, found, game))


def version_of(path):
    return json.loads(path.read_text())["version"]


def with_a_mask(game):
    """Return a game with the same tables, whose first team may not take its joint action 1."""
    allowed = [np.arange(game.joint_sizes[0]) != 1] + [None] * (len(game.actions) - 1)
    options = {}
    if isinstance(game, jt.MarkovGame):
        options = {"transitions": game.transitions, "initial": game.initial, "horizon": 3}
    return type(game).from_potentials(game.actions, game.potentials, allowed=allowed, **options)


@pytest.mark.parametrize("seed", range(3))
def test_every_kind_of_game_comes_back_whole(path, seed):
    games = [examples.uneven(seed), examples.markov(seed), examples.random_network(seed)]
    for game in [*games, jt.catalog.airport_alert(), mixed(seed)]:
        assert_same_game(saved_and_loaded(game, path), game)


@pytest.mark.parametrize("kind", GAMES)
def test_a_mask_comes_back_in_version_3(path, kind):
    jt.save_game(GAMES[kind](), path)
    assert version_of(path) < 3
    game = with_a_mask(GAMES[kind]())
    assert_same_game(saved_and_loaded(game, path), game)
    assert version_of(path) == 3


@pytest.mark.parametrize("kind", PLAIN_GAMES)
def test_a_penalty_is_found_again_and_needs_no_new_version(path, kind):
    game = forbidding(PLAIN_GAMES[kind](), seed=0).game
    assert game.allowed is not None
    assert_same_game(saved_and_loaded(game, path), game)
    assert version_of(path) == 1


@pytest.mark.parametrize("kind", PLAIN_GAMES)
def test_a_mask_that_has_outlived_its_penalty_is_stored(path, kind):
    widened = forbidding(PLAIN_GAMES[kind](), seed=0)
    game = jax.tree.map(lambda leaf: leaf, widened.game)
    for teams, table in game.potentials.items():
        game.potentials[teams] = table.clip(-2, 2)
    found = saved_and_loaded(game, path)
    assert version_of(path) == 3
    for mask, expected in zip(found.allowed, widened.allowed):
        assert (mask == expected).all()


@pytest.mark.parametrize(
    ("allowed", "message"),
    [
        ("all", "must be a list"),
        ([[True, "no", True, True], None], "true and false"),
        ([[True, False], None], r"allowed\[0\] has shape \(2,\)"),
        ([[False] * 4, None], "allows no action"),
    ],
)
def test_a_wrong_mask_in_a_file_is_named(load, path, allowed, message):
    jt.save_game(examples.small(), path)
    document = json.loads(path.read_text()) | {"version": 3, "allowed": allowed}
    with pytest.raises(ValueError, match=message):
        load(json.dumps(document), "game.json")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": "jteamfp-game",\n', "line 2: .*cut off"),
        ('{"format": "jteamfp-game", "version": 99}', "version 99, newer .* upgrade"),
    ],
)
def test_a_fault_gives_the_file_and_the_cause(load, text, message):
    with pytest.raises(ValueError, match=rf"game\.json.*{message}"):
        load(text, "game.json")
