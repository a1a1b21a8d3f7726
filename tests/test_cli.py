"""The command line."""

import shlex
import subprocess
import sys

import pytest
import xarray as xr

import jteamfp as jt
from jteamfp.cli import main

SMALL = "run random-zero-sum --param agents=2 --steps 1e3 --trials 2"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        try:
            found = main(shlex.split(line))
        except SystemExit as stop:
            found = stop.code
        out, err = capsys.readouterr()
        assert found == status, err
        return err if status == 2 else out

    return run


def test_help_shows_examples_without_importing_jax():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "jteamfp", "--help"],
        capture_output=True,
        text=True,
    )
    assert "examples:" in done.stdout and "argparse" in done.stderr and " jax" not in done.stderr


def test_version_and_list(run):
    assert run("--version") == f"jteamfp {jt.__version__}\n"
    assert "coordination-trap" in run("list") and "guards=1" in run("list")


def test_a_grid_is_run_judged_and_drawn(run, tmp_path):
    said = run(f"{SMALL} --tau 0.1 --tau 0.3 --seed 4 --plot gap.svg")
    assert (
        "tau 0.3: final gap" in said and "predicted limit" in said and "verdict: 2 moving" in said
    )
    expected = jt.simulate(
        jt.catalog.random_zero_sum(agents=2),
        jt.TeamFP(),
        steps=1000,
        trials=2,
        seed=4,
        grid={"tau": [0.1, 0.3]},
    )
    assert xr.load_dataset("run.nc").equals(expected)
    run("plot run.nc --kind strategies --select tau=0.3 --team 1")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["gap.svg", "run.nc", "run.png"]
    assert "zero-sum: yes" in run("check run.nc")


@pytest.mark.slow
def test_cooling_from_the_command_line_frees_the_trap(run):
    line = "run coordination-trap --start 7 7 --trials 4"
    said = run(line)
    assert "stuck" in said
    said = run(f"{line} --cool-from {said.split('--cool-from')[1].split(')')[0]}")
    assert "stuck" not in said and "final gap 0.13" in said


def test_markov_and_network_games(run):
    assert "1,000 episodes" in run(
        "run random-markov --param horizon=3 --model free --steps 1e3 --trials 2"
    )
    assert jt.recipe("run.nc")["learner"] == [jt.ModelFree(jt.TeamFP())] * 2
    run("run ring --param agents=4 --steps 1e3 --trials 2")
    assert run("plot run.nc --kind network --out ring.pdf") == "wrote ring.pdf\n"


def test_solve_prints_values_and_supports_by_name(run):
    said = run("solve airport --param guards=2")
    assert "chief: value -1.4\n" in said and "guard 1+" in said and "gate 3" in said
    assert "with gap 0.5013" in run("solve coordination-trap --tau 0.3")
    assert "stage 4, lockdown:" in run("solve airport-alert")


def test_check_gives_witnesses_by_name(run, tmp_path):
    (tmp_path / "odd.nfg").write_text(
        'NFG 1 R "" { "Ann" "Bob" "Cy" } { 2 2 2 }' + " 0 0 0" * 7 + " 1 1 -1"
    )
    assert "pairwise: no: the payoff of 'Ann'" in run("check odd.nfg", 1)
    assert "potentials: no: team 'Ann & Cy'" in run("check odd.nfg --teams Ann,Cy Bob", 1)
    assert "covered by the theorem: yes" in run("check odd.nfg --teams 0,1 2")
    (tmp_path / "hunt.csv").write_text(",stag,hare\nstag,(4; 4),(0; 3)\nhare,(3; 0),(3; 3)")
    assert "zero-sum: no: a move by 'rows' from 'stag' to 'hare'" in run("check hunt.csv")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run chess", "unknown game 'chess'"),
        ("run airport --param doors=3", "no parameter 'doors'"),
        ("run airport --param intruders=30", "limit"),
        (f"{SMALL} --learner magic", "unknown rule 'magic'"),
        (f"{SMALL} --tau 0", "tau must be"),
        (f"{SMALL} --delta 0.5", "--delta means nothing to team-fp"),
        (f"{SMALL} --steps many", "no whole number"),
        (f"{SMALL} --trials 1e13", "the limit is"),
        (f"{SMALL} --steps 2e9 --out missing/run.nc", "can't write missing/run.nc"),
        (f"{SMALL} --steps 2e9 --plot gap.doc", ".png"),
        (f"{SMALL} --out run.csv", "end --out in .nc"),
        (f"{SMALL} --taus 1", "see `jteamfp run --help`"),
        ("solve two-by-n", "--tau"),
        ("plot missing.nc", "no such file"),
    ],
)
def test_bad_input_is_one_line(run, tmp_path, line, message):
    said = run(line, 2)
    assert message in said and said.count("\n") == 1 and not list(tmp_path.iterdir())
