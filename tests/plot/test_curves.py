"""The plot of the gap against steps."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import jteamfp as jt
from tests import examples

RULE = jt.TeamFP(tau=0.2)


def test_each_grid_point_has_a_line_a_band_and_a_limit():
    game = examples.small()
    ds = jt.simulate(game, RULE, steps=1000, trials=4, grid={"tau": [0.1, 0.3]})
    _, ax = plt.subplots()
    assert jt.plot.gap(ds, ax=ax, limit=True) is ax
    assert ax.get_xscale() == "log"
    assert ax.get_xlabel() == "step"

    legend = ax.get_legend()
    names = [text.get_text() for text in legend.get_texts()]
    assert names == ["tau = 0.1", "tau = 0.1: limit", "tau = 0.3", "tau = 0.3: limit"]
    colours = [line.get_color() for line in legend.get_lines()]
    assert colours[0] == colours[1] != colours[2] == colours[3]

    _, _, curve, limit_line = ax.lines
    gaps = ds["tng"].sel(tau=0.3).values
    np.testing.assert_allclose(curve.get_ydata(), gaps.mean(axis=0), rtol=1e-6)
    (band,) = ax.collections[1].get_paths()
    band_top = gaps.mean(axis=0) + gaps.std(axis=0)
    assert band.vertices[:, 1].max() == pytest.approx(band_top.max())
    limit = jt.predicted_limit(game, jt.TeamFP(tau=0.3))
    assert limit_line.get_ydata()[0] == pytest.approx(limit.tng)


def test_one_recorded_step_is_a_marker():
    ds = jt.simulate(examples.small(), RULE, steps=1000, trials=2, record=1)
    for result in (ds, ds.isel(step=0)):
        (marker,) = [line for line in jt.plot.gap(result).lines if line.get_marker() == "o"]
        assert marker.get_ydata()[0] == pytest.approx(ds["tng"].values.mean())


def test_a_markov_game_counts_episodes_also_at_one_stage():
    ds = jt.simulate(examples.markov(), jt.ModelFree(RULE), steps=1000, trials=2)
    assert jt.plot.gap(ds.isel(stage=0)).get_xlabel() == "episode"
