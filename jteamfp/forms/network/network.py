"""What a `NetworkGame` is made of, as the rest of this folder reads it."""

import functools
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from jteamfp.forms.network.wiring import Wiring
from jteamfp.numerics.pytree import STATIC, pytree
from jteamfp.numerics.types import AnyArray


class Choice(NamedTuple):
    """One action of one agent."""

    agent: int
    action: int


@pytree
@dataclass(frozen=True, eq=False)
class Network:
    """A network game without its names.

    Attributes:
        wiring: which agents each factor joins.
        tables: the factors' tables as they were given, each in C order, end to end.
        forbidden: the actions that a huge penalty forbids, whatever the other agents do.
    """

    wiring: Wiring = field(metadata=STATIC)
    tables: AnyArray
    forbidden: tuple[Choice, ...] = field(metadata=STATIC)

    def table(self, factor: int) -> AnyArray:
        """Return one factor's table, with an axis for each of its agents."""
        shape = self.wiring.shape_of(self.wiring.links[factor].agents)
        return self.tables[self.wiring.table_spans[factor]].reshape(shape)

    def allowed_choices(self) -> np.ndarray:
        """Return `[agent, choice]`: whether the agent has that action, and may take it."""
        allowed = self.wiring.has_choice.copy()
        for agent, action in self.forbidden:
            allowed[agent, action] = False
        return allowed

    def allowed_choices_in(self, team: int) -> np.ndarray:
        """Return `[agent, choice]`: one team's part of `allowed_choices`."""
        agents = list(self.wiring.team_agents[team])
        width = max(self.wiring.actions[team])
        return self.allowed_choices()[agents, :width]

    def allowed_cells(self) -> np.ndarray:
        """Return `[cell]`: whether all the agents of its scope may take their actions there."""
        wiring = self.wiring
        if not self.forbidden:
            return np.ones(wiring.cell_count, bool)
        allowed = np.ones(wiring.cell_count + 1, bool)  # the last pads the smaller scopes
        for agent, action in self.forbidden:
            allowed[wiring.choice_cells[agent, action]] = False
        return np.asarray(allowed[wiring.cell_members].all(axis=1))

    def allowed_joint_actions(self, team: int) -> np.ndarray:
        """Return `[joint action]`: whether a small team may take it."""
        agents = self.wiring.team_agents[team]
        allowed = np.ones(self.wiring.actions[team], bool)
        for agent, action in self.forbidden:
            if agent in agents:
                np.moveaxis(allowed, agents.index(agent), 0)[action] = False
        return allowed.ravel()

    def forbids_any(self, team: int) -> bool:
        """Return whether some agent of this team has a forbidden action."""
        return any(self.wiring.team_of[choice.agent] == team for choice in self.forbidden)

    def without_penalties(self) -> Self:
        """Return the network in which each forbidden action pays as its agent's first allowed one.

        The tables then hold no trace of the penalties, which would cost float32 its digits.
        """
        if not self.forbidden:
            return self
        return replace(self, tables=self.tables[_stand_ins(self.wiring, self.forbidden)])


@functools.lru_cache(maxsize=4)
def _stand_ins(wiring: Wiring, forbidden: tuple[Choice, ...]) -> np.ndarray:
    """Return, for each entry of the flat tables, the place of the entry that stands in for it."""
    places = np.arange(wiring.table_spans[-1].stop, dtype=np.int32)
    network = Network(wiring, places, forbidden)
    allowed = network.allowed_choices()
    restricted_agents = {choice.agent for choice in forbidden}
    for factor, link in enumerate(wiring.links):
        own_places = np.asarray(network.table(factor))  # a view, so writes reach `places`
        for axis, agent in enumerate(link.agents):
            if agent in restricted_agents:
                mask = allowed[agent, : wiring.counts[agent]]
                by_action = np.moveaxis(own_places, axis, 0)
                by_action[~mask] = by_action[mask.argmax()]
    return places
