"""The plot of the beliefs' path."""

import io

import numpy as np
import pytest

import jteamfp as jt
from tests.support import general_sum


def run(game):
    return jt.simulate(game, jt.TeamFP(), steps=1000, trials=3, record=jt.Record(beliefs=True))


def test_the_square_shows_each_teams_first_action():
    ds = run(general_sum.meeting())
    ax = jt.plot.beliefs(ds, most=2)
    paths = [line.get_xydata() for line in ax.lines]
    np.testing.assert_array_equal(paths, ds["belief"].sel(trial=[0, 1], action=0))
    assert ax.get_ylabel() == "belief that team 1 plays left"
    assert len(jt.plot.beliefs(ds.isel(trial=2, step=-1)).lines) == 1

    with pytest.raises(ValueError, match="3 joint actions"):
        jt.plot.beliefs(ds, team=0)
    with pytest.raises(ValueError, match="beliefs=True"):
        jt.plot.beliefs(ds.drop_vars("belief"))
    with pytest.raises(ValueError, match="cut along 'team'"):
        jt.plot.beliefs(ds.isel(team=0))


def test_a_point_of_the_simplex_is_the_mean_of_the_named_corners():
    names = [["a", "b"], ["rock", r"$\broken{$", "scissors"]]
    ds = run(general_sum.of_players([np.eye(2, 3), -np.eye(2, 3)], action_names=names))
    ax = jt.plot.beliefs(ds)
    assert [text.get_text() for text in ax.texts][::2] == ["rock", "scissors"]
    corners = np.array([text.xy for text in ax.texts])
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1)
    np.testing.assert_allclose(sides, 1)
    paths = [line.get_xydata() for line in ax.lines]
    np.testing.assert_allclose(paths, ds["belief"].sel(team=1).values @ corners)
    ax.figure.savefig(io.StringIO(), format="svg")
