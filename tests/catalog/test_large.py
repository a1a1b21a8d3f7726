"""The memory that building a game between large teams takes, and its numbers across batches."""

import numpy as np
import pytest

import jteamfp as jt
from jteamfp.catalog import large
from tests.catalog.peaks import peak_bytes


def bytes_for_each_joint_action(agents):
    game, peak = peak_bytes(jt.catalog.seek_attack_defend, agents=agents, levels=1, crowd=True)
    return peak / game.joint_sizes[0]


def test_a_crowds_memory_grows_no_faster_than_its_joint_actions():
    # 80 agents have ten times the joint actions of 36.
    assert bytes_for_each_joint_action(80) < 1.2 * bytes_for_each_joint_action(36)


def kept_earnings(own, other, levels):
    """Return what a team keeps, by the rules as the docstring words them."""
    attack = levels + 1
    defend = levels + 2
    if other.count(attack) >= 2 and defend not in own:
        return 0.0
    sought = [action for action in own if action <= levels]
    if sought and max(sought) - min(sought) > 1:
        sought = [level for level in sought if level == 1]
    return sum(1 + (level / levels) ** 2 for level in sought if level > 0)


@pytest.mark.parametrize("crowd", [False, True])
def test_the_table_follows_the_rules_across_batches(crowd, monkeypatch):
    monkeypatch.setattr(large, "_BATCH_ENTRIES", 50)
    game = jt.catalog.seek_attack_defend(agents=3, levels=2, crowd=crowd)
    teams = jt.joint_actions(game.actions[0]).tolist()
    if crowd:
        teams = [np.repeat(range(5), counts).tolist() for counts in teams]
    kept = np.zeros((len(teams), len(teams)))
    for row, column in np.ndindex(kept.shape):
        kept[row, column] = kept_earnings(teams[row], teams[column], levels=2)
    table = game.potentials[0, 1]
    np.testing.assert_allclose(table.left @ table.right.T, kept - kept.T, atol=1e-12)
