"""Running the command within the tests' own process."""

import shlex
from typing import NamedTuple

import pytest

from jteamfp.cli import main


class Said(NamedTuple):
    """What a command printed on standard output and on standard error."""

    out: str
    err: str


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Return a function that runs a command line in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        try:
            found = main(shlex.split(line))
        except SystemExit as stop:
            found = stop.code
        said = Said(*capsys.readouterr())
        assert found == status, said.err
        return said

    return run


@pytest.fixture
def refusal(command):
    """Return a function that runs a bad command line, and returns its one line of error."""

    def run(line):
        error = command(line, status=2).err
        assert error.count("\n") == 1
        return error

    return run
