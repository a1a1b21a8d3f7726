"""The GAME argument, and the flags that say how to read it."""

from pathlib import Path

import pytest

import jteamfp as jt

# Matching pennies, with two spare columns before and between those that matter.
LOG = """\
runs,row,col,won,noise,lost
40,heads,heads,1,0.3,-1
38,heads,tails,-1,0.1,1
41,tails,heads,-1,0.4,1
40,tails,tails,1,0.2,-1
"""


@pytest.mark.parametrize("columns", ["row col won lost", "row,col,won,lost", "1 2 3 5"])
def test_every_command_that_reads_a_game_takes_columns(command, columns):
    Path("log.csv").write_text(LOG)
    assert "zero-sum: yes" in command(f"check log.csv --columns {columns}").out
    assert "0.5000  heads" in command(f"solve log.csv --columns {columns}").out
    command(f"run log.csv --columns {columns} --steps 20 --trials 2 --no-verdict")
    assert jt.load_game("run.nc").potentials[0, 1].tolist() == [[1, -1], [-1, 1]]


def test_an_unknown_column_is_named(refusal):
    Path("log.csv").write_text(LOG)
    assert "'gain'" in refusal("check log.csv --columns row col gain lost")
