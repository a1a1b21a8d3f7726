"""The plot of the principal branch."""

import io

import numpy as np
import pytest

import jteamfp as jt
from tests.support import general_sum


def test_a_line_is_dashed_from_where_the_branch_is_unstable():
    branch = jt.logit_branch(general_sum.meeting(), [0.2, 2, 1, 0.4])
    ax = jt.plot.branch(branch, team=1, most=1)
    solid, dashed = ax.lines
    assert (solid.get_linestyle(), solid.get_xdata().tolist()) == ("-", [2, 1])
    assert (dashed.get_linestyle(), dashed.get_xdata().tolist()) == ("--", [1, 0.4, 0.2])
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    assert names == ["team 1: left", "unstable"]
    assert ax.xaxis_inverted()


def test_a_line_breaks_at_a_jump():
    branch = jt.logit_branch(general_sum.symmetric([[4, 0], [3, 3]]), [4, 3, 2, 1])
    branch["bends"][2:] = 2
    before, after = jt.plot.branch(branch, team=0, most=1).lines
    hares = branch["strategy"].sel(team=0, action=1).values
    np.testing.assert_array_equal(before.get_ydata(), hares[:2])
    np.testing.assert_array_equal(after.get_ydata(), hares[2:])


def test_names_stay_text_and_a_smaller_team_has_no_line_for_its_padding():
    names = {"team_names": ["_a", r"$\broken{$"]}
    game = general_sum.of_players([np.eye(2, 3), np.eye(2, 3)], **names)
    ax = jt.plot.branch(jt.logit_branch(game, [2, 1]))
    assert len(ax.lines) == len(ax.get_legend().get_texts()) == 5
    ax.figure.savefig(io.StringIO(), format="svg")


def test_what_is_no_whole_branch_is_refused():
    branch = jt.logit_branch(general_sum.meeting(), [2, 1])
    with pytest.raises(ValueError, match="logit_branch"):
        jt.plot.branch(branch[["tng"]])
    with pytest.raises(ValueError, match="team="):
        jt.plot.branch(branch.isel(team=0))
