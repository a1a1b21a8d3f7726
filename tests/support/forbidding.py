"""Games with one more action for each team's first agent, which that agent may not take."""

from typing import NamedTuple

import numpy as np

import jteamfp as jt


class Widened(NamedTuple):
    """A game with extra actions, and how its joint actions relate to the original's."""

    game: object
    allowed: list  # for each team, which joint actions are the original ones
    places: list  # for each team, the number of the extra action


def forbidding(game, seed, by_mask=False):
    """Return `game` with an extra action, at a random place, for each team's first agent or crowd.

    It costs 1e7 to 1e12, which is paid to the next team. With `by_mask` it is forbidden by
    `allowed=` instead, and pays more than any other action.
    """
    random = np.random.default_rng(seed)
    actions = [[with_one_more_action(team[0]), *team[1:]] for team in game.actions]
    places = [int(random.integers(action_count(team[0]))) for team in actions]
    fines = 10.0 ** random.uniform(7, 12, len(actions))
    if by_mask:
        fines = np.full(len(actions), -5.0)
    allowed = [avoids(team, place) for team, place in zip(actions, places)]

    if isinstance(game, jt.NetworkGame):
        widened = widened_network(game, actions, places, fines)
        return Widened(widened, allowed, places)

    options = {"allowed": allowed} if by_mask else {}
    # An extra joint action starts as a copy of the original one before it.
    sources = [np.maximum(np.cumsum(mask) - 1, 0) for mask in allowed]
    potentials = fined(copied(game.potentials, sources), allowed, fines)
    if isinstance(game, jt.TeamGame):
        widened = jt.TeamGame.from_potentials(actions, potentials, **options)
    else:
        widened = jt.MarkovGame.from_potentials(
            actions,
            potentials,
            transitions=game.transitions[:, sources[0][:, None], sources[1]],
            initial=game.initial,
            horizon=game.horizon,
            discount=game.discount,
            **options,
        )
    return Widened(widened, allowed, places)


def action_count(member):
    return member.actions if isinstance(member, jt.Crowd) else member


def with_one_more_action(member):
    if isinstance(member, jt.Crowd):
        return jt.Crowd(agents=member.agents, actions=member.actions + 1)
    return member + 1


def avoids(team, place):
    """Return which joint actions have nobody of the team's first member at this action."""
    columns = jt.joint_actions(team)
    if isinstance(team[0], jt.Crowd):
        return columns[:, place] == 0
    return columns[:, 0] != place


def copied(potentials, sources):
    tables = {}
    for teams, table in potentials.items():
        indices = [sources[team] for team in teams]
        if isinstance(table, jt.LowRank):
            tables[teams] = jt.LowRank(table.left[indices[0]], table.right[indices[1]])
        else:
            tables[teams] = table[..., *np.ix_(*indices)]
    return tables


def fined(potentials, allowed, fines):
    for payer, fine in enumerate(fines):
        payee = (payer + 1) % len(fines)
        owed = fine * ~allowed[payer]
        ones = np.ones(len(allowed[payee]))
        potentials[payer, payee] = plus_product(potentials.get((payer, payee), 0), -owed, ones)
        potentials[payee, payer] = plus_product(potentials.get((payee, payer), 0), ones, owed)
    return potentials


def plus_product(table, column, row):
    if isinstance(table, jt.LowRank):
        return jt.LowRank(np.c_[table.left, column], np.c_[table.right, row])
    return table + np.outer(column, row)


def widened_network(game, actions, places, fines):
    team_sizes = [len(team) for team in game.actions]
    first_agents = (np.cumsum(team_sizes) - team_sizes).tolist()
    factors = []
    for factor in game.factors:
        table = factor.table
        for axis, agent in enumerate(factor.agents):
            if agent in first_agents:
                table = np.insert(table, places[first_agents.index(agent)], 0.5, axis)
        factors.append(
            jt.Factor(winner=factor.winner, loser=factor.loser, agents=factor.agents, table=table)
        )
    for payer, agent in enumerate(first_agents):
        fine = -fines[payer] * np.eye(actions[payer][0])[places[payer]]
        payee = (payer + 1) % len(actions)
        factors.append(jt.Factor(winner=payer, loser=payee, agents=[agent], table=fine))
    return jt.NetworkGame.from_factors(actions, factors)
