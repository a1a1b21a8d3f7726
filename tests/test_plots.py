"""What the plots draw."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pytest

import jteamfp as jt
from jteamfp.plot._ticks import ticks
from tests import examples

RULE = jt.TeamFP(tau=0.2)


def test_the_gap_has_a_line_a_band_and_a_limit_for_each_grid_point():
    ds, ax = (
        jt.simulate(examples.small(), RULE, steps=1000, trials=4, grid={"tau": [0.1, 0.3]}),
        plt.subplots()[1],
    )
    assert jt.plot.gap(ds, ax=ax, limit=True) is ax and ax.get_xscale() == "log"
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    assert names == ["tau = 0.1", "tau = 0.1: limit", "tau = 0.3", "tau = 0.3: limit"]
    colours = [line.get_color() for line in ax.get_legend().get_lines()]
    assert colours[0] == colours[1] != colours[2] == colours[3]
    gaps = ds["tng"].values[1]
    np.testing.assert_allclose(ax.lines[2].get_ydata(), gaps.mean(0), rtol=1e-6)
    assert ax.collections[1].get_paths()[0].vertices[:, 1].max() == pytest.approx(
        (gaps.mean(0) + gaps.std(0)).max()
    )
    assert ax.lines[3].get_ydata()[0] == pytest.approx(
        jt.predicted_limit(examples.small(), jt.TeamFP(tau=0.3)).tng
    )


def test_the_heat_map_has_the_first_field_along_x():
    ds = jt.simulate(
        examples.small(),
        RULE,
        steps=1000,
        trials=2,
        grid={"0.tau": [0.1, 0.2, 0.3], "1.tau": [0.1, 0.5]},
    )
    np.testing.assert_allclose(
        jt.plot.heatmap(ds).images[0].get_array(), ds["tng"].values[..., -1].mean(-1).T
    )
    limit = jt.predicted_limit(examples.small(), [jt.TeamFP(tau=0.3), jt.TeamFP(tau=0.1)])
    assert jt.plot.heatmap(ds, limit=True).images[0].get_array()[0, 2] == pytest.approx(limit.tng)
    with pytest.raises(ValueError, match="one game and grid point"):
        jt.plot.strategies(ds)


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        (np.geomspace(0.03, 0.5, 16), "0.03 0.05 0.1 0.2 0.3 0.5"),
        (np.geomspace(1, 1e-6, 20), "1e-06 0.0001 0.01 1"),
        (np.linspace(0.05, 0.95, 16), "0.2 0.4 0.6 0.8"),
        (np.linspace(-1, 1, 8), "-1 -0.5 0 0.5 1"),
        ([0.1, 0.125, 0.5], "0.1 0.125 0.5"),
        ([0.30001, 0.30002], "0.30001 0.30002"),
        ([1 / 3], "0.333"),
        ([1, 2, 4], "1 2 4"),
    ],
)
def test_the_heat_maps_ticks_are_round_and_in_their_places(values, labels):
    places, found = ticks(np.array(values))
    assert found == labels.split()
    geometric = (
        min(values) > 0
        and len(values) > 3
        and np.isclose(values[1] ** 2, values[0] * values[2], atol=0)
    )
    scale = np.log if geometric else np.array
    there = np.interp(places, range(len(values)), scale(values))
    np.testing.assert_allclose(there, scale([float(label) for label in found]), atol=1e-3)


def test_users_text_stays_text():
    names = {"team_names": [r"$\broken{$", "_hidden"], "action_names": [["$a_$", "$$"]] * 4}
    game = jt.TeamGame.from_potentials([[2, 2]] * 2, examples.small().potentials, **names)
    ds = jt.simulate(game, RULE, steps=1000, trials=2)
    bars = jt.plot.strategies(ds)
    np.testing.assert_allclose(
        [bar.get_width() for bar in bars.patches], ds["strategy"].mean("trial").values.ravel()
    )
    assert "_hidden" in bars.get_legend().get_texts()[1].get_text()
    for ax in (bars, jt.plot.gap(ds, team=0, label="$^$")):
        with plt.rc_context({"svg.fonttype": "none"}):
            ax.figure.savefig(picture := io.StringIO(), format="svg")
        assert r"$\broken{$" in picture.getvalue()


def test_a_network_is_coloured_by_team_and_shaded_by_play():
    ds = jt.simulate(examples.ring(), RULE, steps=1000, trials=2)
    nodes = jt.plot.network(ds).collections[1]
    placed = jt.plot.network(
        ds, positions={f"agent {i}": (i, 0) for i in reversed(range(12))}
    ).collections[1]
    assert placed.get_offsets()[:, 0].tolist() == list(range(12))
    edges, fills = nodes.get_edgecolors()[:, :3], nodes.get_facecolors()[:, :3]
    assert len(np.unique(edges, axis=0)) == 3 and (edges[:4] == edges[0]).all()
    np.testing.assert_allclose(
        (1 - fills).sum(1) / (1 - edges).sum(1), ds["marginal"].mean("trial")[:, 1], atol=1e-6
    )


def test_one_recorded_step_is_a_marker():
    ds = jt.simulate(examples.small(), RULE, steps=1000, trials=2, record=1)
    for result in (ds, ds.isel(step=0)):
        (marker,) = [line for line in jt.plot.gap(result).lines if line.get_marker() == "o"]
        assert marker.get_ydata()[0] == pytest.approx(ds["tng"].values.mean())
