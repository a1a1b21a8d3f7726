"""A crowd's joint actions, and where a crowd is refused."""

import itertools

import numpy as np
import pytest

import jteamfp as jt
from jteamfp.games.crowds import counts_in

CROWD = [jt.Crowd(agents=20, actions=3)]


@pytest.mark.parametrize(("agents", "actions"), [(1, 4), (5, 1), (4, 3), (3, 6)])
def test_joint_actions_list_each_count_vector_once(agents, actions):
    ways = itertools.combinations_with_replacement(range(actions), agents)
    expected = [np.bincount(way, minlength=actions).tolist() for way in ways]
    assert jt.joint_actions([jt.Crowd(agents=agents, actions=actions)]).tolist() == expected


def test_plain_agents_joint_actions_are_in_c_order():
    np.testing.assert_array_equal(jt.joint_actions([2, 3]), list(np.ndindex(2, 3)))


def test_a_crowd_with_too_many_count_vectors_is_refused():
    with pytest.raises(ValueError, match="count vectors, and the limit is"):
        jt.TeamGame.from_potentials([[jt.Crowd(agents=1000, actions=10)]], {})
    with pytest.raises(ValueError, match="count vectors, and the limit is"):
        jt.joint_actions([jt.Crowd(agents=1000, actions=10)])


@pytest.mark.parametrize(("agents", "actions"), [(5, 4), (1, 3), (4, 1)])
def test_a_count_vector_is_found_without_the_list(agents, actions):
    crowd = jt.Crowd(agents=agents, actions=actions)
    listed = jt.joint_actions([crowd]).tolist()
    assert [counts_in(crowd, state) for state in range(len(listed))] == listed


def test_markov_and_network_games_take_no_crowd():
    with pytest.raises(ValueError, match="MarkovGame takes no Crowd"):
        jt.MarkovGame.from_potentials([CROWD], {}, transitions=[], initial=[1], horizon=1)
    with pytest.raises(ValueError, match="NetworkGame takes no Crowd"):
        jt.NetworkGame.from_factors([CROWD, [2]], [])
