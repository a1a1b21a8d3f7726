"""Games and a rule that several benchmarks share. They use released names alone."""

import dataclasses
from collections.abc import Sequence
from typing import cast

import jax
import numpy as np
import scipy.sparse
from jax import Array

import jteamfp as jt

_RANK = 4
_PROFILES = 16  # of two teams of two binary agents


def factored(agents: int) -> "jt.TeamGame":
    """Return a zero-sum game of two teams whose agents have 10 actions, with a factored table."""
    left, right = np.random.default_rng(0).uniform(-0.5, 0.5, (2, 10**agents, _RANK))
    table = jt.LowRank(left, right)
    team = [10] * agents
    return jt.TeamGame.from_potentials([team, team], {(0, 1): table, (1, 0): -table.T})


def two_next_states(states: int, horizon: int = 10) -> "jt.MarkovGame":
    """Return a random zero-sum game of 2 v 2, where each move leads to one of two states."""
    random = np.random.default_rng(0)
    moves = _PROFILES * states
    first_target = random.integers(states, size=moves)
    first_chance = random.uniform(size=moves)
    second_target = (first_target + random.integers(1, states, moves)) % states

    chances = np.concatenate([first_chance, 1 - first_chance])
    rows = np.tile(np.arange(moves), 2)
    targets = np.concatenate([first_target, second_target])
    table = random.uniform(-1, 1, (states, 4, 4))
    return jt.MarkovGame.from_potentials(
        [[2, 2], [2, 2]],
        {(0, 1): table, (1, 0): -table.swapaxes(1, 2)},
        transitions=scipy.sparse.coo_array((chances, (rows, targets)), (moves, states)),
        initial=np.full(states, 1 / states),
        horizon=horizon,
    )


def horizon_of(game: "jt.MarkovGame") -> int:
    """Return the number of stages of a game that has a last one."""
    assert game.horizon is not None
    return game.horizon


def action_counts(game: "jt.MarkovGame") -> Sequence[Sequence[int]]:
    """Return each agent's number of actions, team by team. A Markov game has no crowds."""
    return cast(Sequence[Sequence[int]], game.actions)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class UsersRule:
    """A rule as a user would write it: the whole team takes a smoothed response."""

    tau: float = 0.2

    def init(self, view: "jt.View") -> tuple[()]:
        return ()

    def step(self, key: Array, state: tuple[()], view: "jt.View") -> tuple[Array, tuple[()]]:
        return jax.random.categorical(key, view.payoffs / self.tau), state
