"""Games and a rule that several tests share, which also lets them share compilations."""

import dataclasses
from concurrent.futures import Executor, Future

import jax
import numpy as np

import jteamfp as jt

UNEVEN = [[2, 3], [4], [2, 2]]


def duel(table):
    """Return the zero-sum game of two lone agents, in which the first wins `table`."""
    actions = [[count] for count in np.shape(table)]
    return jt.TeamGame.from_potentials(actions, {(0, 1): table, (1, 0): -np.transpose(table)})


def uneven(seed=0, **options):
    """Return a game of three uneven teams that is zero-sum only overall."""
    return jt.catalog.random_zero_sum(actions=UNEVEN, seed=seed, transfers=True, **options)


def small(seed=0):
    return jt.catalog.random_zero_sum(agents=2, seed=seed)


def markov(seed=0):
    return jt.catalog.random_markov(horizon=3, seed=seed)


def ring(seed=0):
    return jt.catalog.ring(agents=4, seed=seed)


def shifted(game, by):
    """Return the game with a constant added to every table."""
    potentials = {teams: table + by for teams, table in game.potentials.items()}
    return jt.TeamGame.from_potentials(game.actions, potentials)


def random_network(seed, actions=((2, 3, 2), (3, 2), (2, 1, 2)), factors=8):
    """Return a network whose factors each join up to four agents of two random teams."""
    random = np.random.default_rng(seed)
    action_counts = np.concatenate(actions)
    team_of_agent = np.repeat(np.arange(len(actions)), [len(team) for team in actions])
    found = []
    for _ in range(factors):
        winner, loser = random.permutation(len(actions))[:2]
        candidates = np.flatnonzero(np.isin(team_of_agent, [winner, loser]))
        agents = random.permutation(candidates)[: random.integers(1, 5)]
        table = random.uniform(-1, 1, action_counts[agents])
        found.append(jt.Factor(winner=winner, loser=loser, agents=agents, table=table))
    return jt.NetworkGame.from_factors(actions, found)


def random_strategies(game, seed=0):
    stage_shape = None
    if isinstance(game, jt.MarkovGame):
        stage_shape = (game.horizon, len(game.initial))
    random = np.random.default_rng(seed)
    return [random.dirichlet(np.ones(size), stage_shape) for size in game.joint_sizes]


def kinds():
    """Return one game of each kind, with a learner for it."""
    rule = jt.TeamFP(tau=0.2)
    return {
        "dense": (small(), rule),
        "markov": (markov(), jt.ModelFree(rule)),
        "network": (ring(), rule),
    }


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Logit:
    """A user's rule: the whole team takes a smoothed response, and counts its steps."""

    heat: float = 0.2

    def init(self, view):
        return 0

    def step(self, key, state, view):
        return jax.random.categorical(key, view.payoffs / self.heat), state + 1


class Inline(Executor):
    """Runs each task at once, counts the trial-steps done, and fails from some task on."""

    def __init__(self, fails_after=None):
        self.fails_after = fails_after
        self.tasks = 0
        self.work = 0

    def submit(self, function, task):
        future = Future()
        if self.tasks == self.fails_after:
            future.set_exception(RuntimeError("the worker broke"))
            return future
        self.tasks += 1
        self.work += task.width * len(task.steps)
        future.set_result(function(task))
        return future
