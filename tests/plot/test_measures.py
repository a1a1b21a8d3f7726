"""The plots of a user's measures."""

import numpy as np
import pytest

import jteamfp as jt


@pytest.fixture(scope="module")
def ds():
    measures = {"row": lambda row, column: row[0], "both": lambda row, column: row[0] + column[0]}
    record = jt.Record(measures=measures, targets={"both": 6})
    game = jt.catalog.oneill()
    return jt.simulate(game, jt.TeamFP(), steps=20, trials=30, record=record, grid={"tau": [1, 9]})


def test_a_measure_has_a_line_for_each_grid_point(ds):
    for mean, variable in [(False, "row"), (True, "row_mean")]:
        ax = jt.plot.measure(ds, "row", mean=mean)
        assert [line.get_label() for line in ax.lines] == ["tau = 1", "tau = 9"]
        np.testing.assert_allclose(ax.lines[1].get_ydata(), ds[variable][1].mean("trial"), 1e-6)


def test_the_share_counts_the_trials_that_never_arrive(ds):
    steps, shares = jt.plot.reached(ds).lines[1].get_data()
    first_steps = ds["both_reached"].sel(tau=9).values
    np.testing.assert_allclose(shares, [(first_steps <= step).mean() for step in steps])
    assert steps[-1] == 20
    assert 0 < shares[-1] < 1


def test_a_measure_must_be_named_if_there_are_several(ds):
    with pytest.raises(ValueError, match=r"measures, which are \['row', 'both'\]"):
        jt.plot.measure(ds)
    with pytest.raises(ValueError, match=r"targets, which are \['both'\]"):
        jt.plot.reached(ds, "row")
