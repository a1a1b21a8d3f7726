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
        assert jt.relaxation_time(game, learner, play)[0] == pytest.approx(
            time_of(matrix), rel=0.02
        )


def test_a_billion_steps_come_out_right_and_far_more_are_flagged():
    exact = time_of(paper.chain(paper.team_fp, TRAP.potentials[0, 1][:, 7], [2, 2, 2], tau=0.095))
    assert exact > 1e9
    np.testing.assert_allclose(
        jt.relaxation_time(TRAP, jt.TeamFP(tau=0.095), ONES), exact, rtol=0.02
    )
    with pytest.warns(RuntimeWarning, match="more than float64 can resolve"):
        assert np.isinf(jt.relaxation_time(TRAP, jt.TeamFP(tau=0.02), ONES)).all()


def test_the_trap_is_stuck_and_each_piece_of_advice_frees_it():
    def run(steps=10**6, **settings):
        return jt.simulate(TRAP, jt.TeamFP(**settings), steps=steps, trials=4, start=TRAPPED)

    stuck = run(tau=0.1)
    report = jt.diagnose(stuck)
    np.testing.assert_allclose(stuck["tng"][:, -1], 3, atol=0.01)
    assert (
        (report["verdict"] == "stuck").all()
        and report["covered"].all()
        and (report["relaxation_time"] > 1e8).all()
    )
    advice = report["advice"].values[0]
    cooled = run(tau=(cooling := eval(re.search(r"jt\.Decay\(.*?\)", advice)[0])))
    np.testing.assert_allclose(cooled["tng"][:, -1], 0.136, atol=0.01)
    assert "stuck" not in verdicts(cooled) and verdicts(run(steps=10**7, tau=cooling)) == {
        "converged"
    }
    assert verdicts(run(tau=float(re.search(r"raise tau to ([\d.]+)", advice)[1]))) == {"converged"}
    assert "groups" in advice and verdicts(run(tau=0.1, groups=3)) == {"converged"}


def test_converged_means_near_the_exact_limit_and_nothing_else():
    seen = []
    for seed, steps in enumerate([300, 10_000, 30_000, 30_000, 10**6]):
        game = examples.small(seed)
        ds = jt.simulate(
            game, jt.TeamFP(), steps=steps, trials=8, seed=seed, grid={"tau": [0.15, 0.3, 1.0]}
        )
        limits = np.array(
            [
                paper.limit(game, [lambda q, tau=tau: paper.br(q, tau)] * 2)
                for tau in ds["tau"].values
            ]
        )
        distance, report = (
            np.abs(ds["strategy"].values - limits[:, None]).sum(-1).max(-1),
            jt.diagnose(ds),
        )
        np.testing.assert_allclose(report["distance"], distance, atol=1e-6)
        np.testing.assert_array_equal(report["verdict"] == "converged", distance <= 0.02)
        seen += report["verdict"].values.ravel().tolist()
    assert (
        seen.count("moving") > 20 and seen.count("converged") > 20 and verdicts(ds) == {"converged"}
    )
    assert verdicts(ds.isel(tau=0, trial=0), tolerance=1e-6) == {"moving"}


def test_no_limit_is_guessed_where_it_need_not_be_unique():
    game = jt.TeamGame.from_potentials(
        [[2, 2]] * 2, dict.fromkeys([(0, 1), (1, 0)], np.diag([3.0, 0, 0, 3]))
    )
    ds = jt.simulate(game, jt.TeamFP(tau=0.1), steps=10_000, trials=4)
    report = jt.diagnose(ds)
    assert (
        verdicts(ds) == {"unknown"}
        and not report["covered"].any()
        and report["distance"].isnull().all()
    )
    assert (
        "isn't zero-sum" in report["advice"].values[0] and "isn't zero-sum" in ds.attrs["guarantee"]
    )


def test_a_constant_step_size_is_not_told_to_run_longer():
    report = jt.diagnose(
        jt.simulate(examples.small(), jt.TeamFP(step_size=0.2), steps=2000, trials=2)
    )
    assert (
        set(report["verdict"].values) == {"unknown"}
        and "never settle" in report["advice"].values[0]
    )


def test_a_large_team_is_found_stuck_in_its_trap():
    ones = np.array([a.bit_count() for a in range(1024)])
    game = jt.TeamGame.from_potentials(
        [[2] * 10], {(0,): 0.4 * np.abs(ones - 5) + 2.0 * (ones == 0)}
    )
    ds = jt.simulate(game, jt.TeamFP(tau=0.1), steps=1000, trials=1, start=jt.Start(actions=[1023]))
    report = jt.diagnose(ds).isel(trial=0, team=0)
    assert report["verdict"] == "stuck" and not report["relaxation_is_bound"]
    exact = time_of(paper.chain(paper.team_fp, game.potentials[0,], [2] * 10, tau=0.1))
    assert exact > 1e4 and report["relaxation_time"] == pytest.approx(exact, rel=0.02)


def test_a_markov_verdict_counts_states_that_only_a_deviation_reaches():
    # Team 0's first action leads on to state 0. Its second, which costs it 5, leads to state 1, which isn't learnt.
    table = np.array([[[0.0, 0], [-5, -5]], [[20, -1], [20, -1]]])
    moves = np.broadcast_to(np.eye(2)[None, :, None, :], (2, 2, 2, 2))
    game = jt.MarkovGame.from_potentials(
        [[2], [2]],
        {(0, 1): table, (1, 0): -table.swapaxes(1, 2)},
        transitions=moves,
        initial=[1, 0],
        horizon=2,
    )
    learner = jt.ModelBased(jt.TeamFP(tau=0.1), q_start=0)
    ds = jt.simulate(game, learner, steps=100_000, trials=4)
    wrong = ds["tng"][:, -1] > jt.predicted_limit(game, learner).tng + 1
    assert wrong.any() and not (jt.diagnose(ds)["verdict"] == "converged")[wrong].any()


def test_joined_or_cut_results_are_refused_rather_than_misjudged():
    ds, warm = (
        jt.simulate(examples.small(), jt.TeamFP(tau=tau), steps=1000, trials=2)
        for tau in (0.2, 0.5)
    )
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
    jt.simulate(examples.small(), jt.TeamFP(), steps=100, trials=1, grid=grid).to_netcdf(
        tmp_path / "run.nc"
    )
    report = jt.diagnose(tmp_path / "run.nc")
    assert (
        report["verdict"].values.ravel().tolist() == ["moving", "unknown"]
        and "grid=" in report["advice"].values[1, 0]
    )
    assert verdicts(tmp_path / "run.nc", grid=grid) == {"moving"}


def followed(game, learner, advice, steps, trials):
    """The verdicts after a run with the arguments that the advice names first."""
    settings = eval(f"dict({re.search(r'(?:with|use) (.*?) [(]--', advice)[1]})")
    steps, grid = settings.pop("steps", steps), {name: [value] for name, value in settings.items()}
    return verdicts(jt.simulate(game, learner, steps=steps, trials=trials, grid=grid))


@pytest.mark.parametrize("seed", [112, 113, 115])
@pytest.mark.slow
def test_the_first_advice_frees_three_teams_and_cooling_is_not_offered(seed):
    game, rule = (
        jt.catalog.random_zero_sum(teams=3, agents=3, seed=seed, transfers=True),
        jt.TeamFP(tau=0.04),
    )
    report = jt.diagnose(jt.simulate(game, rule, steps=100_000, trials=6))
    (advice,) = set(report["advice"].values[report["verdict"] == "stuck"])
    assert "cool" not in advice
    for option in advice.split("; or "):
        assert "stuck" not in followed(game, rule, option, 100_000, 6)


def test_a_run_is_not_stuck_in_a_trap_that_it_isnt_in():
    game = jt.catalog.potential_game(seed=22)
    ds = jt.simulate(game, jt.TeamFP(tau=0.05), steps=1000, trials=16)
    report, q = jt.diagnose(ds), game.potentials[0,]
    later = ds["strategy"].values[:, 0] @ np.linalg.matrix_power(
        paper.chain(paper.team_fp, q, [2] * 4, tau=0.05), 1000
    )
    caught = np.abs(later - paper.br(q, 0.05)).sum(1) > 0.02
    assert (report["relaxation_time"] > 1000).all() and "moving" in report["verdict"]
    np.testing.assert_array_equal(report["verdict"] == "stuck", caught)


@pytest.mark.parametrize(
    ("learner", "reason"),
    [
        (jt.TeamFP(tau=0.5, step_size=optax.constant_schedule(0.05)), "never settle"),
        (jt.TeamFP(tau=0.5, step_size=jt.Decay(floor=1e-3)), "never settle"),
        (jt.TeamFP(tau=0.5, step_size=jt.Decay(power=2)), "freeze early"),
        (jt.TeamFP(tau=jt.Decay(power=0.1)), "never stops changing"),
        (jt.IndependentTeamFP(tau=0.2, delta=1), "several limits"),
    ],
)
def test_more_steps_are_not_advised_where_they_cant_help(learner, reason):
    ds = jt.simulate(examples.small(), learner, steps=3000, trials=4)
    report = jt.diagnose(ds, learner=learner, tolerance=1e-3)
    assert set(report["verdict"].values) == {"unknown"} and report["steps_needed"].isnull().all()
    assert all(reason in text for text in report["advice"].values)


@pytest.mark.parametrize(
    ("learner", "verdict"),
    [
        (jt.TeamFP(tau=optax.piecewise_constant_schedule(1.0, {10**6: 0.3})), "moving"),
        (jt.TeamFP(tau=jt.Decay(scale=1e6, power=0.5)), "unknown"),
        (jt.TeamFP(tau=1, step_size=1e-3), "unknown"),
    ],
)
def test_a_run_that_will_leave_is_not_converged(learner, verdict):
    ds = jt.simulate(examples.small(), learner, steps=50_000, trials=2)
    assert (
        np.abs(ds["strategy"] - np.array(jt.logit_equilibrium(examples.small(), 1).strategies)).sum(
            "action"
        )
        < 0.2
    ).all()
    assert verdicts(ds, learner=learner, tolerance=0.2) == {verdict}


def test_moving_trials_are_told_how_far_to_go_and_whether_their_gap_is_there():
    game, rule = examples.small(), jt.TeamFP(tau=0.2)
    ds = jt.simulate(game, rule, steps=5000, trials=32)
    report = jt.diagnose(ds)
    moving = report["verdict"].values == "moving"
    near = abs(ds["tng"].values[:, -1] / report["limit_tng"].values - 1) <= 0.05
    assert 0 < (near & moving).sum() < moving.sum()
    assert ["within 5%" in text for text in report["advice"].values] == (near & moving).tolist()
    arrived = []
    for trial in np.flatnonzero(moving):
        steps = int(re.search(r"estimate steps=(\d+)", report["advice"].values[trial])[1])
        assert 5000 < steps == report["steps_needed"][trial]
        arrived.append(
            verdicts(jt.simulate(game, rule, steps=steps, trials=trial + 1)[{"trial": trial}])
            == {"converged"}
        )
    assert np.mean(arrived) >= 0.8


def investment(chance=1.0):
    """Pay 2 now to reach, with this chance, a state whose second action pays 3 on average at the next stage."""
    moves = np.array([[[1, 0], [1 - chance, chance]]] * 2)
    potentials = {(0,): [[0, -2], [0, 3 / chance]]}
    return jt.MarkovGame.from_potentials(
        [[2]], potentials, transitions=moves, initial=[1, 0], horizon=2
    )


def test_model_based_learning_goes_back_to_a_state_that_it_neglected():
    ds = jt.simulate(investment(), jt.ModelBased(jt.TeamFP(tau=0.05)), steps=100_000, trials=16)
    assert ds["tng"][:, -1].max() < 0.02 and verdicts(ds) == {"converged"}


@pytest.mark.parametrize("wrapper", [lambda rule: jt.ModelBased(rule, q_start=0), jt.ModelFree])
def test_a_markov_learner_that_stopped_exploring_is_not_told_to_run_longer(wrapper):
    ds = jt.simulate(investment(0.5), wrapper(jt.TeamFP(tau=0.05)), steps=100_000, trials=16)
    report = jt.diagnose(ds).isel(trial=ds["tng"].values[:, -1] > 0.9)
    assert set(report["verdict"].values) == {"unknown"} and all(
        "stopped" in text for text in report["advice"].values
    )
