"""A small zero-sum game of each form, and each built-in rule, for tests that cross the two."""

import numpy as np
import scipy.sparse

import jteamfp as jt
from jteamfp.rules import RULES
from tests import examples


def tables(seed=0):
    return jt.catalog.random_zero_sum(actions=[[2, 3], [2, 2]], seed=seed)


def crowds(seed=0):
    teams = [[jt.Crowd(agents=3, actions=2), 2], [jt.Crowd(agents=2, actions=3)]]
    table = np.random.default_rng(seed).uniform(-1, 1, (8, 6))
    return jt.TeamGame.from_potentials(teams, {(0, 1): table, (1, 0): -table.T})


def factored(seed=0):
    random = np.random.default_rng(seed)
    table = jt.LowRank(random.uniform(-1, 1, (6, 2)), random.uniform(-1, 1, (8, 2)))
    return jt.TeamGame.from_potentials([[2, 3], [2, 4]], {(0, 1): table, (1, 0): -table.T})


def masked(seed=0):
    """Its mask is no product, so agents who move at once can land on a forbidden action."""
    game = tables(seed)
    allowed = [[True, True, True, True, False, True], [True, True, True, False]]
    return jt.TeamGame.from_potentials(game.actions, game.potentials, allowed=allowed)


def higher(seed=0):
    """It has tables over three teams, in several orders, beside a pair's and a team's own."""
    random = np.random.default_rng(seed)
    table = random.uniform(-1, 1, (4, 3, 2))
    pair = random.uniform(-1, 1, (3, 4))
    own = random.uniform(-1, 1, 2)
    potentials = {
        (0, 1, 2): table - own,
        (2, 1, 0): -table.T - pair,
        (1, 0): pair,
        (2,): own,
    }
    return jt.TeamGame.from_potentials([[2, 2], [3], [2]], potentials)


def higher_for_all():
    """Each team has a table over all three. It alone isn't zero-sum."""
    payoffs = np.random.default_rng(0).uniform(-1, 1, (3, 2, 2, 3, 2))
    return jt.TeamGame.from_payoffs([[2, 2], [3], [2]], list(payoffs[[0, 0, 1, 2]]))


def network(seed=0):
    return jt.catalog.ring(agents=2, seed=seed)


def markov(seed=0):
    return examples.markov(seed)


def endless(seed=0):
    return jt.catalog.random_markov(horizon=None, discount=0.6, seed=seed)


def sparse_markov(seed=0):
    game = markov(seed)
    rows = scipy.sparse.csr_array(game.transitions.reshape(-1, len(game.initial)))
    return jt.MarkovGame.from_potentials(
        game.actions, game.potentials, transitions=rows, initial=game.initial, horizon=game.horizon
    )


RULE_NAMES = [entry.class_name for entry in RULES.values()]


def learners_for(game, rule_name, tau=0.5):
    """Return the learners that play this rule in this game. A stationary team faces Team-FP."""
    if rule_name == "Stationary":
        others = learners_for(game, "TeamFP", tau)[1:]
        return [jt.Stationary(first_actions(game)), *others]
    rule = getattr(jt, rule_name)()
    if hasattr(rule, "tau"):
        rule = getattr(jt, rule_name)(tau=tau)
    if isinstance(game, jt.MarkovGame):
        return [jt.ModelBased(rule), jt.ModelFree(rule)]
    return [rule] * len(game.actions)


def first_actions(game):
    """Return team 0's strategy, agent by agent, in which all take their first action."""
    agents = 0
    widest = 0
    for member in game.actions[0]:
        agents += getattr(member, "agents", 1)
        widest = max(widest, getattr(member, "actions", member))
    return np.eye(widest)[[0] * agents]
