"""Team-FP for Markov games that are learnt from trajectories alone."""

from dataclasses import dataclass

import jax.numpy as jnp
from jax import Array

from jteamfp.learning.episodic import Episodic, Known, Patch, Rewards, Seen
from jteamfp.learning.schedules import value_at
from jteamfp.numerics.average import Average
from jteamfp.numerics.indexing import at
from jteamfp.numerics.pytree import pytree


@pytree
@dataclass(frozen=True)
class ModelFree(Episodic):
    """Play `rule` on a Q table at each stage and state. After an episode, at each (s, h, a) played:

        Q(s, h, a) <- Q(s, h, a) + beta_c * (reward + discount * v(next state, h + 1) - Q(s, h, a))

    Here c counts earlier plays of (s, h, a), and v is Q at the team's joint action and its beliefs. This is
    the paper's Algorithm 3. As printed, with Q0 = 0 and the default step size, it is
    `per_agent=True, q_start=0, q_step_size=jt.Decay()`, which stops exploring; the defaults don't.

    Args:
        rule: `TeamFP` or `IndependentTeamFP`. Its temperature goes by episode, and its step size by visits.
        per_agent: keep one Q an agent, of its own reward, rather than one of the team's potential.
        q_start: Q0; by default optimistic: what the largest reward at each remaining stage is worth.
        q_step_size: beta_c, a number or schedule; by default (H + 1) / (H + 1 + c).

    >>> printed = jt.ModelFree(jt.TeamFP(), per_agent=True, q_start=0, q_step_size=jt.Decay())
    >>> printed.q_start
    0.0
    """

    def _usual_reward(self, rewards: Rewards) -> Array:
        return rewards.largest

    def _counters(self, profiles: int) -> int:
        return profiles

    def _learn(self, q: Average, counts: Array, horizon: int, seen: Seen, known: Known) -> Patch:
        visits, played = at(counts, seen.played), Average(*(at(part, seen.played, 1) for part in q))
        if self.q_step_size is None:
            step = (horizon + 1) / (horizon + 1 + visits).astype(jnp.float32)
        else:
            step = value_at(self.q_step_size, visits)
        return Patch(
            seen.played,
            played.toward(seen.reward + seen.next_value, step)[:, None],
            visits[None] + 1,
        )
