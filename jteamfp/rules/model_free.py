"""Team-FP for Markov games that are learnt from trajectories alone: the paper's Algorithm 3.

In an episode, the stage rule plays at each visited state, with Q as its table of payoffs. Then the
Markov loop moves the beliefs there toward what was played, as in `team_fp.py`, with a step size
that goes by the visits to that stage and state. `ModelFreeUpdate.learn`, below, updates Q.
"""

from dataclasses import dataclass

from jax import Array

from jteamfp.learning.episodic import Episodic, Known, Patch, QUpdate, Rewards, Seen, updates_q_by
from jteamfp.numerics.average import Average
from jteamfp.numerics.indexing import at
from jteamfp.numerics.pytree import pytree
from jteamfp.numerics.types import AnyArray, Real


class ModelFreeUpdate(QUpdate):
    """Moves Q, at the profile that was played, toward what followed it."""

    plans = False
    revisits = False

    def usual_reward(self, rewards: Rewards) -> AnyArray:
        return rewards.largest

    def counters(self, profiles: int) -> int:
        return profiles

    def step_scale(self, horizon: int) -> int:
        return horizon + 1

    def learn(self, q: Average, counts: Array, scale: Real, seen: Seen, known: Known) -> Patch:
        plays = at(counts, seen.played)
        entry = Average(at(q.base, seen.played, axis=1), at(q.delta, seen.played, axis=1))

        beta = self.step_size(plays, scale)
        target = seen.reward + seen.next_value
        delta = entry.toward(target, beta)
        return Patch(first=seen.played, delta=delta[:, None], counts=plays[None] + 1)


@updates_q_by(ModelFreeUpdate)
@pytree
@dataclass(frozen=True)
class ModelFree(Episodic):
    """Play `rule` on a Q table at each stage and state, and learn Q from what happens.

    After an episode, at each state s, stage h and actions a that it played:

        target = reward + discount * v(next state, h + 1)
        Q(s, h, a) <- Q(s, h, a) + beta_c * (target - Q(s, h, a))

    Here c counts earlier plays of (s, h, a), and v is Q at the team's joint action and its beliefs.

    From Dönmez, Arslantaş and Sayin, "Team-Fictitious Play for Reaching Team-Nash Equilibrium in
    Multi-team Games", Algorithm 3. As printed there, with Q0 = 0 and the default step size, it is
    `per_agent=True, q_start=0, q_step_size=jt.Decay()`, which stops exploring; the defaults don't.

    With `horizon=None` there is one table for each state, updated after each stage, and v is the
    mean of Q under all the beliefs. By default beta_c is then 10 H / (10 H + c), for
    H = 1 / (1 - discount).

    Args:
        rule: `TeamFP` or `IndependentTeamFP`. Its temperature goes by episode, and its step size by
            visits.
        per_agent: keep a Q for each agent, of its own reward, and not one of the team's potential.
        q_start: Q0; by default optimistic: what the largest reward at each remaining stage is
            worth.
        q_step_size: beta_c, a number or schedule; by default (H + 1) / (H + 1 + c), for horizon H.

    >>> game = jt.catalog.random_markov(horizon=2)
    >>> ds = jt.simulate(game, jt.ModelFree(jt.TeamFP(tau=0.1)), steps=10_000, trials=2)
    >>> gap = ds["tng"].mean("trial")
    >>> bool(gap[-1] < gap[0] / 2)
    True
    """
