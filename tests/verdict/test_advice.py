"""Advice works when it is followed."""

import re

import numpy as np
import pytest

import jteamfp as jt
from tests import examples
from tests.support.verdicts import TRAP, TRAPPED, verdicts


def test_the_trap_is_stuck_and_each_piece_of_advice_frees_it():
    def run(steps=10**6, **settings):
        return jt.simulate(TRAP, jt.TeamFP(**settings), steps=steps, trials=4, start=TRAPPED)

    stuck = run(tau=0.1)
    report = jt.diagnose(stuck)
    np.testing.assert_allclose(stuck["tng"][:, -1], 3, atol=0.01)
    assert (report["verdict"] == "stuck").all()
    assert report["covered"].all()
    assert (report["relaxation_time"] > 1e8).all()
    advice = report["advice"].values[0]

    cooling = eval(re.search(r"jt\.Decay\(.*?\)", advice)[0])
    cooled = run(tau=cooling)
    np.testing.assert_allclose(cooled["tng"][:, -1], 0.136, atol=0.01)
    assert "stuck" not in verdicts(cooled)
    assert verdicts(run(steps=10**7, tau=cooling)) == {"converged"}

    warmer = float(re.search(r"raise tau to ([\d.]+)", advice)[1])
    assert verdicts(run(tau=warmer)) == {"converged"}

    assert "groups" in advice
    assert verdicts(run(tau=0.1, groups=3)) == {"converged"}


def followed(game, learner, advice, steps, trials):
    """Return the verdicts after a run with the arguments that the advice names first."""
    keywords = re.search(r"(?:with|use) (.*?) [(]--", advice)[1]
    settings = eval(f"dict({keywords})")
    steps = settings.pop("steps", steps)
    grid = {name: [value] for name, value in settings.items()}
    return verdicts(jt.simulate(game, learner, steps=steps, trials=trials, grid=grid))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [112, 113, 115])
def test_the_first_advice_frees_three_teams_and_cooling_is_not_offered(seed):
    game = jt.catalog.random_zero_sum(teams=3, agents=3, seed=seed, transfers=True)
    rule = jt.TeamFP(tau=0.04)
    report = jt.diagnose(jt.simulate(game, rule, steps=100_000, trials=6))
    (advice,) = set(report["advice"].values[report["verdict"] == "stuck"])
    assert "cool" not in advice
    for option in advice.split("; or "):
        assert "stuck" not in followed(game, rule, option, steps=100_000, trials=6)


def test_moving_trials_are_told_how_far_to_go_and_whether_their_gap_is_there():
    game = examples.small()
    rule = jt.TeamFP(tau=0.2)
    ds = jt.simulate(game, rule, steps=5000, trials=32)
    report = jt.diagnose(ds)
    advice = report["advice"].values
    is_moving = report["verdict"].values == "moving"
    is_near = abs(ds["tng"].values[:, -1] / report["limit_tng"].values - 1) <= 0.05
    assert 0 < (is_near & is_moving).sum() < is_moving.sum()
    assert ["within 5%" in text for text in advice] == (is_near & is_moving).tolist()

    arrived = []
    for trial in np.flatnonzero(is_moving):
        steps = int(re.search(r"estimate steps=(\d+)", advice[trial])[1])
        assert 5000 < steps == report["steps_needed"][trial]
        longer = jt.simulate(game, rule, steps=steps, trials=trial + 1)
        arrived.append(verdicts(longer.isel(trial=trial)) == {"converged"})
    assert np.mean(arrived) >= 0.8
