"""Markov games with no last stage, and their answers by slow iteration in NumPy."""

import numpy as np
import scipy.sparse
from scipy.special import softmax

from tests.support.markov_games import game_of, maximin, random_model

STATES = 10
TEAMS = [[2, 2], [2, 2]]


def random_game(discount=0.9, constant=0.0, **options):
    """Return a game of two binary agents a side, with two next states in each row."""
    rewards, transitions = random_model(STATES, 4, 4)
    options |= {"horizon": None, "discount": discount}
    return game_of(rewards + constant, transitions, TEAMS, **options)


def random_strategies(game, seed=0):
    random = np.random.default_rng(seed)
    return [random.dirichlet(np.ones(size), len(game.initial)) for size in game.joint_sizes]


def q_of(game, values):
    """Return the first team's `[state, row, column]`, given its values of the next states."""
    rewards = game.potentials[0, 1]
    ahead = game.transitions.tocsr() @ values
    return rewards + game.discount * ahead.reshape(rewards.shape)


def sweeps(game):
    """Return enough sweeps to leave an error of about 1e-9."""
    return range(int(23 / (1 - game.discount)))


def slow_gaps(game, rows, columns):
    """Return each team's gap, and the first team's value, by value iteration."""
    played = most = least = np.zeros(len(game.initial))
    for _ in sweeps(game):
        played = np.einsum("sab,sa,sb->s", q_of(game, played), rows, columns)
        most = np.einsum("sab,sb->sa", q_of(game, most), columns).max(1)
        least = np.einsum("sab,sa->sb", q_of(game, least), rows).min(1)
    return [game.initial @ (most - played), game.initial @ (played - least)], game.initial @ played


def shapley_value(game):
    """Return the first team's value, by Shapley's iteration with a program for each state."""
    values = np.zeros(len(game.initial))
    for _ in sweeps(game):
        values = np.array([maximin(table)[1] for table in q_of(game, values)])
    return game.initial @ values


def smoothed_responses(game, rows, columns, tau):
    """Return each team's smoothed response to the other, with Q from the strategies' own values."""
    values = np.zeros(len(game.initial))
    for _ in sweeps(game):
        values = np.einsum("sab,sa,sb->s", q_of(game, values), rows, columns)
    q = q_of(game, values)
    return [
        softmax(np.einsum("sab,sb->sa", q, columns) / tau, axis=1),
        softmax(-np.einsum("sab,sa->sb", q, rows) / tau, axis=1),
    ]


def with_absorbing_states(seed, discount):
    """Return a random game whose last three states are never left, and pay a constant each."""
    random = np.random.default_rng(seed)
    rewards = random.uniform(-1, 1, (STATES, 4, 4))
    next_states = random.integers(STATES, size=(STATES, 4, 4, 2))
    for state in range(STATES - 3, STATES):
        rewards[state] = random.uniform(-1, 1)
        next_states[state] = state
    return _game_of(rewards, next_states, discount=discount)


def _game_of(rewards, next_states, **options):
    """Return the game whose moves lead to the first of their two next states nine times in ten."""
    rows = np.repeat(np.arange(rewards.size), 2)
    chances = np.tile([0.9, 0.1], rewards.size)
    shape = (rewards.size, STATES)
    transitions = scipy.sparse.csr_array((chances, (rows, next_states.ravel())), shape)
    return game_of(rewards, transitions, TEAMS, horizon=None, **options)


def lock(discount=0.95):
    """Return a game whose prize is at the end of a corridor, with one way on from each state.

    That way costs the first team a little, and any other leads back to the start. One move in ten
    goes a state further.
    """
    random = np.random.default_rng(0)
    rewards = random.uniform(0.05, 0.15, (STATES, 4, 4))
    next_states = np.broadcast_to([0, 1], (STATES, 4, 4, 2)).copy()
    for state, way_on in enumerate(random.integers(4, size=STATES)):
        rewards[state, way_on] -= 0.1
        next_states[state, way_on] = np.minimum([state + 1, state + 2], STATES - 1)
    rewards[-1] += 1
    return _game_of(rewards, next_states, discount=discount, initial=np.eye(STATES)[0])
