"""Whatever `save_game` writes, `load_game` opens; and a damaged file gets a clear error."""

import warnings

import jax
import numpy as np
import pytest

import jteamfp as jt
from tests import examples, paper
from tests.support import commands, game_files, mixed

NAMES = ["=1+1", 'say "hi"', "$x_$", "a,b", "é\\", "-3", "'tis", "12"]
SAMPLES = {
    "payoff.nfg": game_files.BY_PAYOFF,
    "outcome.nfg": game_files.BY_OUTCOME,
    "clean.csv": game_files.TABLE,
    "pairs.csv": game_files.PAIRS,
}
SINGLE_BYTES = [bytes([byte]) for byte in b'"{}[],;\n\0\xff-/e']
PIECES = [b"", *SINGLE_BYTES, b"9" * 30, b"0", b"null", b"\\", b"("]


def awkward(seed):
    """Return a game of two teams with awkward names, and payoffs of any size."""
    random = np.random.default_rng(seed)
    counts = random.integers(1, 5, 2).tolist()
    names = [random.permutation(NAMES)[:count].tolist() for count in counts]
    first, second = random.normal(size=(2, *counts)) * 10.0 ** random.integers(-12, 12)
    if seed % 2 == 0:
        second = -first
    return jt.TeamGame.from_potentials(
        [[count] for count in counts],
        {(0, 1): first, (1, 0): second.T},
        action_names=names,
        agent_names=NAMES[1:3],
    )


@pytest.mark.parametrize("suffix", ["json", "nfg", "csv", "tsv"])
def test_every_format_gives_back_names_and_exact_values(tmp_path, suffix):
    path = tmp_path / f"game.{suffix}"
    for seed in range(60):
        game = awkward(seed)
        jt.save_game(game, path)
        found = jt.load_game(path)
        assert found.action_names == game.action_names
        np.testing.assert_array_equal(paper.whole_potentials(found), paper.whole_potentials(game))


@pytest.mark.parametrize("suffix", ["nfg", "csv"])
def test_a_table_keeps_a_penalty_and_refuses_a_mask(tmp_path, suffix):
    path = tmp_path / f"game.{suffix}"
    jt.save_game(commands.penalised_game(), path)
    assert jt.load_game(path).allowed[0].tolist() == [True, True, False]
    with pytest.raises(ValueError, match="can't hold a mask.*save it as .json"):
        jt.save_game(commands.masked_game(), path)


def test_a_table_refuses_crowds_and_factors(tmp_path):
    with pytest.raises(ValueError, match="can't hold a Crowd or a LowRank"):
        jt.save_game(mixed.GAME, tmp_path / "game.nfg")


def test_our_own_file_may_be_larger_than_other_text(tmp_path, monkeypatch):
    monkeypatch.setattr("jteamfp.files.kinds.MAX_TEXT", 200)
    jt.save_game(examples.small(), tmp_path / "game.json")
    assert (tmp_path / "game.json").stat().st_size > 200
    assert jt.load_game(tmp_path / "game.json").joint_sizes == (4, 4)


@pytest.mark.parametrize("suffix", ["json", "nfg", "csv"])
def test_a_file_too_large_to_open_is_not_written(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr("jteamfp.files.kinds.MAX_TEXT", 200)
    monkeypatch.setattr("jteamfp.files.native.MAX_BYTES", 200)
    with pytest.raises(ValueError, match="load_game's limit is 200 bytes"):
        jt.save_game(examples.small(), tmp_path / f"game.{suffix}")
    assert list(tmp_path.iterdir()) == []


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fail_as_a_full_disk_does(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "game.json").write_text("old")
    monkeypatch.setattr("os.fsync", fail_as_a_full_disk_does)
    with pytest.raises(ValueError, match="No space left.*unchanged"):
        jt.save_game(examples.small(), tmp_path / "game.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def sample_bytes(path):
    """Return the content of the sample that has this path's name."""
    if path.name in SAMPLES:
        return SAMPLES[path.name].encode()
    game, _ = examples.kinds()[path.stem]
    jt.save_game(jax.tree.map(lambda leaf: leaf.round(1), game), path)
    return path.read_bytes()


def mutated(content, random):
    """Return the content with up to three stretches replaced."""
    content = bytearray(content)
    for place in random.integers(len(content), size=random.integers(1, 4)):
        piece = PIECES[random.integers(len(PIECES))]
        length = random.choice([0, 1, 1, 5, 10**6])
        content[place : place + length] = piece
    return bytes(content)


@pytest.mark.parametrize("name", [*SAMPLES, "dense.json", "markov.json", "network.json"])
def test_a_mutated_file_gives_a_game_or_a_clear_error(load, tmp_path, name):
    random = np.random.default_rng(0)
    content = sample_bytes(tmp_path / name)
    outcomes = set()
    for _ in range(400):
        with warnings.catch_warnings(action="ignore"):
            try:
                assert load(mutated(content, random), name).actions
                outcomes.add("game")
            except ValueError as error:
                assert name in str(error)
                assert "\n" not in str(error)
                outcomes.add("error")
    assert outcomes == {"game", "error"}
