"""Team-Fictitious Play: Algorithm 1 of Dönmez, Arslantaş and Sayin.

A team's *joint action* is one action for each of its agents. Its *potential*, phi, is one payoff
that stands for all of theirs: an agent who changes its action alone gains what the potential gains.

Everybody holds the same *belief* about each team, which is a weighted average of that team's past
joint actions. At first the beliefs are uniform and the last actions are random, unless a `Start`
says otherwise. At each step k, all teams do this at once:

1. One of the team's agents is drawn uniformly. Its teammates repeat their last actions.
2. That agent works out the team's expected potential for each of its own actions, given its
   teammates' last actions and the beliefs about the other teams.
3. It plays a smoothed best response: each action has a chance in proportion to
   exp(potential / tau).
4. The belief about each team moves toward the joint action that the team played:

       belief <- belief + alpha_k * (one_hot(joint action) - belief)

   With the default step size, alpha_k = 1 / (k + 1), the belief is the share of the steps so far in
   which the team played each joint action.

Here is the whole algorithm in NumPy. Two teams each have two agents with two actions, and team 0
wins `table[its joint action, team 1's]` from team 1:

>>> random = np.random.default_rng(0)
>>> table = random.uniform(-1, 1, (4, 4))
>>> tables = [table, -table.T]
>>> tau = 0.5
>>> actions = np.zeros((2, 2), int)  # [team, agent]
>>> beliefs = np.full((2, 4), 1 / 4)  # [team, joint action]
>>> for k in range(10_000):
...     for team, other in [(0, 1), (1, 0)]:
...         agent = random.integers(2)  # part 1
...         potentials = (tables[team] @ beliefs[other]).reshape(2, 2)  # part 2
...         teammate = 1 - agent  # who repeats its last action
...         own_potentials = potentials.take(actions[team, teammate], axis=teammate)
...         weights = np.exp(own_potentials / tau)  # part 3
...         actions[team, agent] = random.choice(2, p=weights / weights.sum())
...     played = np.eye(4)[2 * actions[:, 0] + actions[:, 1]]
...     beliefs += (played - beliefs) / (k + 1)  # part 4

The beliefs approach the logit equilibrium, in which each team as a whole plays a smoothed best
response. That is a Team-Nash equilibrium to within a multiple of tau.

>>> game = jt.TeamGame.from_potentials([[2, 2], [2, 2]], {(0, 1): table, (1, 0): -table.T})
>>> np.allclose(beliefs, jt.logit_equilibrium(game, tau).strategies, atol=0.05)
True

`TeamFP.step`, below, is parts 1 to 3 for any game. Part 4 is the same for every rule, so the loop
does it once all teams have moved: see `play` in `forms/plain/loop.py`. The rule only supplies
alpha_k, as its `step_size`.

`simulate` runs `TeamFPRule`, in `learning/tuned.py`, which is a quicker way to take the same step.
"""

from dataclasses import dataclass, field

from jax import Array

from jteamfp.learning.protocol import Memory
from jteamfp.learning.revision import draw_reviser, sample_response
from jteamfp.learning.rule import runs_as
from jteamfp.learning.schedules import value_at
from jteamfp.learning.smoothed import Smoothed
from jteamfp.learning.tuned import TeamFPRule
from jteamfp.learning.units import GivenGroups, as_groups
from jteamfp.learning.view import View
from jteamfp.numerics.pytree import STATIC, pytree


@runs_as(TeamFPRule)
@pytree
@dataclass(frozen=True, kw_only=True)
class TeamFP(Smoothed):
    """Team-FP: at each step, one uniformly drawn agent i of the team revises.

        a_i ~ BR(phi(., teammates' last actions, beliefs about the other teams))
        belief <- belief + alpha_k * (joint action played - belief)

    BR is `smoothed_best_response`, over the actions that keep the team's joint action allowed.

    From Dönmez, Arslantaş and Sayin, "Team-Fictitious Play for Reaching Team-Nash Equilibrium in
    Multi-team Games", Algorithm 1.

    Args:
        tau: the temperature, by default 0.1. It is a number, a `Decay`, or a function of the step
            such as an Optax schedule.
        step_size: alpha_k, in the same forms; by default 1 / (k + 1). Beliefs are common, so all
            teams that have a step size need the same one.
        groups: agents that revise together as one: a group size, or lists of places in the team.

    Two agents earn 2 if both play 0, and 1 if both play 1. Alone, neither dares to leave (1, 1).
    As a group, they do:

    >>> game = jt.TeamGame.from_potentials([[2, 2]], {(0,): [2, 0, 0, 1]})
    >>> start = jt.Start(actions=[[1, 1]])
    >>> for rule in [jt.TeamFP(tau=0.02), jt.TeamFP(tau=0.02, groups=2)]:
    ...     ds = jt.simulate(game, rule, steps=1000, trials=1, start=start)
    ...     print(ds["strategy"].values[0, 0].round(2))
    [0. 0. 0. 1.]
    [1. 0. 0. 0.]
    """

    groups: GivenGroups = field(default=None, metadata=STATIC)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "groups", as_groups(self.groups))

    def step(self, key: Array, state: Memory, view: View) -> tuple[Array, Memory]:
        """Return what the team plays at this step, and the state, which is empty.

        It plays a joint action, or each agent's action in a network game or a crowd. `simulate`
        runs this class by its tuned path, but calls the `step` of a subclass that has its own.
        """
        tau = value_at(self.tau, view.step)

        # 1. Draw one agent, and shocks for its actions, which act as tau times Gumbel draws.
        agent, shocks = draw_reviser(key, view, tau, self.groups)

        # 2. What each of its actions is worth, given its teammates' last actions and the beliefs.
        # This is the agent's row of `view.alternatives`.
        potentials = agent.potentials

        # 3. The action with the largest potential plus shock is a smoothed best response.
        action = sample_response(potentials, shocks)
        return agent.plays(action), state
