"""Games and a rule that several tests share, which also lets them share compilations."""

import dataclasses
from concurrent.futures import Executor, Future

import jax
import numpy as np

import jteamfp as jt

UNEVEN = [[2, 3], [4], [2, 2]]


def duel(table):
    return jt.TeamGame.from_potentials(
        [[n] for n in np.shape(table)], {(0, 1): table, (1, 0): -np.transpose(table)}
    )


def uneven(seed=0, **options):
    """Three uneven teams, zero-sum only overall."""
    return jt.catalog.random_zero_sum(actions=UNEVEN, seed=seed, transfers=True, **options)


def small(seed=0):
    return jt.catalog.random_zero_sum(agents=2, seed=seed)


def markov(seed=0):
    return jt.catalog.random_markov(horizon=3, seed=seed)


def ring(seed=0):
    return jt.catalog.ring(agents=4, seed=seed)


def shifted(game, by):
    potentials = {key: table + by for key, table in game.potentials.items()}
    return jt.TeamGame.from_potentials(game.actions, potentials)


def random_network(seed, actions=((2, 3, 2), (3, 2), (2, 1, 2)), factors=8):
    random, counts = np.random.default_rng(seed), [n for team in actions for n in team]
    teams = [m for m, team in enumerate(actions) for _ in team]
    found = []
    for _ in range(factors):
        winner, loser = random.permutation(len(actions))[:2]
        agents = random.permutation([i for i, m in enumerate(teams) if m in (winner, loser)])[
            : random.integers(1, 5)
        ]
        table = random.uniform(-1, 1, [counts[i] for i in agents])
        found.append(jt.Factor(winner=winner, loser=loser, agents=agents, table=table))
    return jt.NetworkGame.from_factors(actions, found)


def random_strategies(game, seed=0):
    lead = (game.horizon, len(game.initial)) if isinstance(game, jt.MarkovGame) else None
    random = np.random.default_rng(seed)
    return [random.dirichlet(np.ones(size), lead) for size in game.joint_sizes]


def kinds():
    """One game of each kind, with a learner for it."""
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
        self.fails_after, self.tasks, self.work = fails_after, 0, 0

    def submit(self, function, task):
        future = Future()
        if self.tasks == self.fails_after:
            future.set_exception(RuntimeError("the worker broke"))
        else:
            self.tasks, self.work = (
                self.tasks + 1,
                self.work + len(task.cells.key) * len(task.steps),
            )
            future.set_result(function(task))
        return future
