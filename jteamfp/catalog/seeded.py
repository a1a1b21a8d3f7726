"""Seeded random games with dense tables."""

import itertools
from collections.abc import Sequence

import numpy as np

from jteamfp.catalog.building import generator
from jteamfp.forms.markov.game import MarkovGame
from jteamfp.forms.markov.given import check_markov_size
from jteamfp.forms.tables.game import TeamGame
from jteamfp.forms.tables.given import Potentials, check_dense_size
from jteamfp.games.checks import is_sequence, whole_number
from jteamfp.games.crowds import Member
from jteamfp.games.teams import Actions, as_actions, as_plain_actions, check_joint_sizes
from jteamfp.numerics.types import AnyArray, Real


def random_zero_sum(
    *,
    teams: int = 2,
    agents: int = 4,
    actions: int | Sequence[Sequence[Member]] = 2,
    seed: int = 0,
    scale: Real = 1.0,
    transfers: bool = False,
) -> TeamGame:
    """A zero-sum game, uniform in [-scale, scale]; by default the paper's 2 teams of 4.

    `actions` is each agent's number of actions, or the whole shape, as in the example.
    With `transfers`, each of three or more teams gains a term of its own actions against the next
    team, which the team before it pays. Then no pair's potentials cancel, and the game is zero-sum
    only overall.

    >>> jt.catalog.random_zero_sum(actions=[[2, 3], [4], [2, 2]], transfers=True).zero_sum
    True
    """
    shape = _shape(teams, agents, actions)
    sizes = check_joint_sizes(shape)
    random = generator(seed)
    teams = len(shape)
    if teams < 2 or (transfers and teams < 3):
        raise ValueError(
            "a zero-sum game needs 2 teams, and 3 with transfers; potential_game has one team"
        )

    tables = {}
    for team, other in itertools.combinations(range(teams), 2):
        tables[team, other] = random.uniform(-1, 1, (sizes[team], sizes[other]))
        tables[other, team] = -tables[team, other].T
    if transfers:
        for team in range(teams):
            next_team = (team + 1) % teams
            previous_team = (team - 1) % teams
            transfer = random.uniform(-0.5, 0.5, sizes[team])
            tables[team, next_team] += transfer[:, None]
            tables[previous_team, team] -= transfer[None, :]
    potentials: Potentials = {pair: scale * table for pair, table in tables.items()}
    return TeamGame.from_potentials(shape, potentials)


def two_by_n(*, agents: int = 3, actions: int = 2, seed: int = 0, scale: Real = 1.0) -> TeamGame:
    """The paper's 2xN general-sum game: one binary agent against a team, with unrelated potentials.

    >>> game = jt.catalog.two_by_n()
    >>> game.joint_sizes, game.zero_sum
    ((2, 8), False)
    """
    team = _shape(1, agents, actions)[0]
    shape = _shape(2, agents, [[2], team])
    sizes = check_joint_sizes(shape)
    tables = scale * generator(seed).uniform(-1, 1, (2, *sizes))
    return TeamGame.from_potentials(shape, {(0, 1): tables[0], (1, 0): tables[1].T})


def identical_potentials(
    *, agents: int = 4, actions: int = 2, seed: int = 0, scale: Real = 1.0
) -> TeamGame:
    """Two teams that share one potential, uniform in [-scale, scale].

    >>> jt.catalog.identical_potentials().zero_sum
    False
    """
    shape = _shape(2, agents, whole_number(actions, "actions"))
    table = scale * generator(seed).uniform(-1, 1, check_joint_sizes(shape))
    return TeamGame.from_potentials(shape, {(0, 1): table, (1, 0): table.T})


def potential_game(
    *, agents: int = 4, actions: int = 2, seed: int = 0, scale: Real = 1.0
) -> TeamGame:
    """One team alone, where Team-FP is log-linear learning.

    >>> jt.catalog.potential_game().joint_sizes
    (16,)
    """
    shape = _shape(1, agents, whole_number(actions, "actions"))
    potential = scale * generator(seed).uniform(-1, 1, check_joint_sizes(shape))
    return TeamGame.from_potentials(shape, {(0,): potential})


def random_markov(
    *,
    teams: int = 2,
    agents: int = 2,
    actions: int | Sequence[Sequence[int]] = 2,
    states: int = 2,
    horizon: int | None = 10,
    discount: Real = 1.0,
    seed: int = 0,
    scale: Real = 1.0,
) -> MarkovGame:
    """A zero-sum Markov game with random transitions; by default the paper's 2 v 2 (Markov).

    In each pair of teams, one gains a reward uniform in [0, scale], and the other `scale` less
    that. Transition rows are uniform on the simplex, and the first state is uniform.

    >>> game = jt.catalog.random_markov()
    >>> game.horizon, game.zero_sum
    (10, True)
    """
    shape = as_plain_actions(_shape(teams, agents, actions), "a MarkovGame")
    states = whole_number(states, "states")
    sizes = check_markov_size(shape, states)
    random = generator(seed)

    potentials: dict[tuple[int, ...], AnyArray] = {}
    for team, other in itertools.combinations(range(len(shape)), 2):
        table = random.uniform(0, 1, (states, sizes[team], sizes[other]))
        potentials[team, other] = scale * table
        potentials[other, team] = scale * (1 - table.swapaxes(1, 2))
    if len(shape) == 1:
        potentials[(0,)] = scale * random.uniform(0, 1, (states, *sizes))
    transitions = random.dirichlet(np.ones(states), (states, *sizes))
    initial = np.full(states, 1 / states)
    return MarkovGame.from_potentials(
        shape,
        potentials,
        transitions=transitions,
        initial=initial,
        horizon=horizon,
        discount=discount,
    )


def _shape(teams: object, agents: object, actions: object) -> Actions:
    """Return each team's list of agents, refused if the game's tables would be too large.

    `actions` is that whole list, or else the number of actions of each of `teams` x `agents`.
    """
    if not is_sequence(actions):
        team = [actions] * whole_number(agents, "agents", 1, 10**4)
        actions = [team] * whole_number(teams, "teams", 1, 1000)
    shape = as_actions(actions)
    check_dense_size(shape)
    return shape
