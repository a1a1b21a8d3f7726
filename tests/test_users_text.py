"""Users' files are not replaced or misread, and their names are safe wherever they go."""

import io
import os
import re
import stat
import tracemalloc
from pathlib import Path
from xml.etree import ElementTree

import h5netcdf
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import jteamfp as jt
from jteamfp.cli import main
from jteamfp.engine.options import as_record
from jteamfp.files.atomic import replacing
from jteamfp.files.outputs import check_picture_path, check_result_path
from jteamfp.files.result import open_result, save_result

STORED = Path(__file__).with_name("stored") / "v1"
TABLE = np.array([[1.25, -1.5], [-1.75, 1.125]])
TEAMS = ["red\x1b[2J", "blue\x00\ud800"]


def named(agents=("a\x07", "b\x00b"), actions=(("up\r", "down\x9b"), ("l\x00l", "r\u202e\uffff"))):
    names = {"team_names": TEAMS, "agent_names": agents, "action_names": actions}
    return jt.TeamGame.from_payoffs([[2], [2]], [TABLE, -TABLE], **names)


@pytest.fixture(scope="module")
def result():
    return jt.simulate(named(), jt.TeamFP(), steps=20, trials=2)


@pytest.fixture
def saved(result, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_result(result, "saved.nc")
    return tmp_path / "saved.nc"


def flip(path, at):
    data = bytearray(path.read_bytes())
    data[data.index(at)] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("command", "content"),
    [
        ("run oneill --out payoffs.txt", b"1 2\n3 4\n"),
        ("run oneill --out notes.nc", b"a jteamfp-result has game_numbers"),
        ("run oneill --out ocean.nc", None),
        ("run oneill --plot payoffs.png", b"1 2\n3 4\n"),
        ("run oneill --plot thesis.pdf", b"%PDF-1.5\n"),
        ("plot saved.nc --out page.svg", b"<html><svg></svg></html>"),
    ],
)
def test_a_file_of_another_kind_is_kept(command, content, saved, monkeypatch, capsys):
    monkeypatch.setattr(jt, "simulate", lambda *_, **__: pytest.fail("the work began"))
    content = content or bytes(xr.Dataset({"depth": ("x", [1.0])}).to_netcdf(engine="h5netcdf"))
    (path := Path(command.split()[-1])).write_bytes(content)
    assert main(command.split()) == 2
    assert f"won't replace {path}" in capsys.readouterr().err
    assert path.read_bytes() == content


def test_a_result_may_be_replaced_though_damaged(saved):
    whole = saved.read_bytes()
    for content in (
        whole,
        whole[: len(whole) // 2],
        b"\x88" + whole[1:],
        b"",
        (STORED / "dense.nc").read_bytes(),
    ):
        saved.write_bytes(content)
        assert check_result_path(saved) == saved


@pytest.mark.parametrize("suffix", ["png", "pdf", "svg", "jpg"])
def test_a_picture_may_be_replaced(suffix, tmp_path):
    Figure((1, 1)).savefig(path := tmp_path / f"old.{suffix}")
    assert check_picture_path(path) == path


@pytest.mark.parametrize(
    ("find", "part"),
    [
        (lambda ds: ds["team_tng"].values.tobytes(), "variable team_tng"),
        (lambda ds: ds["step"].values.tobytes(), "variable step"),
        (lambda ds: b"agent_name agent_team", "variable marginal"),
        (lambda ds: b"red\x1b", "variable team_name"),
        (lambda ds: b'0.1, "', "attribute learners"),
        (lambda ds: ds.attrs["game_numbers"].tobytes(), ""),  # HDF5 checks these itself
    ],
)
def test_a_flipped_bit_is_named(find, part, result, saved):
    flip(saved, find(result))
    with pytest.raises(ValueError, match=f"saved.nc is damaged.*{part}"):
        open_result(saved)


def test_a_size_that_would_hang_hdf5_is_refused(saved):
    data = bytearray(saved.read_bytes())
    first = data.index(b"GCOL") + 16
    data[first : first + 16] = bytes(16)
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


@pytest.mark.parametrize(
    "name", ["games", "game_numbers", "steps", "learners", "grid", "start", "record"]
)
def test_damage_is_named_without_checksums_too(name, result):
    lost = result.copy()
    del lost.attrs[name]
    with pytest.raises(ValueError, match=f"lost its attribute '{name}'"):
        jt.recipe(lost)
    if name != "game_numbers":
        with pytest.raises(ValueError, match=f"attribute '{name}' is damaged"):
            jt.recipe(result.assign_attrs({name: '[{"cut'}))


@pytest.mark.parametrize(("kind", "name"), [("gap", "tng"), ("strategies", "strategy")])
def test_a_plot_names_a_lost_variable(kind, name, result):
    with pytest.raises(ValueError, match=f"lost its variable '{name}'"):
        getattr(jt.plot, kind)(result.drop_vars(name), ax=Figure().subplots())


def test_plain_xarray_opens_slices_and_adds_to_a_result(result, saved):
    plain = xr.load_dataset(saved)
    assert plain.identical(result)
    part = plain.isel(trial=0, step=slice(3, None))
    part.to_netcdf("part.nc")
    assert open_result("part.nc").identical(part)
    xr.Dataset({"mine": ("trial", [1, 2])}).to_netcdf(saved, mode="a")
    assert open_result(saved).drop_vars("mine").equals(result)


def test_the_folder_is_synced_after_the_file_is_in_place(tmp_path, monkeypatch):
    path, synced = tmp_path / "new", []
    monkeypatch.setattr(
        os, "fsync", lambda fd: synced.append((stat.S_ISDIR(os.fstat(fd).st_mode), path.exists()))
    )
    with replacing(path) as file:
        file.write(b"whole")
    assert synced == [(False, False), (True, True)]


def test_a_nul_is_stored_and_the_game_keeps_it(saved):
    assert open_result(saved)["team_name"].values.tolist() == ["red\x1b[2J", r"blue\x00\ud800"]
    assert jt.load_game(saved)._names() == named()._names()


@pytest.mark.parametrize(
    "command", ["check", "solve", "run --steps 20 --trials 2 --out \x1b[2J.nc"]
)
def test_the_terminal_gets_no_control_character(command, saved, capsys):
    assert main([*command.split(), "saved.nc"]) == 0
    out = capsys.readouterr().out
    assert r"\x1b[2J" in out
    assert out.replace("\n", "").isprintable()


@pytest.mark.parametrize("kind", ["gap", "strategies"])
def test_an_svg_stays_well_formed(kind, result):
    figure, svg = Figure(), io.BytesIO()
    getattr(jt.plot, kind)(result, ax=figure.subplots(), team=TEAMS[1])
    figure.savefig(svg, format="svg")
    ElementTree.fromstring(svg.getvalue())
    assert rb"blue\x00" in svg.getvalue()


@pytest.mark.parametrize(
    "name", ["a\tb", " a b", "a b ", "a  b", "a b", "a\\", 'a\\"b', "a\nb", "Zoë", "守", "%41\0"]
)
def test_gambit_takes_our_labels_and_we_get_the_names_back(name, tmp_path):
    game, path = named([name, "a b"], [["a b", name], ["x", "y"]]), tmp_path / "game.nfg"
    jt.save_game(game, path)
    text = path.read_text(encoding="ascii")
    # Gambit ends a label at the first quote that follows no backslash.
    labels = [
        label.replace('\\"', '"') for label in re.findall(r'"(.*?)(?<!\\)"', text, re.DOTALL)[1:7]
    ]
    assert all(re.fullmatch(r"[!-\[\]-~]+( [!-\[\]-~]+)*", label) for label in labels)
    assert labels[0] != labels[1]
    assert labels[4:] == ["x", "y"]
    found = jt.load_game(path)
    assert (found.agent_names, found.action_names) == (game.agent_names, game.action_names)


def test_a_label_edited_in_gambit_stands(tmp_path):
    jt.save_game(named(["Zoë", "Bob"]), path := tmp_path / "game.nfg")
    path.write_text(path.read_text().replace('"Zoe"', '"Ann"'))
    assert jt.load_game(path).agent_names == ("Ann", "Bob")


@pytest.mark.parametrize("missing", [float("nan"), np.float32("nan"), pd.NA, pd.NaT])
def test_a_node_whose_team_is_missing_is_refused(missing):
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: 0, 1: 1, 2: missing}, "team")
    with pytest.raises(ValueError, match="node 2 has no team"):
        jt.NetworkGame.from_graph(graph)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grid": {"tau": range(1, 10**7 + 1)}}, "the grid.*limit"),
        ({"grid": {"tau": np.broadcast_to(0.1, 10**7)}}, "the grid.*limit"),
        ({"grid": {"tau": range(10**30)}}, "the grid.*limit"),
        ({"record": range(10**9)}, "steps to record, and the limit"),
        (
            {"record": jt.Record(steps=range(10**9)), "steps": 10**9},
            "steps to record, and the limit",
        ),
        ({"record": range(10**7)}, "a step to record must be from 0 to 20"),
    ],
)
def test_a_huge_list_is_refused_before_it_is_written_out(options, message):
    game, learner, simulate = named(), jt.TeamFP(), jt.simulate
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            simulate(game, learner, **{"steps": 20, **options})
        assert tracemalloc.get_traced_memory()[1] < 10**6
    finally:
        tracemalloc.stop()


def test_the_command_line_refuses_them_too(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["run", "oneill", "--steps", "1e9", "--record", "1e9"]) == 2
    assert "the number of steps to record" in capsys.readouterr().err
    many = [str(i / 4000) for i in range(1, 4000)]
    assert main(["run", "oneill", "--tau", *many, "--step-size", *many]) == 2
    assert "the grid" in capsys.readouterr().err


@pytest.mark.parametrize("steps", [range(21), range(20, 0, -3), range(5, 6, 10**30)])
def test_a_range_records_what_its_list_does(steps):
    assert as_record(steps, 20).steps.tolist() == sorted(steps)
