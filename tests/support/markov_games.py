"""Markov games with many states, and their answers found one state at a time."""

import math

import numpy as np
import scipy.sparse
from scipy import optimize

import jteamfp as jt

RAGGED_STATES = 12
RAGGED_PROFILES = 8
HORIZON = 3
DISCOUNT = 0.8


def ragged():
    """Return rows of one or two next states, but for state 3, whose first row leads everywhere."""
    random = np.random.default_rng(0)
    rows = np.zeros((RAGGED_STATES * RAGGED_PROFILES, RAGGED_STATES))
    for row in rows:
        np.add.at(row, random.integers(RAGGED_STATES, size=2), random.dirichlet([2, 2]))
    rows[3 * RAGGED_PROFILES] = random.dirichlet(np.ones(RAGGED_STATES))
    return rows


def built(transitions, **options):
    """Return a discounted game of two agents against one, with these transitions."""
    states = transitions.shape[-1]
    table = np.random.default_rng(1).uniform(-1, 1, (states, 4, 2))
    potentials = {(0, 1): table + 3, (1, 0): -table.swapaxes(1, 2)}
    defaults = {"initial": np.full(states, 1 / states), "horizon": HORIZON, "discount": 0.7}
    return jt.MarkovGame.from_potentials(
        [[2, 2], [2]], potentials, transitions=transitions, **(defaults | options)
    )


def sparse(rows, **options):
    """Return what `built` does, with the transitions given as a sparse array."""
    return built(scipy.sparse.csr_array(rows), **options)


def random_model(states, *sizes):
    """Return random rewards `[state, *sizes]`, and transitions with two next states in each row."""
    random = np.random.default_rng(0)
    row_count = states * math.prod(sizes)
    rows = np.repeat(np.arange(row_count), 2)
    next_states = random.integers(states, size=len(rows))
    chances = np.full(len(rows), 0.5)
    transitions = scipy.sparse.csr_array((chances, (rows, next_states)), (row_count, states))
    rewards = random.uniform(-1, 1, (states, *sizes))
    return rewards, transitions


def game_of(rewards, transitions, actions=None, **options):
    """Return the game of one team, or of two, in which the first earns `rewards`."""
    states, *sizes = rewards.shape
    if len(sizes) == 2:
        potentials = {(0, 1): rewards, (1, 0): -rewards.swapaxes(1, 2)}
    else:
        potentials = {(0,): rewards}
    if actions is None:
        actions = [[size] for size in sizes]
    defaults = {"initial": np.full(states, 1 / states), "horizon": HORIZON, "discount": DISCOUNT}
    return jt.MarkovGame.from_potentials(
        actions, potentials, transitions=transitions, **(defaults | options)
    )


def maximin(table):
    """Return the row player's safest strategy in a matrix game, and what it secures."""
    rows, columns = table.shape
    # The unknowns are the strategy, and then the value, which is to be as large as can be.
    result = optimize.linprog(
        c=[0] * rows + [-1],
        A_ub=np.c_[-table.T, np.ones(columns)],
        b_ub=np.zeros(columns),
        A_eq=[[1] * rows + [0]],
        b_eq=[1],
        bounds=[(0, None)] * rows + [(None, None)],
    )
    return result.x[:-1], result.x[-1]
