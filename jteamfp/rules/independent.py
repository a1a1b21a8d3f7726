"""Independent Team-Fictitious Play."""

from dataclasses import dataclass

from jteamfp.games.checks import real_number
from jteamfp.learning import revision
from jteamfp.learning.long_run import EachAtOnce
from jteamfp.learning.protocol import Memory
from jteamfp.learning.schedules import value_at
from jteamfp.learning.smoothed import Smoothed
from jteamfp.learning.units import Team, units_of
from jteamfp.learning.view import Move, TeamView
from jteamfp.numerics.pytree import pytree
from jteamfp.numerics.random_stream import RandomStream
from jteamfp.numerics.types import Scalar


@pytree
@dataclass(frozen=True, kw_only=True)
class IndependentTeamFP(Smoothed):
    """Independent Team-FP: each agent revises with probability `delta`, with no one to take turns by.

        a_i ~ (1 - delta) * [last action] + delta * BR(phi(., teammates' last actions, beliefs))

    `tau` and `step_size` are as in `TeamFP`, and `delta` is in (0, 1].

    >>> jt.IndependentTeamFP(tau=0.1, delta=0.5).delta
    0.5
    """

    delta: Scalar = 0.2

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "delta", real_number(self.delta, "delta", 1))

    def _is_sound(self, state: Memory) -> Scalar:
        return super()._is_sound(state) & (self.delta > 0) & (self.delta <= 1)

    def _draw(self, stream: RandomStream, team: Team) -> revision.Noise:
        return revision.draw_each(
            stream, units_of(team), value_at(self.tau, stream.steps), self.delta
        )

    def _move(self, noise: revision.Noise, state: Memory, view: TeamView) -> tuple[Move, Memory]:
        return revision.revise_each(noise, view, units_of(view.team_shape)), state

    def _long_run(self, team: Team) -> EachAtOnce:
        return EachAtOnce(team, self.tau, self.delta)
