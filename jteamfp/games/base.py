"""What every kind of game has: its teams, their agents' actions, and the names of all three."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field

from jteamfp.games.crowds import agents_of, joint_name, joint_size
from jteamfp.games.names import GameNames
from jteamfp.games.teams import Actions, agents_by_team
from jteamfp.numerics.pytree import STATIC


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
        return _joint_sizes(self.actions)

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


@functools.lru_cache(maxsize=64)
def _joint_sizes(actions: Actions) -> tuple[int, ...]:
    return tuple(joint_size(team) for team in actions)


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
