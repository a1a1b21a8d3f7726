"""A team that doesn't learn."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from jax import Array

from jteamfp.games.checks import as_distribution, check_size, is_sequence
from jteamfp.learning.long_run import Unchanging
from jteamfp.learning.protocol import BuiltIn
from jteamfp.learning.units import Team
from jteamfp.learning.view import Move, TeamView
from jteamfp.numerics.pytree import is_traced, pytree
from jteamfp.numerics.random_stream import RandomStream, cumulative, pick, uniform
from jteamfp.numerics.types import Numbers


@pytree
@dataclass(frozen=True, eq=False)
class Stationary(BuiltIn):
    """A team that draws its joint action from a fixed strategy at every step.

    `strategy` is a vector over the team's joint actions; or one row an agent, who then play independently,
    which is the form for a network game; or `[stage, state, joint action]` in a Markov game.

    >>> jt.Stationary([0.25, 0.75]).strategy.tolist()
    [0.25, 0.75]
    """

    strategy: Numbers = None

    def __post_init__(self) -> None:
        strategy = self.strategy
        if strategy is None:
            raise ValueError(
                "Stationary is missing its strategy; give one, such as jt.Stationary([0.5, 0.5])"
            )
        if (
            isinstance(strategy, list | tuple)
            and strategy
            and not is_traced(strategy)
            and all(map(is_sequence, strategy))
        ):
            width = max(map(len, strategy))
            strategy = [[*row, *[0.0] * (width - len(row))] for row in strategy]
        object.__setattr__(self, "strategy", as_distribution(strategy, "the stationary strategy"))

    def init(self, view: Any) -> Array:
        """The strategy's running sums."""
        return cumulative(self._long_run(view.team_shape).law(None, view.stage_game))

    def _check(self, team: Team, steps: int) -> None:
        by_agent = len(team.actions), max(team.actions)
        shapes = (
            [(team.size,), by_agent, (*team.stage_shape, team.size)] if team.joint else [by_agent]
        )
        if self.strategy.shape not in shapes:
            raise ValueError(
                f"the stationary strategy has shape {self.strategy.shape}, but team {team.index} needs "
                f"{' or '.join(dict.fromkeys(map(str, shapes)))}; give a list of learners, one a team, if they differ"
            )
        if team.members and self.strategy.ndim == 2:
            check_size(
                team.size * sum(team.actions),
                "its law by counts",
                "give a vector over joint actions",
                2**30,
            )
        by_rows = self.strategy.ndim == 2 and not is_traced(self)
        if by_rows and any(np.any(row[count:]) for row, count in zip(self.strategy, team.actions)):
            raise ValueError(
                f"the stationary strategy uses an action that team {team.index}'s agent lacks; give it 0"
            )

    def _draw(self, stream: RandomStream, team: Team) -> Array:
        return uniform(stream.words(1)[0] if team.joint else stream.words(len(team.actions)))

    def _move(self, noise: Array, state: Array, view: TeamView) -> tuple[Move, Array]:
        drawn = pick(state, noise)
        return (drawn if view.team_shape.joint else view.choose_all(drawn)), state

    def _long_run(self, team: Team) -> Unchanging:
        return Unchanging(team, None, self.strategy)

    def _check_wrapper(self, wrapper: str) -> None:
        raise ValueError(
            f"{wrapper} can't wrap Stationary, which learns nothing; pass a stationary team bare"
        )
