"""Smooth fictitious play, a baseline."""

from dataclasses import dataclass

from jax import Array

from jteamfp.learning import revision
from jteamfp.learning.protocol import Memory
from jteamfp.learning.schedules import value_at
from jteamfp.learning.smoothed import Smoothed
from jteamfp.learning.units import Team, units_of
from jteamfp.learning.view import Move, TeamView
from jteamfp.numerics.pytree import pytree
from jteamfp.numerics.random_stream import RandomStream


@pytree
@dataclass(frozen=True, kw_only=True)
class SmoothFP(Smoothed):
    """Smooth fictitious play: every agent revises at every step, and takes all others as independent.

        a_i ~ BR(phi(., the product of every other agent's empirical marginal))

    `tau` and `step_size` are as in `TeamFP`.

    >>> jt.SmoothFP(tau=0.05).tau
    0.05
    """

    def _check_wrapper(self, wrapper: str) -> None:
        raise ValueError(f"{wrapper} can't wrap SmoothFP; give it another rule, such as jt.TeamFP")

    def _draw(self, stream: RandomStream, team: Team) -> Array:
        return revision.draw_choices(stream, units_of(team), value_at(self.tau, stream.steps))

    def _move(self, noise: Array, state: Memory, view: TeamView) -> tuple[Move, Memory]:
        return view.choose_all(revision.best(view.against_marginals() + noise)), state
