"""Smooth fictitious play, a baseline in which an agent treats teammates as it treats opponents.

`simulate` runs `SmoothFPRule`, in `learning/tuned.py`, a quicker way to take the same step.
"""

from dataclasses import dataclass

from jax import Array

from jteamfp.learning.protocol import Memory
from jteamfp.learning.revision import against_marginals, all_play, draw_shocks, sample_response
from jteamfp.learning.rule import runs_as
from jteamfp.learning.schedules import value_at
from jteamfp.learning.smoothed import Smoothed
from jteamfp.learning.tuned import SmoothFPRule
from jteamfp.learning.view import View
from jteamfp.numerics.pytree import pytree


@runs_as(SmoothFPRule)
@pytree
@dataclass(frozen=True, kw_only=True)
class SmoothFP(Smoothed):
    """Smooth fictitious play: every agent revises at every step, and takes others as independent.

        a_i ~ BR(phi(., the product of every other agent's empirical marginal))
        marginal_i <- marginal_i + alpha_k * (a_i - marginal_i)

    `tau` and `step_size` are as in `TeamFP`. Where joint actions are forbidden, the product is
    conditioned on those that are allowed, and an agent picks only what is allowed beside its
    teammates' last actions. If the agents still land on a forbidden one, the team stays.

    From Fudenberg and Levine, "The Theory of Learning in Games" (1998). It is the baseline that the
    Team-FP paper calls SFP.

    >>> ds = jt.simulate(jt.catalog.oneill(), jt.SmoothFP(tau=0.05), steps=10_000, trials=2)
    >>> bool((ds["tng"][:, -1] < 0.1).all())  # uniform play has a gap of 0.5
    True
    """

    def step(self, key: Array, state: Memory, view: View) -> tuple[Array, Memory]:
        """Return the team's joint action, or each agent's in a network, and the empty state."""
        tau = value_at(self.tau, view.step)
        potentials = against_marginals(view)
        choices = sample_response(potentials, draw_shocks(key, view, tau))
        return all_play(view, choices), state
