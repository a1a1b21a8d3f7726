"""`jteamfp run` with checkpoints, grids over the game, and devices."""

import shlex

import pytest
import xarray as xr

import jteamfp as jt
from jteamfp.cli import main
from jteamfp.sweep import devices
from tests import examples

GAME = examples.small()
RULE = jt.TeamFP(tau=0.2)
RUN = "run random-zero-sum --param agents=2"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(line):
    return main(shlex.split(line))


def test_a_run_is_saved_and_drawn(tmp_path):
    """This is what an xarray below our bound fails, under `make test-oldest`."""
    assert command(f"{RUN} --tau 0.2 --steps 1000 --out run.nc --plot run.png") == 0
    assert xr.load_dataset("run.nc").equals(jt.simulate(GAME, RULE, steps=1000))
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


def test_the_advised_command_goes_on(capsys):
    assert command(f"{RUN} --steps=2000 --tau 0.2 --trials 2 --keep-checkpoint") == 0
    _, advice = capsys.readouterr().out.split("to go on from here: jteamfp ")
    assert command(advice.splitlines()[0]) == 0

    out, err = capsys.readouterr()
    assert "resuming" in err
    assert "2 converged" in out
    ds = xr.load_dataset("run.nc")
    assert ds.equals(jt.simulate(GAME, RULE, steps=ds.attrs["steps"], trials=2))


def test_the_command_sweeps_a_games_parameter(capsys):
    assert command(f"{RUN} --grid scale=1,2 --steps 1000 --trials 2 --record-actions") == 0
    assert "game.scale 2: final gap" in capsys.readouterr().out
    assert command("plot run.nc --kind strategies --select game.scale=2") == 0
    assert xr.load_dataset("run.nc")["played"].dims == ("game.scale", "trial", "time", "team")


def test_the_summary_names_the_device(capsys):
    assert command(f"{RUN} --steps 200 --trials 6 --device cpu") == 0
    first_line = capsys.readouterr().out.splitlines()[0]
    assert first_line.endswith(" on the CPU")


@pytest.mark.parametrize("line", ["gpu", "run oneill --device gpu"])
def test_a_missing_gpu_is_an_error_of_one_line(line, capsys, monkeypatch):
    monkeypatch.setattr(devices, "gpus", lambda: ())
    assert command(line) == 2
    out, err = capsys.readouterr()
    assert not out
    assert err.count("\n") == 1
    assert "no GPU" in err


def test_control_characters_are_shown_escaped(capsys):
    assert main(["run", "oneill", "--\x1b[2J\r\t\x00\x9b\u202eé\nb"]) == 2
    assert r"--\x1b[2J\r\t\x00\x9b\u202eé b;" in capsys.readouterr().err
