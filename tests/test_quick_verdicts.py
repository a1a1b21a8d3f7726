"""Verdicts that compile little, and how the run command waits for them."""

import io
import sys
import threading

import numpy as np
import pytest
import xarray as xr
from scipy.special import softmax

import jteamfp as jt
from jteamfp.cli import main
from jteamfp.forms.tables import answers as dense
from jteamfp.learning import mixing
from jteamfp.numerics import progress

RUN = ["run", "random-zero-sum", "--param", "agents=1", "--steps", "100", "--trials", "1"]


@pytest.fixture
def uncompiled(monkeypatch):
    monkeypatch.setattr(dense, "rest_point", lambda *_: pytest.fail("the search was compiled"))


def with_a_penalty():
    table = np.random.default_rng(0).uniform(-1, 1, (3, 3))
    table[0] -= 1e9
    table[:, 1] += 1e9
    return jt.TeamGame.from_potentials([[3], [3]], {(0, 1): table, (1, 0): -table.T})


@pytest.mark.parametrize(
    "build",
    [
        lambda: jt.catalog.random_zero_sum(teams=30, agents=1),
        lambda: jt.catalog.random_zero_sum(actions=[[2, 3], [4, 2], [2]], transfers=True),
        lambda: jt.catalog.ring(agents=6),
        with_a_penalty,
    ],
    ids=["30 teams", "uneven", "ring", "penalty"],
)
def test_the_limit_is_the_logit_equilibrium_with_no_compiled_search(build, uncompiled):
    game = build()
    taus = np.linspace(0.02, 0.1, len(game.actions))
    found = jt.predicted_limit(game, [jt.TeamFP(tau=tau) for tau in taus]).strategies
    tables = (game.to_team_game() if isinstance(game, jt.NetworkGame) else game).potentials
    for m, tau in enumerate(taus):
        q = sum(table @ found[n] for (own, n), table in tables.items() if own == m)
        np.testing.assert_allclose(found[m], softmax(q / tau), atol=1e-6)


def test_independent_teams_rest_at_the_laws_of_their_chains_which_share_a_compilation(uncompiled):
    game, rule = (
        jt.catalog.random_zero_sum(teams=5, agents=2),
        jt.IndependentTeamFP(tau=0.3, delta=0.5),
    )
    found, before = jt.predicted_limit(game, rule).strategies, mixing._matrix_and_law._cache_size()
    for play, chain in zip(found, jt.revision_chain(game, rule, found)):
        np.testing.assert_allclose(play @ chain.transition, play, atol=1e-9)
    assert mixing._matrix_and_law._cache_size() <= before + 1


def test_the_result_is_whole_when_a_verdict_is_interrupted(tmp_path, monkeypatch, capsys):
    def interrupted(_):
        raise KeyboardInterrupt

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(jt, "diagnose", interrupted)
    assert main(RUN) == 130 and "wrote run.nc" in capsys.readouterr().out
    assert xr.load_dataset("run.nc")["tng"].notnull().all()


def test_no_verdict_leaves_the_gaps(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(jt, "diagnose", lambda _: pytest.fail("judged"))
    assert main([*RUN, "--no-verdict"]) == 0
    said = capsys.readouterr().out
    assert "final gap" in said and "verdict" not in said and (tmp_path / "run.nc").exists()


def test_a_terminal_shows_progress_before_the_first_verdict_ends(tmp_path, monkeypatch):
    shown, diagnose = threading.Event(), jt.diagnose

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def write(self, text):
            if "judging" in text and "0/1" in text:
                shown.set()
            return super().write(text)

    def slow(point):
        assert shown.wait(30)
        return diagnose(point)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(jt, "diagnose", slow)
    monkeypatch.setattr(progress, "_PATIENCE", 0.01)
    monkeypatch.setattr(progress, "_TICK", 0.02)
    assert main(RUN) == 0
