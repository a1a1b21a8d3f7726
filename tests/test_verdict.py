"""Revision chains, relaxation times, and the verdict with its advice."""

import re

import numpy as np
import optax
import pytest
import xarray as xr

import jteamfp as jt
from tests import examples, paper

TRAP, ONES = jt.catalog.coordination_trap(), [np.eye(8)[7]] * 2
TRAPPED = jt.Start(actions=[7, 7], beliefs=ONES)


def time_of(matrix):
    return 1 / (1 - np.sort(np.abs(np.linalg.eigvals(matrix)))[-2])


def verdicts(ds, **options):
    return set(jt.diagnose(ds, **options)["verdict"].values.ravel())


@pytest.mark.parametrize(
    ("learner", "rule", "numbers"),
    [
        (jt.TeamFP(tau=0.2), paper.team_fp, {}),
        (jt.TeamFP(tau=0.2, groups=[[0, 2], [1]]), paper.team_fp, {"groups": [[0, 2], [1]]}),
        (jt.IndependentTeamFP(tau=0.2, delta=0.9), paper.independent, {"delta": 0.9}),
    ],
)
def test_chains_and_times_match_an_eigendecomposition(learner, rule, numbers):
    for seed in range(4):
        game = jt.catalog.random_zero_sum(actions=[[2, 3, 2]] * 2, seed=seed)
        play = examples.random_strategies(game, seed)
        matrix = paper.chain(rule, game.potentials[0, 1] @ play[1], [2, 3, 2], tau=0.2, **numbers)
        chain = jt.revision_chain(game, learner, play)[0]
        np.testing.assert_allclose(chain.transition, matrix, atol=1e-12)
        np.testing.assert_allclose(chain.stationary, paper.stationary_law(matrix), atol=1e-10)
        assert jt.relaxation_time(game, learner, play)[0] == pytest.approx(time_of(matrix), rel=0.02)


def test_a_billion_steps_come_out_right_and_far_more_are_flagged():
    exact = time_of(paper.chain(paper.team_fp, TRAP.potentials[0, 1][:, 7], [2, 2, 2], tau=0.095))
    assert exact > 1e9
    np.testing.assert_allclose(jt.relaxation_time(TRAP, jt.TeamFP(tau=0.095), ONES), exact, rtol=0.02)
    with pytest.warns(RuntimeWarning, match="more than float64 can resolve"):
        assert np.isinf(jt.relaxation_time(TRAP, jt.TeamFP(tau=0.02), ONES)).all()


def test_the_trap_is_stuck_and_each_piece_of_advice_frees_it():
    def run(steps=10**6, **settings):
        return jt.simulate(TRAP, jt.TeamFP(**settings), steps=steps, trials=4, start=TRAPPED)

    stuck = run(tau=0.1)
    report = jt.diagnose(stuck)
    np.testing.assert_allclose(stuck["tng"][:, -1], 3, atol=0.01)
    assert (report["verdict"] == "stuck").all() and report["covered"].all() and (report["relaxation_time"] > 1e8).all()
    advice = report["advice"].values[0]
    cooled = run(tau=(cooling := eval(re.search(r"jt\.Decay\(.*?\)", advice)[0])))
    np.testing.assert_allclose(cooled["tng"][:, -1], 0.136, atol=0.01)
    assert "stuck" not in verdicts(cooled) and verdicts(run(steps=10**7, tau=cooling)) == {"converged"}
    assert verdicts(run(tau=float(re.search(r"raise tau to ([\d.]+)", advice)[1]))) == {"converged"}
    assert "groups" in advice and verdicts(run(tau=0.1, groups=3)) == {"converged"}


def test_converged_means_near_the_exact_limit_and_nothing_else():
    seen = []
    for seed, steps in enumerate([300, 10_000, 30_000, 30_000, 10**6]):
        game = examples.small(seed)
        ds = jt.simulate(game, jt.TeamFP(), steps=steps, trials=8, seed=seed, grid={"tau": [0.15, 0.3, 1.0]})
        limits = np.array([paper.limit(game, [lambda q, tau=tau: paper.br(q, tau)] * 2) for tau in ds["tau"].values])
        distance, report = np.abs(ds["strategy"].values - limits[:, None]).sum(-1).max(-1), jt.diagnose(ds)
        np.testing.assert_allclose(report["distance"], distance, atol=1e-6)
        np.testing.assert_array_equal(report["verdict"] == "converged", distance <= 0.02)
        seen += report["verdict"].values.ravel().tolist()
    assert seen.count("moving") > 20 and seen.count("converged") > 20 and verdicts(ds) == {"converged"}
    assert verdicts(ds.isel(tau=0, trial=0), tolerance=1e-6) == {"moving"}


def test_no_limit_is_guessed_where_it_need_not_be_unique():
    game = jt.TeamGame.from_potentials([[2, 2]] * 2, dict.fromkeys([(0, 1), (1, 0)], np.diag([3.0, 0, 0, 3])))
    ds = jt.simulate(game, jt.TeamFP(tau=0.1), steps=10_000, trials=4)
    report = jt.diagnose(ds)
    assert verdicts(ds) == {"unknown"} and not report["covered"].any() and report["distance"].isnull().all()
    assert "isn't zero-sum" in report["advice"].values[0] and "isn't zero-sum" in ds.attrs["guarantee"]


def test_a_constant_step_size_is_not_told_to_run_longer():
    report = jt.diagnose(jt.simulate(examples.small(), jt.TeamFP(step_size=0.2), steps=2000, trials=2))
    assert set(report["verdict"].values) == {"unknown"} and "never settle" in report["advice"].values[0]


def test_a_large_team_gets_a_labelled_bound_that_holds():
    ones = np.array([a.bit_count() for a in range(1024)])
    game = jt.TeamGame.from_potentials([[2] * 10], {(0,): np.abs(ones - 5) + 2.0 * (ones == 0)})
    ds = jt.simulate(game, jt.TeamFP(tau=0.1), steps=1000, trials=1, start=jt.Start(actions=[1023]))
    report = jt.diagnose(ds).isel(trial=0, team=0)
    assert report["verdict"] == "stuck" and report["relaxation_is_bound"]
    # Leaving all-ones at all takes 1 + e^10 steps.
    assert report["relaxation_time"] == pytest.approx(1 + np.exp(10), rel=1e-3)


def test_a_markov_verdict_counts_states_that_only_a_deviation_reaches():
    # Team 0's first action leads on to state 0. Its second, which costs it 5, leads to state 1, which isn't learnt.
    table = np.array([[[0.0, 0], [-5, -5]], [[20, -1], [20, -1]]])
    moves = np.broadcast_to(np.eye(2)[None, :, None, :], (2, 2, 2, 2))
    game = jt.MarkovGame.from_potentials(
        [[2], [2]], {(0, 1): table, (1, 0): -table.swapaxes(1, 2)}, transitions=moves, initial=[1, 0], horizon=2
    )
    learner = jt.ModelBased(jt.TeamFP(tau=0.1), q_start=0)
    ds = jt.simulate(game, learner, steps=100_000, trials=4)
    wrong = ds["tng"][:, -1] > jt.predicted_limit(game, learner).tng + 1
    assert wrong.any() and not (jt.diagnose(ds)["verdict"] == "converged")[wrong].any()


def test_joined_or_cut_results_are_refused_rather_than_misjudged():
    ds, warm = (jt.simulate(examples.small(), jt.TeamFP(tau=tau), steps=1000, trials=2) for tau in (0.2, 0.5))
    joined = xr.concat([ds, warm], xr.DataArray([0.2, 0.5], dims="tau", name="tau"))
    for result in (joined, joined.sel(tau=0.5), xr.concat([ds, warm], "trial")):
        with pytest.raises(ValueError, match="diagnose results before joining them"):
            jt.diagnose(result)
    for selection in ({"step": 0}, {"team": 0}, {"team": [1, 0]}, {"action": [0, 1]}):
        with pytest.raises(ValueError, match=f"cut or reordered along '{min(selection)}'"):
            jt.diagnose(ds.isel(selection))
    assert jt.diagnose(ds.isel(step=-1)).equals(jt.diagnose(ds))
    assert [line.get_label() for line in jt.plot.gap(joined).lines] == ["tau = 0.2", "tau = 0.5"]


def test_only_the_grid_point_with_a_function_needs_it_again(tmp_path):
    grid = {"tau": [0.2, optax.linear_schedule(1, 0.1, 99)]}
    jt.simulate(examples.small(), jt.TeamFP(), steps=100, trials=1, grid=grid).to_netcdf(tmp_path / "run.nc")
    report = jt.diagnose(tmp_path / "run.nc")
    assert (
        report["verdict"].values.ravel().tolist() == ["moving", "unknown"] and "grid=" in report["advice"].values[1, 0]
    )
    assert verdicts(tmp_path / "run.nc", grid=grid) == {"moving"}
