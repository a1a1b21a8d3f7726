"""`jteamfp run`."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import jteamfp as jt
from jteamfp.files.result import save_result
from tests import examples
from tests.support.commands import SMALL, masked_game, penalised_game
from tests.support.names import oddly_named_result


def test_a_grid_is_run_judged_and_drawn(command, tmp_path):
    said = command(f"{SMALL} --tau 0.1 --tau 0.3 --seed 4 --plot gap.svg").out
    assert "tau 0.3: final gap" in said
    assert "predicted limit" in said
    assert "verdict: 2 moving" in said
    grid = {"tau": [0.1, 0.3]}
    expected = jt.simulate(examples.small(), jt.TeamFP(), steps=1000, trials=2, seed=4, grid=grid)
    assert xr.load_dataset("run.nc").equals(expected)

    command("plot run.nc --kind strategies --select tau=0.3 --team 1")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["gap.svg", "run.nc", "run.png"]
    assert "zero-sum: yes" in command("check run.nc").out


@pytest.mark.slow
def test_cooling_as_advised_frees_the_trap(command):
    line = "run coordination-trap --start 7 7 --trials 4"
    said = command(line).out
    assert "stuck" in said
    _, _, advice = said.partition("--cool-from")
    temperature, _, _ = advice.partition(")")

    said = command(f"{line} --cool-from {temperature}").out
    assert "stuck" not in said
    assert "final gap 0.13" in said


def test_a_markov_game_is_run_in_episodes(command):
    said = command("run random-markov --param horizon=3 --model free --steps 1e3 --trials 2").out
    assert "1,000 episodes" in said
    assert "learner: ModelFree(rule=TeamFP(tau=0.1))" in said
    assert jt.recipe("run.nc")["learner"] == [jt.ModelFree(jt.TeamFP())] * 2


def test_a_network_is_run_and_drawn(command):
    command("run ring --param agents=4 --steps 1e3 --trials 2")
    assert command("plot run.nc --kind network --out ring.pdf").out == "wrote ring.pdf\n"


@pytest.mark.parametrize("build", [masked_game, penalised_game])
@pytest.mark.parametrize("learner", ["team-fp", "stationary,team-fp"])
def test_a_game_with_a_forbidden_action_is_run_and_drawn(command, build, learner):
    jt.save_game(build(), "game.json")
    said = command(f"run game.json --learner {learner} --steps 1e3 --trials 2 --plot gap.png")
    assert "verdict" in said.out
    assert "warning" not in said.err
    ds = xr.load_dataset("run.nc")
    assert np.all(ds["strategy"].sel(team=0, action=2) == 0)
    assert np.all(ds["tng"].isel(step=-1) < 0.5)
    assert command("plot run.nc --kind strategies").out == "wrote run.png\n"


def netcdf_of_another_program():
    ocean = xr.Dataset({"depth": ("x", [1.0])})
    return bytes(ocean.to_netcdf(engine="h5netcdf"))


@pytest.mark.parametrize(
    ("line", "content"),
    [
        ("run oneill --out payoffs.txt", b"1 2\n3 4\n"),
        ("run oneill --out notes.nc", b"a jteamfp-result has game_numbers"),
        ("run oneill --out ocean.nc", None),
        ("run oneill --plot payoffs.png", b"1 2\n3 4\n"),
        ("run oneill --plot thesis.pdf", b"%PDF-1.5\n"),
        ("plot saved.nc --out page.svg", b"<html><svg></svg></html>"),
    ],
)
def test_a_file_of_another_kind_is_kept(refusal, monkeypatch, line, content):
    def fail(*args, **options):
        pytest.fail("the work began")

    save_result(oddly_named_result(), "saved.nc")
    monkeypatch.setattr(jt, "simulate", fail)
    content = content or netcdf_of_another_program()
    path = Path(line.split()[-1])
    path.write_bytes(content)
    assert f"won't replace {path}" in refusal(line)
    assert path.read_bytes() == content


def test_a_huge_record_or_grid_is_refused(refusal):
    assert "the number of steps to record" in refusal("run oneill --steps 1e9 --record 1e9")
    many = " ".join(str(i / 4000) for i in range(1, 4000))
    assert "the grid" in refusal(f"run oneill --tau {many} --step-size {many}")
