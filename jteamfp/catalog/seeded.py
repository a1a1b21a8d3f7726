"""Seeded random games with dense tables."""

import itertools

import numpy as np

from jteamfp.forms.markov.game import MarkovGame, check_markov_size
from jteamfp.forms.tables.game import TeamGame, check_dense_size
from jteamfp.games.base import Actions, as_actions, check_joint_sizes
from jteamfp.games.checks import is_sequence, whole_number
from jteamfp.numerics.types import Numbers, Scalar, Unchecked


def generator(seed: int) -> np.random.Generator:
    """The source of a catalogue game's tables."""
    return np.random.default_rng(whole_number(seed, "seed", 0))


def _shape(teams: int, agents: int, actions: Unchecked) -> tuple[Actions, tuple[int, ...]]:
    if not is_sequence(actions):
        actions = [[actions] * whole_number(agents, "agents", 1, 10**4)] * whole_number(
            teams, "teams", 1, 1000
        )
    shape = as_actions(actions)
    check_dense_size(shape)
    return shape, check_joint_sizes(shape)


def random_zero_sum(
    *,
    teams: int = 2,
    agents: int = 4,
    actions: Unchecked = 2,
    seed: int = 0,
    scale: Scalar = 1.0,
    transfers: bool = False,
) -> TeamGame:
    """A zero-sum game with potentials uniform in [-scale, scale]; by default the paper's 2 teams of 4.

    `actions` is each agent's number of actions, or the whole shape, such as `[[2, 3], [4], [2, 2]]`. With
    `transfers`, each of three or more teams gains a term of its own actions against the next team, which the
    team before it pays: then no pair's potentials cancel, and the game is zero-sum only overall.

    >>> jt.catalog.random_zero_sum(actions=[[2, 3], [4], [2, 2]], transfers=True).zero_sum
    True
    """
    shape, sizes = _shape(teams, agents, actions)
    random, count = generator(seed), len(shape)
    if count < 2 + bool(transfers):
        raise ValueError(
            "a zero-sum game needs 2 teams, and 3 with transfers; potential_game has one team"
        )
    potentials = {}
    for m, n in itertools.combinations(range(count), 2):
        potentials[m, n] = random.uniform(-1, 1, (sizes[m], sizes[n]))
        potentials[n, m] = -potentials[m, n].T
    for m in range(count if transfers else 0):
        term = random.uniform(-0.5, 0.5, sizes[m])
        potentials[m, (m + 1) % count] += term[:, None]
        potentials[(m - 1) % count, m] -= term[None, :]
    return TeamGame.from_potentials(
        shape, {key: scale * table for key, table in potentials.items()}
    )


def two_by_n(*, agents: int = 3, actions: int = 2, seed: int = 0, scale: Scalar = 1.0) -> TeamGame:
    """The paper's 2xN general-sum game: one binary agent against a team, with unrelated potentials.

    >>> game = jt.catalog.two_by_n()
    >>> game.joint_sizes, game.zero_sum
    ((2, 8), False)
    """
    shape, sizes = _shape(2, agents, [[2], _shape(1, agents, actions)[0][0]])
    tables = scale * generator(seed).uniform(-1, 1, (2, *sizes))
    return TeamGame.from_potentials(shape, {(0, 1): tables[0], (1, 0): tables[1].T})


def identical_potentials(
    *, agents: int = 4, actions: int = 2, seed: int = 0, scale: Scalar = 1.0
) -> TeamGame:
    """Two teams that share one potential, uniform in [-scale, scale].

    >>> jt.catalog.identical_potentials().zero_sum
    False
    """
    shape, sizes = _shape(2, agents, whole_number(actions, "actions"))
    table = scale * generator(seed).uniform(-1, 1, sizes)
    return TeamGame.from_potentials(shape, {(0, 1): table, (1, 0): table.T})


def potential_game(
    *, agents: int = 4, actions: int = 2, seed: int = 0, scale: Scalar = 1.0
) -> TeamGame:
    """One team alone, where Team-FP is log-linear learning.

    >>> jt.catalog.potential_game().joint_sizes
    (16,)
    """
    shape, sizes = _shape(1, agents, whole_number(actions, "actions"))
    return TeamGame.from_potentials(shape, {(0,): scale * generator(seed).uniform(-1, 1, sizes)})


def random_markov(
    *,
    teams: int = 2,
    agents: int = 2,
    actions: Unchecked = 2,
    states: int = 2,
    horizon: int = 10,
    seed: int = 0,
    scale: Scalar = 1.0,
) -> MarkovGame:
    """A zero-sum Markov game with random transitions; by default the paper's 2 v 2 (Markov).

    In each pair of teams, one gains a reward uniform in [0, scale], and the other `scale` less that.
    Transition rows are uniform on the simplex, and the first state is uniform.

    >>> game = jt.catalog.random_markov()
    >>> game.horizon, game.zero_sum
    (10, True)
    """
    shape, _ = _shape(teams, agents, actions)
    states = whole_number(states, "states")
    sizes, random = check_markov_size(shape, states), generator(seed)
    potentials: dict[tuple[int, ...], Numbers] = {}
    for m, n in itertools.combinations(range(len(shape)), 2):
        table = random.uniform(0, 1, (states, sizes[m], sizes[n]))
        potentials[m, n], potentials[n, m] = scale * table, scale * (1 - table.swapaxes(1, 2))
    if len(shape) == 1:
        potentials[0,] = scale * random.uniform(0, 1, (states, *sizes))
    transitions = random.dirichlet(np.ones(states), (states, *sizes))
    initial = np.full(states, 1 / states)
    return MarkovGame.from_potentials(
        shape, potentials, transitions=transitions, initial=initial, horizon=horizon
    )
