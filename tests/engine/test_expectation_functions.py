"""`expectation` reads users' functions afresh, and compiles once while they are unchanged."""

import jax
import numpy as np
import pytest

import jteamfp as jt
from tests import examples
from tests.support.compiling import compilations

GAME = examples.small()
KEY = jax.random.key(0)


@pytest.mark.slow
def test_a_schedule_that_reads_a_variable():
    settings = {"tau": 0.05}

    def schedule(step):
        return settings["tau"] + 0.0 * step

    def mean(tau):
        return float(jt.expectation(KEY, GAME, jt.TeamFP(tau=tau), steps=40, trials=8))

    cold = mean(schedule)
    with compilations() as compiled:
        assert mean(schedule) == cold
    assert not compiled

    settings["tau"] = 1.0
    assert mean(schedule) == pytest.approx(mean(1.0), rel=1e-5)
    assert mean(schedule) != pytest.approx(cold)


def test_a_statistic_that_reads_a_variable():
    weights = np.array([1.0, 0.0])

    def statistic(run):
        return run.team_tng[-1] @ weights

    def mean():
        return jt.expectation(KEY, GAME, jt.TeamFP(), steps=40, trials=8, statistic=statistic)

    ds = jt.simulate(GAME, jt.TeamFP(), steps=40, trials=8)
    gaps = ds["team_tng"].values[:, -1].mean(0)
    assert float(mean()) == pytest.approx(gaps[0], rel=1e-5)
    with compilations() as compiled:
        mean()
    assert not compiled

    weights[:] = [0, 1]
    assert float(mean()) == pytest.approx(gaps[1], rel=1e-5)
