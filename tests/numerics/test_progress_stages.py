"""A long backward induction shows its progress."""

import functools
import io
import sys

import pytest

import jteamfp as jt
from jteamfp.numerics import progress
from tests.support.markov_games import game_of, random_model


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("answer", [jt.solve, functools.partial(jt.logit_equilibrium, tau=1.0)])
@pytest.mark.parametrize(
    ("stream", "patience", "is_shown"),
    [(Terminal, 0, True), (Terminal, 600, False), (io.StringIO, 0, False)],
)
def test_progress_shows_only_on_a_terminal_and_after_a_wait(
    monkeypatch, answer, stream, patience, is_shown
):
    errors = stream()
    monkeypatch.setattr(progress, "_PATIENCE", patience)
    monkeypatch.setattr(sys, "stderr", errors)

    answer(game_of(*random_model(13, 2, 3)))

    if is_shown:
        assert "/3 " in errors.getvalue()
        assert "stage" in errors.getvalue()
    else:
        assert errors.getvalue() == ""
