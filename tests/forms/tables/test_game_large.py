"""The verdict on a team with too many joint actions for a dense chain."""

import numpy as np
import pytest

import jteamfp as jt


@pytest.mark.parametrize("team", [[6] * 4, [jt.Crowd(agents=12, actions=3), 2, 4]])
def test_a_verdict_has_the_relaxation_time_of_the_sparse_chain(team):
    size = len(jt.joint_actions(team))
    assert size > 512
    own_term = np.random.default_rng(0).uniform(-1, 1, size)
    game = jt.TeamGame.from_potentials([team], {(0,): own_term})
    rule = jt.TeamFP(tau=0.3)
    ds = jt.simulate(game, rule, steps=20_000, trials=1)
    report = jt.diagnose(ds).isel(trial=0)
    assert report["verdict"] == "moving"
    assert not report["relaxation_is_bound"].any()
    exact = jt.relaxation_time(game, rule, ds["strategy"][0])
    np.testing.assert_allclose(report["relaxation_time"], exact, rtol=0.01)


def test_a_team_of_a_hundred_thousand_joint_actions_has_its_closed_form():
    # Agents who don't affect one another forget the start as soon as each has revised.
    own_term = jt.joint_actions([10] * 5) @ np.linspace(0.01, 0.05, 5)
    game = jt.TeamGame.from_potentials([[10] * 5], {(0,): own_term})
    report = jt.diagnose(jt.simulate(game, jt.TeamFP(), steps=1000, trials=1))
    assert report["verdict"] == "moving"
    assert report["relaxation_time"].item() == pytest.approx(5, rel=0.01)
