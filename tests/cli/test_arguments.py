"""`--help` and `--version`."""

import subprocess
import sys

import pytest

import jteamfp as jt


@pytest.mark.parametrize("words", [["--help"], ["run", "--help"]])
def test_help_shows_examples_without_importing_jax(words):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "jteamfp", *words],
        capture_output=True,
        text=True,
    )
    imported = done.stderr
    assert "examples:" in done.stdout
    assert "argparse" in imported
    assert " jax" not in imported


def test_the_version(command):
    assert command("--version").out == f"jteamfp {jt.__version__}\n"
