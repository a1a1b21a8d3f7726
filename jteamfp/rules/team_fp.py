"""Team-Fictitious Play."""

from dataclasses import dataclass, field

from jteamfp.learning import revision
from jteamfp.learning.long_run import OneAtATime
from jteamfp.learning.protocol import Memory
from jteamfp.learning.schedules import value_at
from jteamfp.learning.smoothed import Smoothed
from jteamfp.learning.units import Team, as_groups, units_of
from jteamfp.learning.view import Move, TeamView
from jteamfp.numerics.pytree import STATIC, pytree
from jteamfp.numerics.random_stream import RandomStream
from jteamfp.numerics.types import Unchecked


@pytree
@dataclass(frozen=True, kw_only=True)
class TeamFP(Smoothed):
    """Team-FP: at each step, one uniformly drawn agent i of the team revises.

        a_i ~ BR(phi(., teammates' last actions, beliefs about the other teams))
        belief <- belief + alpha_k * (joint action played - belief)

    From Dönmez, Arslantaş and Sayin, "Team-Fictitious Play for Reaching Team-Nash Equilibrium in Multi-team
    Games", Algorithm 1.

    Args:
        tau: the temperature: a number, a `Decay`, or a function of the step such as an Optax schedule.
        step_size: alpha_k, in the same forms; by default 1 / (k + 1). Beliefs are common, so all teams that
            have a step size need the same one.
        groups: agents that revise together as one: a group size, or lists of places in the team.

    >>> jt.TeamFP(tau=0.2, groups=[[0, 1], [2, 3]])
    TeamFP(tau=0.2, step_size=None, groups=((0, 1), (2, 3)))
    """

    groups: Unchecked = field(default=None, metadata=STATIC)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "groups", as_groups(self.groups))

    def _check(self, team: Team, steps: int) -> None:
        super()._check(team, steps)
        units_of(team, self.groups)

    def _draw(self, stream: RandomStream, team: Team) -> revision.Noise:
        return revision.draw_one(
            stream, units_of(team, self.groups), value_at(self.tau, stream.steps)
        )

    def _move(self, noise: revision.Noise, state: Memory, view: TeamView) -> tuple[Move, Memory]:
        return revision.revise_one(noise, view, units_of(view.team_shape, self.groups)), state

    def _long_run(self, team: Team) -> OneAtATime:
        return OneAtATime(team, self.tau, self.groups)
