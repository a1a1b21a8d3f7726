"""How the run command waits for its verdict."""

import io
import sys
import threading

import pytest
import xarray as xr

import jteamfp as jt
from jteamfp.cli import main
from jteamfp.numerics import progress

RUN = ["run", "random-zero-sum", "--param", "agents=1", "--steps", "100", "--trials", "1"]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_result_is_whole_when_a_verdict_is_interrupted(monkeypatch, capsys):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(jt, "diagnose", interrupted)
    assert main(RUN) == 130
    assert "wrote run.nc" in capsys.readouterr().out
    assert xr.load_dataset("run.nc")["tng"].notnull().all()


def test_no_verdict_leaves_the_gaps(tmp_path, monkeypatch, capsys):
    def fail(*_, **__):
        pytest.fail("the run was judged")

    monkeypatch.setattr(jt, "diagnose", fail)
    assert main([*RUN, "--no-verdict"]) == 0
    said = capsys.readouterr().out
    assert "final gap" in said
    assert "verdict" not in said
    assert (tmp_path / "run.nc").exists()


def test_a_terminal_shows_progress_before_the_first_verdict_ends(monkeypatch):
    shown = threading.Event()
    diagnose = jt.diagnose

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def write(self, text):
            if "judging" in text and "0/1" in text:
                shown.set()
            return super().write(text)

    def diagnose_once_shown(*arguments, **options):
        assert shown.wait(30)
        return diagnose(*arguments, **options)

    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(jt, "diagnose", diagnose_once_shown)
    monkeypatch.setattr(progress, "_PATIENCE", 0.01)
    monkeypatch.setattr(progress, "_TICK", 0.02)
    assert main(RUN) == 0
