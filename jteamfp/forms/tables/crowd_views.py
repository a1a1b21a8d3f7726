"""What a team with crowds sees of a `TeamGame`, and the choice of a view for any team.

A crowd's joint action says how many agents take each action, and not who. That is enough for a
rule that treats agents alike. For any other rule, the loop also keeps each agent's action.
"""

import jax.numpy as jnp
from jax import Array

from jteamfp.forms.tables.views import Standing, TableView
from jteamfp.learning.counts import Switches, counts_of
from jteamfp.learning.rule import Rule
from jteamfp.learning.team_view import FEW, Labels, Move, Values
from jteamfp.learning.units import Team, Units
from jteamfp.numerics.indexing import at
from jteamfp.numerics.types import Integer


class CrowdView(TableView):
    """The view for a rule that treats agents alike.

    Each crowd's agents are taken in the order of their actions. A move is a joint action, or a
    vector with each agent's action.
    """

    def __init__(self, team: Team, now: Standing, switches: Switches) -> None:
        super().__init__(team, now)
        self._counts = counts_of(team.members)
        self._switches = switches

    @property
    def choices(self) -> Array:
        return self.choice_of(self._agents)

    def choice_of(self, agent: Integer) -> Array:
        """Return the last action of an agent, or of each of several."""
        return self._counts.choice(self._switches, self.action, agent)

    def _switch_of(self, agent: Integer) -> tuple[Array, Array]:
        """Return the joint action with the agent at action 0, and what each action adds to it."""
        return self._counts.switch(self._switches, self.action, agent, self.choice_of(agent))

    def neighbour(self, agent: Array, action: Array) -> Array:
        rest, shares = self._switch_of(agent)
        return rest + at(shares, action)

    def neighbours(self, units: Units | None = None) -> Array:
        at_first, offsets = self._switch_of(self._agents)
        return at_first[:, None] + offsets

    def alternatives_of(self, units: Units, unit: Array) -> tuple[Values, Labels]:
        at_first, offsets = self._switch_of(unit)
        if len(offsets) > FEW:
            return self.allowed_value(unit, at_first + offsets), offsets
        values = [self.allowed_value(unit, at_first + offset) for offset in offsets]
        return values, [0, *offsets[1:]]

    def choose(self, units: Units, unit: Array, choice: Array) -> Move:
        at_first, _ = self._switch_of(unit)
        return at_first + choice

    def choose_all(self, choices: Array, revising: Array | None = None) -> Move:
        if revising is not None:
            choices = jnp.where(revising, choices, self.choices)
        if self.allowed is None:
            return choices
        lands_on_allowed = self.is_allowed(self._counts.joint(choices))
        return jnp.where(lands_on_allowed, choices, self.choices)

    def outcome(self, move: Move) -> tuple[Array, Array | None]:
        if move.ndim:
            return self._counts.joint(move), None
        return move, None


class TrackedView(CrowdView):
    """The view for a rule that may keep something for each agent, who must then stay who it is."""

    def __init__(self, team: Team, now: Standing, switches: Switches, choices: Array) -> None:
        super().__init__(team, now, switches)
        self._choices = choices

    def choice_of(self, agent: Integer) -> Array:
        return at(self._choices, agent)

    def alternatives_of(self, units: Units, unit: Array) -> tuple[Values, Labels]:
        # Here a choice is the agent's action itself, so the alternatives need no labels.
        values, _ = super().alternatives_of(units, unit)
        return values, None

    def move_to(self, agent: Array, action: Array) -> Move:
        return jnp.where(self._agents == agent, action, self._choices)

    def choose(self, units: Units, unit: Array, choice: Array) -> Move:
        return self.move_to(unit, choice)

    def outcome(self, move: Move) -> tuple[Array, Array]:
        if move.ndim:
            return self._counts.joint(move), move
        return move, self._counts.choice(self._switches, move, self._agents)


def view_of(
    team: Team, now: Standing, switches: Switches | None, choices: Array | None = None
) -> TableView:
    """Return the view that fits a team.

    Args:
        switches: the team's table of switches; None for plain agents.
        choices: each agent's last action, if the loop keeps those.
    """
    if switches is None:
        return TableView(team, now)
    if choices is None:
        return CrowdView(team, now, switches)
    return TrackedView(team, now, switches, choices)


def tracks_agents(team: Team, rule: Rule) -> bool:
    """Return whether the loop must keep each agent's action beside the team's joint action.

    A rule with a known chain over joint actions can't be telling a crowd's agents apart.
    """
    return team.numbering.by_counts and rule.long_run(team) is None
