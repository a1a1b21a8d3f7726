"""The verdict where the limit need not be unique."""

import numpy as np
import pytest

import jteamfp as jt
from jteamfp.seam.registry import form_of
from jteamfp.verdict.destinations import survey
from jteamfp.verdict.judgement import judge
from tests import paper
from tests.support import general_sum


def judged(game, learner, *trials, steps=10_000):
    """Return the report on trials that ended at these strategies."""
    return judge(game, (learner,) * len(game.actions), np.array(trials), steps, tolerance=0.02)


def answered_in_turn(table, tau, start):
    """Return the stable symmetric equilibrium that smoothed responses climb to from `start`."""
    play = np.array(start, float)
    for _ in range(5000):
        play = paper.br(table @ play, tau)
    return play


def test_the_prisoners_dilemma_converges_without_a_guarantee():
    table = np.array([[3.0, 0], [5, 1]])
    game = general_sum.symmetric(table)
    ds = jt.simulate(game, jt.TeamFP(tau=0.5), steps=100_000, trials=12)
    report = jt.diagnose(ds)
    exact = answered_in_turn(table, 0.5, [1, 0])
    distances = np.abs(ds["strategy"].values - exact).sum(axis=2).max(axis=1)
    np.testing.assert_allclose(report["distance"], distances, atol=1e-6)
    np.testing.assert_allclose(report["limit_tng"], jt.team_nash_gap(game, [exact] * 2).sum())
    assert (report["verdict"] == "converged").all()
    assert (report["equilibrium_trials"] == 12).all()
    assert report["principal"].all()
    assert set(report["advice"].values) == {"no guarantee: the game isn't zero-sum"}


def test_trials_at_different_equilibria_are_counted(tmp_path):
    ds = jt.simulate(general_sum.meeting(), jt.TeamFP(tau=0.1), steps=100_000, trials=12)
    report = jt.diagnose(ds)
    is_left = ds["strategy"].values[:, 0, 0] > 0.5
    lefts = is_left.sum()
    assert 0 < lefts < 12
    assert (report["verdict"] == "converged").all()
    assert not report["principal"].any()
    names = np.where(is_left, "left | left", "right | right")
    np.testing.assert_array_equal(report["equilibrium_name"], names)
    np.testing.assert_array_equal(
        report["equilibrium_trials"], np.where(is_left, lefts, 12 - lefts)
    )
    assert np.bincount(report["equilibrium"]).tolist() == sorted([lefts, 12 - lefts], reverse=True)
    for text in report["advice"].values:
        assert "2 different equilibria" in text
        assert f"{lefts} at [left | left]" in text
    report.to_netcdf(tmp_path / "report.nc")


def test_teams_of_two_that_meet_are_judged_where_they_met():
    meeting = np.diag([3.0, 0, 0, 3])
    game = jt.TeamGame.from_potentials([[2, 2]] * 2, {(0, 1): meeting, (1, 0): meeting})
    ds = jt.simulate(game, jt.TeamFP(tau=0.1), steps=10_000, trials=4)
    report = jt.diagnose(ds)
    play = ds["strategy"].values
    distances = np.abs(play - play.round()).sum(axis=2).max(axis=1)
    np.testing.assert_allclose(report["distance"], distances, atol=1e-6)
    np.testing.assert_array_equal(report["verdict"] == "converged", distances <= 0.02)
    assert not report["covered"].any()
    assert "isn't zero-sum" in report["advice"].values[0]
    assert "isn't zero-sum" in ds.attrs["guarantee"]


def test_each_run_of_the_volunteers_dilemma_settles_on_one_volunteer():
    game = jt.catalog.volunteers_dilemma(players=3)
    ds = jt.simulate(game, jt.TeamFP(tau=0.02), steps=100_000, trials=24)
    report = jt.diagnose(ds)
    volunteering = ds["strategy"].sel(action=1).values
    volunteers = volunteering.argmax(axis=1)
    np.testing.assert_allclose(volunteering, np.eye(3)[volunteers], atol=0.01)

    assert (report["verdict"] == "converged").all()
    assert not report["principal"].any()
    counts = np.bincount(volunteers)
    np.testing.assert_array_equal(report["equilibrium_trials"], counts[volunteers])
    for volunteer, name in zip(volunteers, report["equilibrium_name"].values):
        assert name.split(" | ").index("volunteer") == volunteer
    assert "3 different equilibria" in report["advice"].values[0]


def test_two_learners_are_judged_beside_a_stationary_team():
    # With the third always out, the other two play the dilemma for two.
    learners = (jt.TeamFP(tau=0.02), jt.TeamFP(tau=0.02), jt.Stationary([1.0, 0]))
    final = np.array([[[0, 1], [1, 0], [1, 0]], [[0.9, 0.1], [0.1, 0.9], [1, 0]]])
    report = judge(jt.catalog.volunteers_dilemma(), learners, final, 10_000, tolerance=0.02)
    assert report.verdict.tolist() == ["converged", "moving"]
    assert report.equilibrium_name[1] == "stay out | volunteer | stay out"


def test_jordans_game_cycles_only_below_a_half():
    for tau, cycles in ((0.45, True), (0.6, False), (0.02, True)):
        report = judged(jt.catalog.jordan(), jt.TeamFP(tau=tau), [[0.7, 0.3]] * 3)
        assert report.cycling == cycles
        assert report.stable != cycles


def test_a_run_at_an_unstable_point_is_not_converged():
    report = judged(general_sum.meeting(), jt.TeamFP(tau=0.1), [[0.501, 0.499], [0.5, 0.5]])
    assert report.verdict == "unknown"
    assert "unstable" in report.advice[0]
    assert not report.stable
    assert not report.cycling
    assert report.equilibrium == -1


def test_a_run_is_moving_only_if_it_is_bound_for_the_nearest_point():
    # The first action pays so much that the second's basin is narrow, and ends at 0.91.
    game = general_sum.symmetric(np.diag([10.0, 1]))
    near = [[0.03, 0.97]] * 2
    beyond = [[0.0, 1.0], [0.45, 0.55]]
    report = judged(game, jt.TeamFP(tau=0.05), near, beyond, [[0.9, 0.1]] * 2)
    assert report.verdict.tolist() == ["moving", "unknown", "moving"]
    assert report.equilibrium_name.tolist() == ["1 | 1", "", "0 | 0"]
    assert not report.cycling.any()


def test_a_weakly_stable_point_takes_more_steps():
    trial = [[0.53, 0.47]] * 2
    quick, slow = (judged(general_sum.meeting(), jt.TeamFP(tau=tau), trial) for tau in (2, 0.65))
    # At tau = 0.65 the error falls as step ** -0.23, and must fall to a third.
    assert quick.steps_needed < 10_000 * 3 ** (1 / 0.23) < slow.steps_needed


def test_shapleys_game_cycles_when_cold_and_converges_when_warm():
    grid = {"tau": [0.01, 0.1, 0.5]}
    ds = jt.simulate(jt.catalog.shapley(), jt.TeamFP(), steps=100_000, trials=4, grid=grid)
    report = jt.diagnose(ds)
    cold = report.sel(tau=[0.01, 0.1])
    assert cold["cycling"].all()
    assert (cold["verdict"] == "unknown").all()
    assert all("cycling" in text for text in cold["advice"].values.ravel())
    assert (report["verdict"].sel(tau=0.5) == "converged").all()
    assert not report["cycling"].sel(tau=0.5).any()
    assert "converged" not in jt.diagnose(ds.sel(tau=0.1), tolerance=2)["verdict"]


@pytest.mark.parametrize("tau", [0.1, 0.003])
def test_a_spiral_into_a_stable_point_is_no_cycle(tau):
    game = general_sum.of_players([np.eye(2), [[0, 3], [1, 0]]])
    report = judged(game, jt.TeamFP(tau=tau), [[0.9, 0.1], [0.9, 0.1]])
    assert report.verdict == "moving"
    assert not report.cycling


def test_independent_teams_are_judged_against_the_rest_point_of_their_own_chain():
    table = np.diag([1.0, 0, 0, 1]) + np.array([[0.2], [0], [0], [0.2]])
    game = jt.TeamGame.from_potentials([[2, 2]] * 2, {(0, 1): table, (1, 0): table})
    play = np.eye(4)[3]
    for _ in range(200):
        chain = paper.chain(paper.independent, table @ play, [2, 2], tau=0.25, delta=0.7)
        play = paper.stationary_law(chain)
    on_its_way = 0.9 * play + 0.1 / 4
    learner = jt.IndependentTeamFP(tau=0.25, delta=0.7)
    report = judged(game, learner, [play] * 2, [on_its_way] * 2)
    assert report.verdict.tolist() == ["converged", "moving"]
    np.testing.assert_allclose(report.distance, [0, np.abs(on_its_way - play).sum()], atol=1e-7)


def test_a_game_too_large_to_search_is_refused_at_once():
    table = np.eye(2040, 2)
    game = jt.TeamGame.from_potentials([[2040], [2]], {(0, 1): table, (1, 0): table.T})
    evidence = form_of(game).evidence([np.eye(1, 2040), np.eye(1, 2)])
    with pytest.raises(ValueError, match="too large to search"):
        survey(evidence, (jt.TeamFP(),) * 2, step=1000, tolerance=0.02)


@pytest.mark.parametrize(
    ("learner", "reason"),
    [
        (jt.TeamFP(step_size=0.1), "never settle"),
        (jt.TeamFP(tau=jt.Decay(power=0.1)), "never stops changing"),
        (jt.SmoothFP(), "no known limit"),
    ],
)
def test_other_obstacles_are_still_named(learner, reason):
    report = judged(general_sum.meeting(), learner, [[1.0, 0], [1.0, 0]])
    assert report.verdict == "unknown"
    assert reason in report.advice[0]
