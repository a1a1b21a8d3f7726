"""Team-Fictitious Play: Algorithm 1 of Dönmez, Arslantaş and Sayin.

Everybody holds the same belief about each team: a weighted average of that team's past joint
actions. At each step k, all teams do this at once:

1. One of the team's agents is drawn uniformly. Its teammates repeat their last actions.
2. That agent works out the team's expected potential for each of its own actions, given its
   teammates' last actions and the beliefs about the other teams.
3. It plays a smoothed best response: each action has a chance in proportion to
   exp(potential / tau).
4. The belief about each team moves toward the joint action that the team played:

       belief <- belief + alpha_k * (one_hot(joint action) - belief)

`TeamFP.step`, below, is parts 1 to 3. Part 4 is the same for every rule, so the loop of each form
of game does it, once all teams have moved: see `forms/tables/loop.py`. The rule only supplies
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
        tau: the temperature: a number, a `Decay`, or a function of the step such as an Optax
            schedule.
        step_size: alpha_k, in the same forms; by default 1 / (k + 1). Beliefs are common, so all
            teams that have a step size need the same one.
        groups: agents that revise together as one: a group size, or lists of places in the team.

    >>> jt.TeamFP(tau=0.2, groups=[[0, 1], [2, 3]])
    TeamFP(tau=0.2, step_size=None, groups=((0, 1), (2, 3)))
    """

    groups: GivenGroups = field(default=None, metadata=STATIC)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "groups", as_groups(self.groups))

    def step(self, key: Array, state: Memory, view: View) -> tuple[Array, Memory]:
        """Return what the team plays at this step, and the state, which is empty.

        It plays a joint action, or each agent's action in a network game or a crowd.
        """
        tau = value_at(self.tau, view.step)

        # 1. Draw one agent, and for each of its actions a shock: tau times a Gumbel draw.
        agent, shocks = draw_reviser(key, view, tau, self.groups)

        # 2. What each of its actions is worth, given its teammates' last actions and the beliefs.
        potentials = agent.potentials

        # 3. The action with the largest potential plus shock is a smoothed best response.
        action = sample_response(potentials, shocks)
        return agent.plays(action), state
