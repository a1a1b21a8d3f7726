"""A game whose names hold what a terminal, a picture or a file might choke on."""

import functools

import numpy as np

import jteamfp as jt

TABLE = np.array([[1.25, -1.5], [-1.75, 1.125]])
TEAMS = ["red\x1b[2J", "blue\x00\ud800"]
AGENTS = ("a\x07", "b\x00b")
ACTIONS = (("up\r", "down\x9b"), ("l\x00l", "r\u202e\uffff"))


def oddly_named_game(agents=AGENTS, actions=ACTIONS):
    """Return a game of 2 by 2 with control characters in all of its names."""
    return jt.TeamGame.from_payoffs(
        [[2], [2]], [TABLE, -TABLE], team_names=TEAMS, agent_names=agents, action_names=actions
    )


def oddly_named_result():
    """Return a fresh copy of a short run of that game."""
    return _result().copy(deep=True)


@functools.cache
def _result():
    return jt.simulate(oddly_named_game(), jt.TeamFP(), steps=20, trials=2)
