"""Team-FP with binary log-linear learning: the revising agent weighs only one trial action.

`simulate` runs `BinaryRule`, in `learning/tuned.py`, which is a quicker way to take the same step.
"""

from dataclasses import dataclass, field
from typing import Any

import jax.numpy as jnp
from jax import Array

from jteamfp.learning.moves import as_moves
from jteamfp.learning.protocol import Memory
from jteamfp.learning.revision import draw_trial
from jteamfp.learning.rule import runs_as
from jteamfp.learning.schedules import value_at
from jteamfp.learning.smoothed import Smoothed
from jteamfp.learning.tuned import BinaryRule
from jteamfp.learning.view import View
from jteamfp.numerics.pytree import STATIC, pytree


@runs_as(BinaryRule)
@pytree
@dataclass(frozen=True, kw_only=True)
class BinaryTeamFP(Smoothed):
    """Binary Team-FP: one uniformly drawn agent compares its action with one trial action.

        trial ~ each neighbour of its action with probability 1 / d, and otherwise its action
        it takes the trial with probability sigmoid((phi(trial) - phi(action)) / tau)

    Here d is the largest number of neighbours that any of the agent's actions has. The potential
    phi is taken given the teammates' last actions and the beliefs, which move as in `TeamFP`.
    The team's long-run law is Team-FP's, and so is the limit. A forbidden trial is declined, so
    forbidden actions slow the team down, but leave it the limit of the game without them.

    The revision is from Marden and Shamma, "Revisiting log-linear learning: Asynchrony,
    completeness and payoff-based implementation" (2012).

    Args:
        tau: the temperature, as in `TeamFP`.
        step_size: the beliefs' step size, as in `TeamFP`.
        moves: which actions are one step apart; by default, all are. It is a symmetric, connected
            matrix `[action, action]` or a NetworkX graph; or a list with one of those for each of
            the team's agents. A graph's nodes, and a DataFrame's labels, are the actions' names or
            numbers. If the actions have no names, any other nodes go in the graph's own order.

    Two robots walk along a corridor of four cells. Each would like to be at the far end:

    >>> import networkx as nx
    >>> game = jt.TeamGame.from_potentials([[4, 4]], {(0,): np.add.outer(range(4), range(4))})
    >>> rule = jt.BinaryTeamFP(tau=0.1, moves=nx.path_graph(4))
    >>> ds = jt.simulate(game, rule, steps=10_000, trials=1)
    >>> ds["marginal"].argmax("choice").values
    array([[3, 3]])
    """

    moves: Any = field(default=None, metadata=STATIC)  # an array or a graph of any library

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "moves", as_moves(self.moves))

    def step(self, key: Array, state: Memory, view: View) -> tuple[Array, Memory]:
        """Return what the team plays at this step, and the state, which is empty."""
        tau = value_at(self.tau, view.step)

        # 1. Draw one agent, its trial action, and a threshold: tau times a logistic draw.
        agent, trial, threshold = draw_trial(key, view, tau, self.moves)

        # 2. What it would gain, given its teammates' last actions and the beliefs.
        gain = agent.potentials[trial] - agent.potentials[agent.last_action]

        # 3. A gain beats the threshold with probability sigmoid(gain / tau).
        action = jnp.where(gain > threshold, trial, agent.last_action)
        return agent.plays(action), state
