"""Games between large teams: their memory, their numbers across batches, and their known gaps."""

import itertools

import numpy as np
import pytest

import jteamfp as jt
from jteamfp.catalog import large
from tests.catalog.peaks import peak_bytes
from tests.support.mixed import written_out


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


@pytest.mark.parametrize("crowd", [False, True])
def test_written_out_agent_by_agent_it_pays_as_its_story_says(crowd):
    game = written_out(jt.catalog.seek_attack_defend(agents=3, levels=3, crowd=crowd))
    teams = list(itertools.product(range(6), repeat=3))
    kept = np.zeros((len(teams), len(teams)))
    for row, column in np.ndindex(kept.shape):
        kept[row, column] = kept_earnings(teams[row], teams[column], levels=3)
    np.testing.assert_allclose(game.potentials[0, 1], kept - kept.T, atol=1e-12)


def test_blottos_logit_gap_and_relaxation_time():
    game = jt.catalog.blotto()
    rule = jt.TeamFP(tau=0.1)
    limit = jt.predicted_limit(game, rule)
    assert round(float(limit.tng), 4) == 0.8597
    assert jt.relaxation_time(game, rule, limit.strategies).round(1).tolist() == [63.5, 63.5]


@pytest.mark.parametrize(("tau", "gap"), [(0.5, 1.7839), (0.3, 0.8377)])
def test_the_logit_gaps_of_seek_attack_defend(tau, gap):
    limit = jt.predicted_limit(jt.catalog.seek_attack_defend(), jt.TeamFP(tau=tau))
    assert round(float(limit.tng), 4) == gap


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "tau", "gap"), [("blotto", 0.1, 0.8597), ("seek_attack_defend", 0.3, 0.8377)]
)
def test_long_runs_end_at_the_known_gaps(name, tau, gap):
    game = getattr(jt.catalog, name)()
    ds = jt.simulate(game, jt.TeamFP(tau=tau), steps=10**7, trials=4)
    assert abs(ds["tng"][:, -1].mean() - gap) < 0.02
    assert "unknown" not in jt.diagnose(ds)["verdict"]
