"""How the Markov loop numbers things.

A *stage game* is a stage and a state, numbered `stage * states + state`. A *profile* is all teams'
joint actions as one index, in C order. A game with no last stage has one stage game for each state,
and so is laid out as if it had one stage.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from jax import Array

from jteamfp.learning.units import Team
from jteamfp.numerics.indexing import spans, strides


class Layout(NamedTuple):
    """The sizes of a Markov game with these teams."""

    teams: tuple[Team, ...]

    @property
    def stage_shape(self) -> tuple[int, ...]:
        """`(stages, states)`, or with no last stage `(states,)`."""
        return self.teams[0].stage_shape

    @property
    def is_endless(self) -> bool:
        """Whether the game has no last stage."""
        return len(self.stage_shape) == 1

    @property
    def horizon(self) -> int:
        """The number of stages that have stage games of their own."""
        return 1 if self.is_endless else self.stage_shape[0]

    @property
    def states(self) -> int:
        """The number of states."""
        return self.stage_shape[-1]

    @property
    def stage_games(self) -> int:
        """The number of stage games."""
        return self.horizon * self.states

    @property
    def sizes(self) -> list[int]:
        """Each team's number of joint actions."""
        return [team.size for team in self.teams]

    @property
    def profiles(self) -> int:
        """The number of profiles."""
        return math.prod(self.sizes)

    def stage_game(self, stage: Array, state: Array) -> Array:
        """Return the number of a stage game."""
        return stage * self.states + state

    def profile(self, actions: Sequence[Array] | Array) -> Array:
        """Return the profile that one joint action of each team makes."""
        shares = [actions[team] * stride for team, stride in enumerate(strides(self.sizes))]
        return sum(shares[1:], start=shares[0])

    def by_team(self, beliefs: Array) -> list[Array]:
        """Return each team's part of beliefs that lie end to end along their last axis."""
        return [beliefs[..., span] for span in spans(self.sizes)]
