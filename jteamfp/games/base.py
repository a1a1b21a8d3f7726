"""What every kind of game has: its teams, their agents' actions, and the names of all three."""

# isort: skip_file

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import jax
import numpy as np

from jteamfp.games.checks import as_distribution
from jteamfp.games.crowds import agents_of, joint_name, joint_size, uniform_strategy
from jteamfp.games.crowds import joint_marginals  # noqa: F401  MOVED
from jteamfp.games.magnitudes import has_cliff
from jteamfp.games.names import GameNames, checked_names
from jteamfp.games.names import Names  # noqa: F401  MOVED
from jteamfp.games.teams import Actions  # noqa: F401  MOVED
from jteamfp.games.teams import agents_by_team  # noqa: F401  MOVED
from jteamfp.games.teams import as_actions  # noqa: F401  MOVED
from jteamfp.games.teams import check_joint_sizes  # noqa: F401  MOVED
from jteamfp.games.teams import forms_that_fit  # noqa: F401  MOVED
from jteamfp.games.teams import product_strategy  # noqa: F401  MOVED
from jteamfp.numerics.pytree import STATIC, namespace


@dataclass(frozen=True, eq=False, repr=False)
class Game:
    """What every kind of game has. Agents are numbered from 0, team by team."""

    actions: Actions = field(metadata=STATIC)
    team_names: tuple[str, ...] = field(metadata=STATIC)
    agent_names: tuple[str, ...] = field(metadata=STATIC)
    action_names: tuple[tuple[str, ...], ...] = field(metadata=STATIC)

    @property
    def joint_sizes(self) -> tuple[int, ...]:
        """The number of joint actions of each team."""
        return tuple(joint_size(team) for team in self.actions)

    @property
    def zero_sum(self) -> bool:
        """Whether the game is zero-sum."""
        raise NotImplementedError

    def joint_action_name(self, team: int, action: int) -> str:
        """Return the names of the agents' actions within one joint action of a team.

        For a crowd, it says how many agents take each action.
        """
        return joint_name(self.actions[team], _action_names_of(self, team), action)

    def __repr__(self) -> str:
        sizes = []
        for name, team in zip(self.team_names, self.actions):
            sizes.append(f"{name!r}: {len(agents_of(team))}")
        return f"{type(self).__name__}(agents a team: {', '.join(sizes)})"

    # LEGACY

    _kind: ClassVar[str]  # its key in each folder's table of kinds, and its name in files
    _joint: ClassVar[bool] = True  # whether a team's agents ever form a joint action

    def _joint_name(self, team: int, action: int, brief: bool) -> str:
        return joint_name(self.actions[team], _action_names_of(self, team), action, brief)

    def _names(self) -> GameNames:
        return names_of(self)

    @property
    def _agents(self) -> tuple[tuple[int, ...], ...]:
        """For each team, each agent's number of actions, with crowds written out."""
        return tuple(map(agents_of, self.actions))

    @property
    def _cells(self) -> tuple[int, ...]:
        """The axes of a strategy before its last: none, unless the game has stages and states."""
        return ()

    @property
    def _widths(self) -> tuple[int, ...]:
        """The length of the last axis of each team's strategy."""
        return self.joint_sizes

    @property
    def _played_width(self) -> int:
        """How many numbers say what was played in one step."""
        if not self._joint:
            return len(self.agent_names)
        return self._cells[0] * (len(self.actions) + 1) if self._cells else len(self.actions)

    @property
    def _structure(self) -> Hashable:
        """What games must have in common to share a compiled program."""
        return self._kind, self.actions, self._cells

    def _uniform(self) -> list[np.ndarray]:
        """The strategies of agents who play uniformly."""
        return [np.tile(uniform_strategy(team), (*self._cells, 1)) for team in self.actions]

    def _by_team(self, array: Any) -> list[Any] | None:
        """Each team's part of a result's final play; None if the array has another shape."""
        if array.shape[-len(self._cells) - 2 :] != (
            *self._cells,
            len(self.actions),
            max(self.joint_sizes),
        ):
            return None
        return [array[..., m, :size] for m, size in enumerate(self.joint_sizes)]

    def _as_strategy(self, team: int, given: Any, what: str) -> Any:
        """Check one team's strategy."""
        strategy, shape = as_distribution(given, what), (*self._cells, self.joint_sizes[team])
        if strategy.shape not in (shape, shape[-1:]):
            raise ValueError(
                f"{what} has shape {strategy.shape}, but team {team}'s joint actions need shape {shape}"
            )
        return namespace(strategy).broadcast_to(strategy, shape)

    def _repeated(self, what: str) -> Any:
        """The game as a `TeamGame`, for the analysis `what`. Refused where it can't be one."""
        raise NotImplementedError

    def _has_one_limit(self, learning: Sequence[int]) -> bool:
        """Whether the logit equilibrium is sure to be unique, when only these teams learn."""
        return len(learning) < 2 or self.zero_sum

    def _leak(self) -> str:
        """In words, what shows that the game isn't zero-sum."""
        raise NotImplementedError

    def _samples(self) -> list[np.ndarray]:
        """Any of the sizes that the payoffs have."""
        return [
            abs(t.left).max(0) * abs(t.right).max(0) if hasattr(t, "left") else t
            for t in getattr(self, "potentials", dict(enumerate(jax.tree.leaves(self)))).values()
        ]

    @property
    def _has_penalties(self) -> bool:
        """Whether some payoffs dwarf all the others."""
        return has_cliff(self._samples())


def names_of(game: Game) -> GameNames:
    """Return a game's names, as keywords for building another game."""
    return GameNames(
        team_names=game.team_names, agent_names=game.agent_names, action_names=game.action_names
    )


def brief_action_name(game: Game, team: int, action: int) -> str:
    """Return a joint action's name, in which a crowd's counts stand without their names."""
    return joint_name(game.actions[team], _action_names_of(game, team), action, brief=True)


def _action_names_of(game: Game, team: int) -> Sequence[Sequence[str]]:
    """Return the names of the actions of each agent of one team."""
    agents = agents_by_team(game.actions)[team]
    return game.action_names[agents.start : agents.stop]


members = agents_by_team  # RENAMED


# LEGACY
def roster(actions: Actions, team_names: Any, agent_names: Any, action_names: Any) -> Any:
    return actions, *checked_names(actions, team_names, agent_names, action_names).values()
