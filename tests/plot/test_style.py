"""A user's text stays text in a picture."""

import io
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure

import jteamfp as jt
from tests import examples
from tests.support.names import TEAMS, oddly_named_result


def test_dollars_and_underscores_mean_nothing():
    game = jt.TeamGame.from_potentials(
        [[2, 2], [2, 2]],
        examples.small().potentials,
        team_names=[r"$\broken{$", "_hidden"],
        action_names=[["$a_$", "$$"]] * 4,
    )
    ds = jt.simulate(game, jt.TeamFP(tau=0.2), steps=1000, trials=2)
    bars = jt.plot.strategies(ds)
    lengths = [bar.get_width() for bar in bars.patches]
    np.testing.assert_allclose(lengths, ds["strategy"].mean("trial").values.ravel())
    _, second_team = bars.get_legend().get_texts()
    assert "_hidden" in second_team.get_text()

    for ax in (bars, jt.plot.gap(ds, team=0, label="$^$")):
        picture = io.StringIO()
        with plt.rc_context({"svg.fonttype": "none"}):
            ax.figure.savefig(picture, format="svg")
        assert r"$\broken{$" in picture.getvalue()


@pytest.mark.parametrize("draw", [jt.plot.gap, jt.plot.strategies])
def test_control_characters_leave_an_svg_well_formed(draw):
    figure = Figure()
    draw(oddly_named_result(), ax=figure.subplots(), team=TEAMS[1])
    svg = io.BytesIO()
    figure.savefig(svg, format="svg")
    ElementTree.fromstring(svg.getvalue())
    assert rb"blue\x00" in svg.getvalue()
