"""Independent Team-Fictitious Play, in which the agents need nobody to tell them whose turn it is.

It is Team-FP, as `team_fp.py` describes it, with one change: each agent tosses its own coin to
decide whether it revises. `simulate` runs `IndependentRule`, in `learning/tuned.py`, which is a
quicker way to take the same step.
"""

from dataclasses import dataclass

import jax.numpy as jnp
from jax import Array

from jteamfp.games.checks import real_number
from jteamfp.learning.protocol import Memory
from jteamfp.learning.revision import all_play, draw_revisers, sample_response
from jteamfp.learning.rule import runs_as
from jteamfp.learning.schedules import value_at
from jteamfp.learning.smoothed import Smoothed
from jteamfp.learning.tuned import IndependentRule
from jteamfp.learning.view import View
from jteamfp.numerics.pytree import pytree
from jteamfp.numerics.types import Real


@runs_as(IndependentRule)
@pytree
@dataclass(frozen=True, kw_only=True)
class IndependentTeamFP(Smoothed):
    """Independent Team-FP: at each step, each agent revises with probability `delta`.

        a_i ~ (1 - delta) * [last action] + delta * BR(phi(., teammates' last actions, beliefs))
        belief <- belief + alpha_k * (joint action played - belief)

    `tau` and `step_size` are as in `TeamFP`, and `delta` is in (0, 1]. If agents who revise at once
    land on a forbidden joint action, the team stays where it was.

    From Dönmez, Arslantaş and Sayin, "Team-Fictitious Play for Reaching Team-Nash Equilibrium in
    Multi-team Games", Algorithm 1, in its independent form.

    The more often teammates revise at once, the further their limit is from Team-FP's:

    >>> game = jt.catalog.team_rps()
    >>> for delta in [0.1, 0.9]:
    ...     limit = jt.predicted_limit(game, jt.IndependentTeamFP(tau=0.1, delta=delta))
    ...     print(f"{limit.tng:.2f}")
    0.06
    0.18
    """

    delta: Real = 0.2

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "delta", real_number(self.delta, "delta", most=1))

    def step(self, key: Array, state: Memory, view: View) -> tuple[Array, Memory]:
        """Return what the team plays at this step, and the state, which is empty.

        It plays a joint action, or each agent's action in a network game or a crowd.
        """
        tau = value_at(self.tau, view.step)
        revising, shocks = draw_revisers(key, view, tau, self.delta)

        # Each agent answers its teammates' last actions, although they may be revising too.
        responses = sample_response(view.alternatives, shocks)
        choices = jnp.where(revising, responses, view.choices)
        return all_play(view, choices), state
