"""What is said where the theorem doesn't apply."""

import numpy as np

import jteamfp as jt
from tests.support.verdicts import verdicts


def test_no_limit_is_guessed_where_it_need_not_be_unique():
    meeting = np.diag([3.0, 0, 0, 3])
    game = jt.TeamGame.from_potentials([[2, 2]] * 2, {(0, 1): meeting, (1, 0): meeting})
    ds = jt.simulate(game, jt.TeamFP(tau=0.1), steps=10_000, trials=4)
    report = jt.diagnose(ds)
    assert verdicts(ds) == {"unknown"}
    assert not report["covered"].any()
    assert report["distance"].isnull().all()
    assert "isn't zero-sum" in report["advice"].values[0]
    assert "isn't zero-sum" in ds.attrs["guarantee"]
