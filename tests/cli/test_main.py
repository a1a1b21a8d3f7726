"""What every command does with bad input, and with a user's text."""

import pytest

from jteamfp.files.result import save_result
from tests.support.commands import SMALL
from tests.support.names import oddly_named_result


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run chess", "unknown game 'chess'"),
        ("run airport --param doors=3", "no parameter 'doors'"),
        ("run airport --param intruders=30", "limit"),
        ("run airport --param 'gates={[1]: 2}'", "gates must be a number"),
        ("run airport --columns a b c", "--columns is for game files"),
        (f"{SMALL} --learner magic", "unknown rule 'magic'"),
        (f"{SMALL} --tau 0", "tau must be"),
        (f"{SMALL} --delta 0.5", "--delta means nothing to team-fp"),
        (f"{SMALL} --cool-from 1 --tau 0.1 2", "--cool-from must be above --tau, 2"),
        (f"{SMALL} --cool-from 1 --learner regret-matching", "--cool-from means nothing"),
        (f"{SMALL} --model free", "--model is for Markov games"),
        (f"{SMALL} --steps many", "no whole number"),
        (f"{SMALL} --trials 1e13", "the limit is"),
        (f"{SMALL} --steps 2e9 --out missing/run.nc", "can't write missing/run.nc"),
        (f"{SMALL} --steps 2e9 --plot gap.doc", ".png"),
        (f"{SMALL} --out run.csv", "end --out in .nc"),
        (f"{SMALL} --taus 1", "see `jteamfp run --help`"),
        ("run oneill --keep-settings", "oneill is in the catalogue"),
        ("run missing.nc --keep-settings", "no such file"),
        ("solve two-by-n", "--tau"),
        ("plot missing.nc", "no such file"),
        ("diagnose missing.nc", "no such file"),
        ("diagnose .", "no such file"),
        ("diagnose missing.nc --tolerance 0", "--tolerance must be"),
        ("diagnose missing.nc --tolerance nan", "--tolerance must be"),
    ],
)
def test_bad_input_is_one_line_and_leaves_no_file(refusal, tmp_path, line, message):
    assert message in refusal(line)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "line",
    [
        "check \x1b[2J.nc",
        "solve \x1b[2J.nc",
        "diagnose \x1b[2J.nc",
        "run \x1b[2J.nc --steps 20 --trials 2 --out \x1b[2J-again.nc",
        "run \x1b[2J.nc --keep-settings",
    ],
)
def test_the_terminal_gets_no_control_character(command, line):
    save_result(oddly_named_result(), "\x1b[2J.nc")
    said = command(line)
    assert r"\x1b[2J" in said.out
    assert said.out.replace("\n", "").isprintable()
    assert said.err.replace("\n", "").isprintable()


@pytest.mark.parametrize("line", ["check saved.nc", "solve saved.nc"])
def test_the_names_in_a_game_are_escaped(command, line):
    save_result(oddly_named_result(), "saved.nc")
    assert r"red\x1b[2J" in command(line).out
