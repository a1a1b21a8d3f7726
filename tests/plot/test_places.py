"""The map of where a team's agents spend their time."""

import numpy as np
import pytest

import jteamfp as jt


@pytest.fixture(scope="module")
def result():
    game = jt.TeamGame.from_potentials([[4, 2], [6, 6]], {}, team_names=["mixed", "$walkers$"])
    return jt.simulate(game, jt.TeamFP(), steps=50, trials=2, record=jt.Record(actions=True))


def test_it_shows_the_mean_count_in_each_cell_row_by_row(result):
    places = jt.joint_actions([6, 6])[result["played"].sel(team=1)]
    counts = np.bincount(places.ravel(), minlength=6) / 100
    axes = jt.plot.occupancy(result, team="$walkers$", shape=(2, 3))
    np.testing.assert_allclose(axes.images[0].get_array(), counts.reshape(2, 3), atol=1e-6)
    assert axes.get_title() == r"\$walkers\$"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"team": 0}, "all have the same cells"),
        ({"team": 1}, "don't fill a 2 x 2 grid"),
        ({"team": 1, "shape": 6}, r"must be \(rows, columns\)"),
    ],
)
def test_agents_who_are_on_no_such_grid_are_refused(result, options, message):
    with pytest.raises(ValueError, match=message):
        jt.plot.occupancy(result, **options)
