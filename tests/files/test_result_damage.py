"""Damage to a result file is named, and what plain xarray does to one is no damage."""

import h5netcdf
import pytest
import xarray as xr

import jteamfp as jt
from jteamfp.files.outputs import check_result_path
from jteamfp.files.result import open_result, save_result
from tests.support.names import oddly_named_game, oddly_named_result


@pytest.fixture
def result():
    return oddly_named_result()


@pytest.fixture
def saved(result, tmp_path):
    path = tmp_path / "saved.nc"
    save_result(result, path)
    return path


def flip_a_bit(path, within):
    """Flip one bit of a file, in the first place where it holds these bytes."""
    data = bytearray(path.read_bytes())
    data[data.index(within)] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize("name", ["team_tng", "step"])
def test_a_flipped_bit_in_a_variables_numbers_is_named(name, result, saved):
    flip_a_bit(saved, within=result[name].values.tobytes())
    with pytest.raises(ValueError, match=f"saved.nc is damaged.*variable {name}"):
        open_result(saved)


@pytest.mark.parametrize(
    ("text", "part"),
    [
        (b"agent_name agent_team", "variable marginal"),
        (b"red\x1b", "variable team_name"),
        (b'0.1, "', "attribute learners"),
    ],
)
def test_a_flipped_bit_in_text_is_named(text, part, saved):
    flip_a_bit(saved, within=text)
    with pytest.raises(ValueError, match=f"saved.nc is damaged.*{part}"):
        open_result(saved)


def test_a_flipped_bit_in_the_game_is_found_by_hdf5_itself(result, saved):
    flip_a_bit(saved, within=result.attrs["game_numbers"].tobytes())
    with pytest.raises(ValueError, match="saved.nc is damaged"):
        open_result(saved)


def test_a_size_that_would_hang_hdf5_is_refused(saved):
    data = bytearray(saved.read_bytes())
    # A heap of strings opens with "GCOL". Its header has 16 bytes, and so has its first entry's.
    first_entry = data.index(b"GCOL") + 16
    data[first_entry : first_entry + 16] = bytes(16)
    saved.write_bytes(data)
    with pytest.raises(ValueError, match="is damaged"):
        open_result(saved)
    assert check_result_path(saved) == saved


def test_a_changed_or_lost_attribute_is_named(saved):
    with h5netcdf.File(saved, "r+") as file:
        file.attrs["game_numbers"] = file.attrs["game_numbers"] + 1
    with pytest.raises(ValueError, match="attribute game_numbers doesn't match"):
        jt.load_game(saved)
    with h5netcdf.File(saved, "r+") as file:
        del file.attrs["games"]
    with pytest.raises(ValueError, match="attribute games is lost"):
        jt.diagnose(saved)


JSON_ATTRIBUTES = ["games", "steps", "learners", "grid", "start", "record"]


@pytest.mark.parametrize("name", [*JSON_ATTRIBUTES, "game_numbers"])
def test_a_lost_attribute_is_named_without_checksums_too(name, result):
    del result.attrs[name]
    with pytest.raises(ValueError, match=f"lost its attribute '{name}'"):
        jt.recipe(result)


@pytest.mark.parametrize("name", JSON_ATTRIBUTES)
def test_a_cut_attribute_is_named_without_checksums_too(name, result):
    result.attrs[name] = '[{"cut'
    with pytest.raises(ValueError, match=f"attribute '{name}' is damaged"):
        jt.recipe(result)


def test_plain_xarray_opens_slices_and_adds_to_a_result(result, saved, tmp_path):
    plain = xr.load_dataset(saved)
    assert plain.identical(result)

    part = plain.isel(trial=0, step=slice(3, None))
    part.to_netcdf(tmp_path / "part.nc")
    assert open_result(tmp_path / "part.nc").identical(part)

    xr.Dataset({"mine": ("trial", [1, 2])}).to_netcdf(saved, mode="a")
    assert open_result(saved).drop_vars("mine").equals(result)


def test_a_nul_is_stored_escaped_and_the_game_keeps_it(saved):
    assert open_result(saved)["team_name"].values.tolist() == ["red\x1b[2J", r"blue\x00\ud800"]
    loaded = jt.load_game(saved)
    game = oddly_named_game()
    assert loaded.team_names == game.team_names
    assert loaded.agent_names == game.agent_names
    assert loaded.action_names == game.action_names
