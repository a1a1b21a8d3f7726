"""What schedules will do after the last step, and what that does to a verdict."""

import numpy as np
import optax
import pytest

import jteamfp as jt
from tests import examples
from tests.support.verdicts import verdicts


def test_a_constant_step_size_is_not_told_to_run_longer():
    ds = jt.simulate(examples.small(), jt.TeamFP(step_size=0.2), steps=2000, trials=2)
    report = jt.diagnose(ds)
    assert set(report["verdict"].values) == {"unknown"}
    assert "never settle" in report["advice"].values[0]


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
    assert set(report["verdict"].values) == {"unknown"}
    assert report["steps_needed"].isnull().all()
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
    game = examples.small()
    ds = jt.simulate(game, learner, steps=50_000, trials=2)
    resting_place = np.array(jt.logit_equilibrium(game, 1).strategies)
    distances = np.abs(ds["strategy"] - resting_place).sum("action")
    assert (distances < 0.2).all()
    assert verdicts(ds, learner=learner, tolerance=0.2) == {verdict}
