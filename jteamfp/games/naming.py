"""The names that a game takes from the labels of the tables that it is built from.

Names that the user gave come first. Where there are none, the first table with labels on an axis
gives that axis its names and their order, and every other table is lined up with it.
"""

import dataclasses
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from jteamfp.games.base import Game
from jteamfp.games.labels import (
    UNKNOWN,
    GivenAxis,
    Labels,
    ProductLabels,
    joint_action_labels,
    matched_axes,
)
from jteamfp.games.names import checked_names
from jteamfp.games.teams import Actions, agents_by_team


class GivenTable(NamedTuple):
    """A table's labelled axes, of which a plain array has none, and the game's axes for it."""

    given: Sequence[GivenAxis]
    axes: Sequence[Labels]


class Naming:
    """The labels along the axes of a game that is being built.

    Attributes:
        players: the teams, with the names that are known so far.
        teams: the labels of each team's joint actions.
        has_agent_names: whether the user named the agents.
    """

    def __init__(
        self, actions: Actions, team_names: object, agent_names: object, action_names: object
    ) -> None:
        self.players = Game(
            actions, **checked_names(actions, team_names, agent_names, action_names)
        )
        self.teams = [joint_action_labels(self.players, team) for team in range(len(actions))]
        self.has_agent_names = agent_names is not None
        self._names_actions = action_names is None
        self._unnamed_teams = set(self.teams) if agent_names is None else set()
        # What the tables have along each axis, in their order. None stands for a plain array.
        self._seen: dict[Labels, list[GivenAxis | None]] = defaultdict(list)

    def read(self, tables: Sequence[GivenTable], unnamed: Iterable[Labels] = ()) -> None:
        """Take the missing names from these tables. `unnamed` are further axes that lack names."""
        if not any(table.given for table in tables):
            return
        for table in tables:
            self._note(table)
        for labels in unnamed:
            labels.names = self._names_from_tables(labels)
        if self._names_actions:
            for team in self.teams:
                for agent in _agents_of(team):
                    agent.names = self._names_from_tables(agent)
        self.players = self._renamed_players()
        if self._names_actions:
            self.teams = [self._with_own_labels(team) for team in self.teams]

    def _note(self, table: GivenTable) -> None:
        if not table.given:
            for labels in table.axes:
                for axis in (labels, *_agents_of(labels)):
                    self._seen[axis].append(None)
            return
        for source, matched in matched_axes(table.given, table.axes):
            if matched is not None:
                self._note_axis(table.given[source], matched)

    def _note_axis(self, axis: GivenAxis, labels: Labels) -> None:
        if not isinstance(labels, ProductLabels):
            self._seen[labels].append(axis)
            return
        levels = labels.levels_of(axis)
        if levels:
            self._name_agents(labels, levels)
            for agent, level in zip(labels.parts, levels):
                distinct = list(dict.fromkeys(level.labels or ()))
                self._seen[agent].append(GivenAxis(distinct, level.title))
        elif len(labels.parts) == 1:
            self._seen[labels.parts[0]].append(axis)
        else:
            self._seen[labels].append(axis)

    def _name_agents(self, team: ProductLabels, levels: Sequence[GivenAxis]) -> None:
        """Name a team's agents after the first MultiIndex whose levels all have names."""
        titles = [level.title for level in levels if isinstance(level.title, str)]
        if team in self._unnamed_teams and len(set(titles)) == len(team.parts):
            self._unnamed_teams.remove(team)
            for agent, title in zip(team.parts, titles):
                agent.titles = (title,)

    def _names_from_tables(self, labels: Labels) -> Sequence[str]:
        """Return the names that the tables give an axis, or its own if they give none."""
        seen = self._seen[labels]
        for place, axis in enumerate(seen):
            if axis is None or axis.is_default or len(axis.labels or ()) != len(labels):
                continue
            # Labels such as 2, 0, 1 are positions. But a plain array that follows them, such as
            # `-table.to_numpy().T`, is in their order.
            sets_the_order = place == 0 and None in seen
            if UNKNOWN in labels.find(axis) or sets_the_order:
                return _as_text(axis.labels or ())
            break
        return labels.names

    def _with_own_labels(self, team: Labels) -> Labels:
        """Return a team's labels, or the tables' own if they label whole joint actions otherwise.

        Those aren't agents' actions, so they line the tables up with each other and aren't kept.
        """
        for axis in self._seen[team]:
            if axis is None or axis.is_default or len(axis.labels or ()) != len(team):
                continue
            if UNKNOWN in team.find(axis):
                return Labels(_as_text(axis.labels or ()), team.titles)
            break
        return team

    def _renamed_players(self) -> Game:
        agent_names = list(self.players.agent_names)
        action_names = list(self.players.action_names)
        for team, agents in zip(self.teams, agents_by_team(self.players.actions)):
            for agent, labels in zip(agents, _agents_of(team)):
                agent_names[agent] = labels.titles[0]
                action_names[agent] = tuple(labels.names)
        return dataclasses.replace(
            self.players, agent_names=tuple(agent_names), action_names=tuple(action_names)
        )


def _agents_of(labels: Labels) -> Sequence[Labels]:
    """Return the labels of each agent of a team of plain agents, and none for any other axis."""
    if isinstance(labels, ProductLabels):
        return labels.parts
    return ()


def _as_text(labels: Sequence[Hashable]) -> list[str]:
    return [str(label) for label in labels]
