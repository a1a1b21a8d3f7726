"""What is said where the theorem doesn't apply."""

import numpy as np

import jteamfp as jt
from tests.support.verdicts import verdicts


def test_no_limit_is_guessed_where_it_need_not_be_unique():
    """Only in a repeated game is a trial judged against the rest point nearest to it."""
    meeting = np.diag([3.0, 0, 0, 3])[None]
    game = jt.MarkovGame.from_potentials(
        [[2, 2]] * 2,
        {(0, 1): meeting, (1, 0): meeting},
        transitions=np.ones((1, 4, 4, 1)),
        initial=[1],
        horizon=1,
    )
    ds = jt.simulate(game, jt.ModelBased(jt.TeamFP(tau=0.1)), steps=10_000, trials=4)
    report = jt.diagnose(ds)
    assert verdicts(ds) == {"unknown"}
    assert not report["covered"].any()
    assert report["distance"].isnull().all()
    assert "need not be unique" in report["advice"].values[0]
