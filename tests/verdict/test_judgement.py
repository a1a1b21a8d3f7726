"""Converged, moving and stuck, against the transcription's limits and chains."""

import functools

import numpy as np
import pytest

import jteamfp as jt
from tests import examples, paper
from tests.support.verdicts import TRAP, TRAPPED, time_of, verdicts


def test_converged_means_near_the_exact_limit_and_nothing_else():
    taus = [0.15, 0.3, 1.0]
    seen = []
    for seed, steps in enumerate([300, 10_000, 30_000, 30_000, 10**6]):
        game = examples.small(seed)
        ds = jt.simulate(game, jt.TeamFP(), steps=steps, trials=8, seed=seed, grid={"tau": taus})
        limits = [paper.limit(game, [functools.partial(paper.br, tau=tau)] * 2) for tau in taus]
        errors = np.abs(ds["strategy"].values - np.array(limits)[:, None])
        distance = errors.sum(-1).max(-1)
        report = jt.diagnose(ds)
        np.testing.assert_allclose(report["distance"], distance, atol=1e-6)
        np.testing.assert_array_equal(report["verdict"] == "converged", distance <= 0.02)
        seen += report["verdict"].values.ravel().tolist()
    assert seen.count("moving") > 20
    assert seen.count("converged") > 20
    assert verdicts(ds) == {"converged"}
    assert verdicts(ds.isel(tau=0, trial=0), tolerance=1e-6) == {"moving"}


def test_a_large_team_is_found_stuck_in_its_trap():
    ones = np.array([action.bit_count() for action in range(1024)])
    payoffs = 0.4 * np.abs(ones - 5) + 2.0 * (ones == 0)
    game = jt.TeamGame.from_potentials([[2] * 10], {(0,): payoffs})
    ds = jt.simulate(game, jt.TeamFP(tau=0.1), steps=1000, trials=1, start=jt.Start(actions=[1023]))
    report = jt.diagnose(ds).isel(trial=0, team=0)
    assert report["verdict"] == "stuck"
    assert not report["relaxation_is_bound"]
    exact = time_of(paper.chain(paper.team_fp, game.potentials[0,], [2] * 10, tau=0.1))
    assert exact > 1e4
    assert report["relaxation_time"] == pytest.approx(exact, rel=0.02)


def test_a_run_is_not_stuck_in_a_trap_that_it_isnt_in():
    game = jt.catalog.potential_game(seed=22)
    payoffs = game.potentials[0,]
    ds = jt.simulate(game, jt.TeamFP(tau=0.05), steps=1000, trials=16)
    chain = paper.chain(paper.team_fp, payoffs, [2] * 4, tau=0.05)
    later = ds["strategy"].values[:, 0] @ np.linalg.matrix_power(chain, 1000)
    is_caught = np.abs(later - paper.br(payoffs, 0.05)).sum(1) > 0.02

    report = jt.diagnose(ds)
    assert (report["relaxation_time"] > 1000).all()
    assert "moving" in report["verdict"]
    np.testing.assert_array_equal(report["verdict"] == "stuck", is_caught)


def test_stuck_says_when_the_gap_is_already_at_its_limit():
    """Two peaks are equally high. The limit is on both, and a run on one has the same gap."""
    peaks = np.kron([3.0, 0, 0, 3], [1, 1]) + np.tile([0, 0.1], 4)
    game = jt.TeamGame.from_potentials([[2, 2, 2]], {(0,): peaks})
    ds = jt.simulate(game, jt.TeamFP(tau=0.1), steps=100_000, trials=2, start=jt.Start(actions=[0]))
    report = jt.diagnose(ds)
    np.testing.assert_allclose(ds["tng"][:, -1], 0.1 / (1 + np.e), rtol=0.05)
    assert (report["verdict"] == "stuck").all()
    assert all("gap is already within 5%" in text for text in report["advice"].values)

    trapped = jt.simulate(TRAP, jt.TeamFP(tau=0.1), steps=1000, trials=4, start=TRAPPED)
    report = jt.diagnose(trapped)
    assert (report["verdict"] == "stuck").all()
    assert not any("already" in text for text in report["advice"].values)
