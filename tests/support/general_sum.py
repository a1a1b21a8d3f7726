"""Small games between lone players that may have several logit equilibria, or no stable one."""

import numpy as np

import jteamfp as jt
from tests.support.tracer import random_payoffs


def of_players(tables, **names):
    """Return the game in which each player is a team, given a table for each."""
    actions = [[count] for count in np.shape(tables[0])]
    return jt.TeamGame.from_payoffs(actions, list(tables), **names)


def symmetric(table, **names):
    """Return the two-player game in which both have this table, with their own actions as rows."""
    table = np.asarray(table, float)
    return of_players([table, table.T], **names)


def random_game(shape, seed):
    return of_players(random_payoffs(shape, seed))


def meeting():
    """Return the game in which both get 1 if they match. Its branch forks at tau = 1 / 2."""
    return symmetric(np.eye(2), action_names=[["left", "right"]] * 2)
