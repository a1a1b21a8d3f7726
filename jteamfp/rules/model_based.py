"""Team-FP for Markov games whose rewards and transitions are known."""

from dataclasses import dataclass

import jax.numpy as jnp
from jax import Array

from jteamfp.learning.episodic import Episodic, Known, Patch, Rewards, Seen
from jteamfp.learning.schedules import value_at
from jteamfp.numerics.average import Average
from jteamfp.numerics.pytree import pytree

_PATIENCE = 64  # episodes before a state that was never visited counts as neglected


@pytree
@dataclass(frozen=True)
class ModelBased(Episodic):
    """Play `rule` on a Q table at each stage and state. After an episode, at each one visited, for all a:

        Q(s, h, a) <- Q(s, h, a) + beta_c * (r(s, a) + discount * E[v(s', h + 1) | s, a] - Q(s, h, a))

    Here c counts earlier visits, and v is Q at the team's last joint action and its beliefs. This is the
    paper's Algorithm 2; as printed, with Q0 = 0 and the default step size, it is `per_agent=True, q_start=0`.

    A state that looks bad is never visited, and so goes on looking bad. So, unless `q_start` is given, a next state
    with under sqrt(episode) / 8 visits, rounded down, has the value of the largest reward at each remaining stage.

    Args:
        rule: `TeamFP` or `IndependentTeamFP`. Its temperature goes by episode, and its step size by visits.
        per_agent: keep one Q an agent, of its own reward, rather than one of the team's potential.
        q_start: Q0; by default what the mean reward at each remaining stage is worth.
        q_step_size: beta_c, a number or schedule; by default 1 / (c + 1).

    >>> jt.ModelBased(jt.TeamFP(tau=0.2)).rule.tau
    0.2
    """

    _revisits = _plans = True

    def _usual_reward(self, rewards: Rewards) -> Array:
        return rewards.mean

    def _counters(self, profiles: int) -> int:
        return 1

    def _learn(self, q: Average, counts: Array, horizon: int, seen: Seen, known: Known) -> Patch:
        def worth(values: Array, visits: Array) -> Array:
            neglected = _PATIENCE * (visits + 1).astype(jnp.float32) ** 2 <= known.episode
            ceiling = known.ceiling.reshape(*(1,) * visits.ndim, -1)
            return (
                values
                if self.q_start is not None
                else jnp.where(neglected[..., None], ceiling, values)
            )

        target = known.rewards + known.ahead(worth)
        visits = counts[0]
        step = (
            1 / (visits + 1).astype("float32")
            if self.q_step_size is None
            else value_at(self.q_step_size, visits)
        )
        return Patch(0, q.toward(target, step), counts + 1)
