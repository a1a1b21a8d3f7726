"""A game that mixes crowds and factored tables, and the same game written out agent by agent."""

import itertools

import numpy as np

import jteamfp as jt

TEAMS = [[jt.Crowd(agents=3, actions=2), 2], [jt.Crowd(agents=2, actions=3)], [3]]


def mixed(seed=0, teams=TEAMS):
    """Return a game with crowds and plain agents, factored and dense tables, and an own term."""
    random = np.random.default_rng(seed)
    sizes = [len(jt.joint_actions(team)) for team in teams]
    left = random.uniform(-1, 1, (sizes[0], 2))
    right = random.uniform(-1, 1, (sizes[1], 2))
    factored = jt.LowRank(left, right)
    dense = random.uniform(-1, 1, (sizes[0], sizes[2]))
    column = random.uniform(-1, 1, (sizes[1], 1))
    row = random.uniform(-1, 1, (sizes[2], 1))
    own_term = random.uniform(0, 1, sizes[0])
    potentials = {
        (0, 1): factored,
        (1, 0): -factored.T,
        (0, 2): dense,
        (2, 0): -dense.T,
        (0,): own_term,
        (1, 2): jt.LowRank(column, row),
        (2, 1): -row @ column.T,
    }
    return jt.TeamGame.from_potentials(teams, potentials)


def agents_in(member):
    """Return the number of actions of each agent of a crowd, or of one plain agent."""
    if isinstance(member, jt.Crowd):
        return [member.actions] * member.agents
    return [member]


def ways_to_play(member):
    """Return a member's part of a row of `joint_actions`, for each of its agents' choices."""
    if not isinstance(member, jt.Crowd):
        return [[action] for action in range(member)]
    choices = itertools.product(range(member.actions), repeat=member.agents)
    return [np.bincount(own, minlength=member.actions) for own in choices]


def lumping(team):
    """Return `[joint action of the agents, joint action of the team]`: 1 where they agree."""
    rows = jt.joint_actions(team).tolist()
    found = []
    for parts in itertools.product(*(ways_to_play(member) for member in team)):
        found.append(rows.index(np.concatenate(parts).tolist()))
    return np.eye(len(rows))[found]


def written_out(game):
    """Return the same game with plain agents and dense tables."""
    lumps = [lumping(team) for team in game.actions]
    actions = []
    for team in game.actions:
        actions.append([count for member in team for count in agents_in(member)])
    tables = {}
    for teams, table in game.potentials.items():
        if isinstance(table, jt.LowRank):
            table = table.left @ table.right.T
        table = lumps[teams[0]] @ table
        if len(teams) == 2:
            table = table @ lumps[teams[1]].T
        tables[teams] = table
    return jt.TeamGame.from_potentials(actions, tables)


GAME = mixed()
