"""Team-FP for Markov games whose rewards and transitions are known: the paper's Algorithm 2.

In an episode, the stage rule plays at each visited state, with Q as its table of payoffs. Then the
Markov loop moves the beliefs there toward what was played, as in `team_fp.py`, with a step size
that goes by the visits to that stage and state. `ModelBasedUpdate.learn`, below, updates Q.
"""

from dataclasses import dataclass

import jax.numpy as jnp
from jax import Array

from jteamfp.learning.episodic import Episodic, Known, Patch, QUpdate, Rewards, Seen, updates_q_by
from jteamfp.numerics.average import Average
from jteamfp.numerics.pytree import pytree
from jteamfp.numerics.types import AnyArray, Real

# A state that was never visited counts as neglected after this many episodes, and one with n visits
# after (n + 1)^2 times as many. So a state is owed sqrt(episode) / 8 visits, a vanishing share.
PATIENCE = 64


class ModelBasedUpdate(QUpdate):
    """Moves Q, at every profile of a visited stage game, toward what the model expects."""

    plans = True
    revisits = True

    def usual_reward(self, rewards: Rewards) -> AnyArray:
        return rewards.mean

    def counters(self, profiles: int) -> int:
        return 1

    def step_scale(self, horizon: int) -> int:
        return 1

    def learn(self, q: Average, counts: Array, scale: Real, seen: Seen, known: Known) -> Patch:
        def worth_of_next_states(values: Array, visits: Array) -> Array:
            """Return the next states' values, with the ceiling at those that are neglected."""
            if self.learner.q_start is not None:
                return values
            due = PATIENCE * (visits + 1).astype(jnp.float32) ** 2
            is_neglected = due <= known.episode
            ceiling = known.ceiling.reshape((1,) * visits.ndim + (-1,))
            return jnp.where(is_neglected[..., None], ceiling, values)

        target = known.rewards + known.ahead(worth_of_next_states)

        visits = counts[0]
        beta = self.step_size(visits, scale)
        return Patch(first=0, delta=q.toward(target, beta), counts=counts + 1)


@updates_q_by(ModelBasedUpdate)
@pytree
@dataclass(frozen=True)
class ModelBased(Episodic):
    """Play `rule` on a Q table at each stage and state, and learn Q from the game's model.

    After an episode, at each stage h and state s that it visited, and for all actions a:

        target = r(s, a) + discount * E[v(s', h + 1) | s, a]
        Q(s, h, a) <- Q(s, h, a) + beta_c * (target - Q(s, h, a))

    Here c counts earlier visits, and v is Q at the team's last joint action and its beliefs.

    From Dönmez, Arslantaş and Sayin, "Team-Fictitious Play for Reaching Team-Nash Equilibrium in
    Multi-team Games", Algorithm 2. As printed there, with Q0 = 0 and the default step size, it is
    `per_agent=True, q_start=0`.

    A state that looks bad is never visited, and so goes on looking bad. So, unless `q_start` is
    given, a next state with under sqrt(episode) / 8 visits, rounded down, has the value of the
    largest reward at each remaining stage.

    With `horizon=None` there is one table for each state, updated after each stage, and v is the
    mean of Q under all the beliefs. By default Q0 is then what the largest reward is worth for
    ever, and beta_c is 10 H / (10 H + c), for H = 1 / (1 - discount).

    Args:
        rule: `TeamFP` or `IndependentTeamFP`. Its temperature goes by episode, and its step size by
            visits.
        per_agent: keep a Q for each agent, of its own reward, and not one of the team's potential.
        q_start: Q0; by default what the mean reward at each remaining stage is worth.
        q_step_size: beta_c, a number or schedule; by default 1 / (c + 1).

    >>> game = jt.catalog.random_markov(horizon=2)
    >>> ds = jt.simulate(game, jt.ModelBased(jt.TeamFP(tau=0.1)), steps=10_000, trials=2)
    >>> gap = ds["tng"].mean("trial")
    >>> bool(gap[-1] < gap[0] / 2)
    True
    """
