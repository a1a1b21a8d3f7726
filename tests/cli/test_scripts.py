"""GAME as a Python file that defines `game`."""

from pathlib import Path

import pytest
import xarray as xr

import jteamfp as jt

PENNIES = """
import jteamfp as jt
open("runs.txt", "a").write("x")

def game(stake=1):
    return jt.make_game([[2], [2]], lambda ours, theirs: stake * (ours[0] == theirs[0]))
"""
GUARDS = """
import jteamfp as jt
from guards_of_the_gates import met

game = jt.make_game([[2] * 30, [2]], met)
"""


def test_a_builder_takes_parameters_and_the_file_runs_once(command):
    Path("pennies.py").write_text(PENNIES)
    command("run pennies.py --grid stake=1,3 --steps 100 --trials 2 --no-verdict --out run.nc")
    assert Path("runs.txt").read_text() == "x"
    assert xr.load_dataset("run.nc")["game.stake"].values.tolist() == [1, 3]
    assert "value 1.5" in command("solve pennies.py --param stake=3").out


def test_opening_a_file_never_runs_it(command):
    Path("pennies.py").write_text(PENNIES)
    with pytest.raises(ValueError, match="never runs"):
        jt.load_game("pennies.py")
    assert not Path("runs.txt").exists()


@pytest.mark.slow
def test_a_large_team_runs_from_a_file_and_its_neighbour(command, refusal):
    Path("guards.py").write_text(GUARDS)
    Path("guards_of_the_gates.py").write_text("def met(a, b):\n    return (a == b[0]).mean()\n")
    said = command("run guards.py --steps 100 --trials 2 --out run.nc --plot gap.png").out
    assert "final gap of at least" in said and "too many to list" in said
    assert "only a lower bound on its gap" in command("check guards.py").out
    assert "holds no function" in refusal("run run.nc --keep-settings --out again.nc")


@pytest.mark.parametrize(
    ("code", "flags", "message"),
    [
        ("x = 1", "", "defines no `game`"),
        ("game = 1", "", "gives 1, which is no game"),
        ("game = 1", "--param a=1", "need a builder"),
        ("game = 1", "--sheet 1", "--sheet is for files of payoffs"),
        ("x = 1\ngame = y", "", "bad.py, line 2: NameError"),
        ("game = (", "", "bad.py: SyntaxError"),
        ("def game(a): pass", "--param b=1", "unexpected keyword argument 'b'"),
    ],
)
def test_a_bad_file_gets_one_line(code, flags, message, refusal):
    Path("bad.py").write_text(code)
    assert message in refusal(f"check bad.py {flags}")


def test_solve_prints_mean_features(command):
    said = command("solve hide-and-seek --param seekers=1 hiders=1 side=2 radius=0").out
    assert said.count("0.2500  mean of feature") == 8
