"""The heat map."""

import numpy as np
import pytest

import jteamfp as jt
from tests import examples


def colours_drawn(ax):
    (image,) = ax.images
    return image.get_array()


def test_the_first_field_is_along_x():
    game = examples.small()
    grid = {"0.tau": [0.1, 0.2, 0.3], "1.tau": [0.1, 0.5]}
    ds = jt.simulate(game, jt.TeamFP(tau=0.2), steps=1000, trials=2, grid=grid)
    final_gaps = ds["tng"].values[..., -1].mean(axis=-1)
    np.testing.assert_allclose(colours_drawn(jt.plot.heatmap(ds)), final_gaps.T)

    limit = jt.predicted_limit(game, [jt.TeamFP(tau=0.3), jt.TeamFP(tau=0.1)])
    predicted = colours_drawn(jt.plot.heatmap(ds, limit=True))
    assert predicted[0, 2] == pytest.approx(limit.tng)

    with pytest.raises(ValueError, match="one game and grid point"):
        jt.plot.strategies(ds)
