"""From agents' payoffs to teams' potentials, or to a witness that there are none."""

import numpy as np
import pytest

import jteamfp as jt
from jteamfp.seam.registry import form_of
from tests import examples, paper


def agents_payoffs(game, random):
    """Return for each agent its team's potential, plus a term in its teammates' actions."""
    counts = np.concatenate(game.actions)
    team_of = np.repeat(np.arange(len(game.actions)), [len(team) for team in game.actions])
    potentials = paper.whole_potentials(game).reshape(-1, *counts)
    payoffs = []
    for agent, team in enumerate(team_of):
        is_teammate = team_of == team
        is_teammate[agent] = False
        payoffs.append(potentials[team] + random.normal(size=np.where(is_teammate, counts, 1)))
    return payoffs


@pytest.mark.parametrize("seed", range(8))
def test_the_potentials_give_the_same_gaps(seed):
    random = np.random.default_rng(seed)
    actions = []
    for _ in range(random.integers(2, 4)):
        agents = random.integers(1, 3)
        actions.append(random.integers(1, 4, agents).tolist())
    game = jt.catalog.random_zero_sum(actions=actions, seed=seed, transfers=len(actions) > 2)
    found = jt.TeamGame.from_payoffs(actions, agents_payoffs(game, random))
    assert found.zero_sum

    play = examples.random_strategies(game)
    expected = paper.gaps(paper.whole_potentials(game), play)
    np.testing.assert_allclose(jt.team_nash_gap(found, play), expected, atol=1e-9)


def test_a_shared_payoff_is_the_potential_itself():
    table = np.random.default_rng(0).normal(size=(2, 2, 3)) + 5
    game = jt.TeamGame.from_payoffs([[2, 2], [3]], [table, table, 1 - table])
    by_team = table.reshape(4, 3)
    np.testing.assert_allclose(paper.whole_potentials(game), [by_team, 1 - by_team])


def test_teammates_at_odds_are_named():
    pennies = np.array([[1.0, -1], [-1, 1]])
    names = {"agent_names": ["Ann", "Bob"], "action_names": [["up", "down"]] * 2}
    message = "no potential: switching 'Ann' between 'up' and 'down' and 'Bob'.* 8 around"
    with pytest.raises(ValueError, match=message):
        jt.TeamGame.from_payoffs([[2, 2]], [pennies, -pennies], **names)


def test_a_three_way_payoff_is_named():
    all_three = np.indices((2, 2, 2)).prod(axis=0)
    nothing = np.zeros_like(all_three)
    game = jt.TeamGame.from_payoffs(
        [[2]] * 3, [nothing, all_three, nothing], team_names=["Ann", "Bob", "Cy"]
    )
    witness = form_of(game).pairwise_witness()
    assert "payoff of 'Bob' isn't pairwise" in witness
    assert "interaction of 1 with the moves of 'Ann' from '0' to '1' and 'Cy'" in witness
