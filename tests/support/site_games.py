"""Small site games, and the same games as tables over counts, by code apart from the package's."""

import itertools

import numpy as np

import jteamfp as jt


def random_tables(sizes, sites, seed, zero_sum=True):
    """Return tables for every pair of teams of these sizes, and an own term for the first."""
    random = np.random.default_rng(seed)
    tables = {(0,): random.uniform(-0.5, 0.5, (sites, sizes[0] + 1))}
    for first, second in itertools.combinations(range(len(sizes)), 2):
        shape = (sites, sizes[first] + 1, sizes[second] + 1)
        tables[first, second] = random.uniform(-0.5, 0.5, shape)
        theirs = -tables[first, second] if zero_sum else random.uniform(-0.5, 0.5, shape)
        tables[second, first] = theirs.swapaxes(1, 2)
    return tables


def crowds(sizes, sites):
    return [[jt.Crowd(agents=size, actions=sites)] for size in sizes]


def random_game(sizes=(3, 2), sites=3, seed=0, zero_sum=True):
    tables = random_tables(sizes, sites, seed, zero_sum)
    return jt.SiteGame.from_potentials(crowds(sizes, sites), tables)


def duel(seed=0):
    """Return a game of 3 agents against 2, whose payoffs sum to zero with no own term."""
    tables = random_tables((3, 2), 3, seed)
    del tables[0,]
    return jt.SiteGame.from_potentials(crowds((3, 2), 3), tables)


def features(team):
    """Return `[allocation, site, count]`: 1 where an allocation gives a site that load."""
    (crowd,) = team
    return np.eye(crowd.agents + 1)[jt.joint_actions(team)]


def as_crowd_table(game):
    """Return the same game as a `TeamGame`. Its tables may be traced."""
    tables = {}
    for teams, table in game.potentials.items():
        xp = table.__array_namespace__()
        bases = [features(game.actions[team]) for team in teams]
        if len(teams) == 1:
            tables[teams] = xp.einsum("isa,sa->i", bases[0], table)
        else:
            tables[teams] = xp.einsum("isa,sab,jsb->ij", bases[0], table, bases[1])
    return jt.TeamGame.from_potentials(game.actions, tables)


def by_site(game, strategies):
    """Return `[site, count]` for each team, from its strategy over allocations."""
    marginals = []
    for team, strategy in zip(game.actions, strategies):
        marginals.append((features(team) * strategy[:, None, None]).sum(0))
    return marginals


def assert_same_strategies(ours, theirs, atol):
    for own, other in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(own, other, atol=atol)
