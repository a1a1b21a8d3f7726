"""What a form of game answers to the built-in rules. Users' rules see it only through a `View`.

A *move* is what a view makes of the agents' choices, for its own loop to carry out. For most forms
it is a joint action.

Payoffs under the beliefs come multiplied by the view's `scale`, which is the total weight of all
play so far. That spares the loop a division at each step.
"""

from typing import Any, TypeAlias

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.learning.units import Team, Units, existing_choices, units_of
from jteamfp.numerics.indexing import at, strides
from jteamfp.numerics.types import AnyArray, Integer, Real

Move: TypeAlias = Any  # each form has a type of its own, which rules only pass on

FEW = 8  # up to this many alternatives are quicker as separate numbers than as a vector
# One number for each alternative of a unit: a vector, or a list if there are `FEW`.
Values: TypeAlias = Array | list[Array]
# What `choose` takes for each alternative, in the same two forms; None for 0, 1, 2 and so on.
Labels: TypeAlias = Array | list[Integer] | None


def _no_joint_actions(name: str, instead: str) -> ValueError:
    return ValueError(
        f"this form of game never forms joint actions, so a rule can't read view.{name}; read "
        f"view.{instead} and return each agent's action, or convert a small network with "
        "game.to_team_game()"
    )


class TeamView:
    """One team's view of one step. Members that `View` also has mean what they mean there.

    No answer leads a rule to a forbidden action: its gain or its payoff is -inf. If agents who move
    at once land on a forbidden joint action, the move leaves the team where it was.

    Attributes:
        team_shape: the team's shape.
        scale: the factor in `gain`, `gains`, `alternatives_of` and `all_alternatives`.
        stage_game: in a Markov game, the stage times the number of states, plus the state.
        allowed: `[joint action]`: the team's mask; None if no joint action is forbidden.
    """

    team_shape: Team
    scale: Real = 1.0
    stage_game: Array | None = None
    allowed: AnyArray | None = None
    _step: Array

    # What a `View` shows

    @property
    def team(self) -> int:
        return self.team_shape.index

    @property
    def actions(self) -> tuple[int, ...]:
        return self.team_shape.actions

    @property
    def step(self) -> Array:
        return self._step

    @property
    def choices(self) -> Array:
        raise NotImplementedError

    @property
    def alternatives(self) -> Array:
        everybody = jnp.ones(len(self.actions), bool)
        return self._padded(self.all_alternatives(everybody) * (1 / self.scale))

    @property
    def realised(self) -> Array:
        return self.only_allowed(self._padded(self._realised()))

    @property
    def reward(self) -> Array:
        raise NotImplementedError

    @property
    def action(self) -> Array:
        return self.last[self.team]

    @property
    def last(self) -> tuple[Array, ...]:
        raise _no_joint_actions("action and view.last", "choices")

    @property
    def beliefs(self) -> tuple[Array, ...]:
        raise _no_joint_actions("beliefs", "alternatives")

    @property
    def payoffs(self) -> Array:
        """As in `View`, but it may be any number at a forbidden joint action."""
        raise _no_joint_actions("payoffs", "alternatives")

    def _padded(self, table: Array) -> Array:
        """Return `table[agent, choice]` with -inf past each agent's last action."""
        exists = existing_choices(self.actions)
        if exists.all():
            return table
        return jnp.where(exists, table, -jnp.inf)

    def _realised(self) -> Array:
        """Return `[agent, choice]`: payoffs against every other agent's last action."""
        raise NotImplementedError

    # What is allowed

    @property
    def allowed_choices(self) -> AnyArray | None:
        """`[agent, choice]`: what each agent may do if its teammates repeat their last actions.

        It is false past an agent's last action. It is None if the game forbids nothing.
        """
        return None

    def only_allowed(self, table: Array) -> Array:
        """Return `table[agent, choice]` with -inf wherever `allowed_choices` is false."""
        allowed = self.allowed_choices
        if allowed is None:
            return table
        return jnp.where(allowed, table, -jnp.inf)

    def allowed_or_last(self, choices: Array) -> Array:
        """Return `choices[agent]`, or the last ones if together they are forbidden."""
        if self.allowed is None:
            return choices
        joint = self.team_shape.numbering.joint(choices)
        return jnp.where(at(self.allowed, joint), choices, self.choices)

    # Payoffs, for the tuned rules

    def choice_of(self, agent: Array) -> Array:
        """Return one agent's last action."""
        return at(self.choices, agent)

    def gain_from(self, agent: Array, action: Array) -> Array:
        """Return what an agent would gain by taking `action` while its teammates stay."""
        values, _ = self.alternatives_of(units_of(self.team_shape), agent)
        payoffs = jnp.asarray(values)
        return at(payoffs, action) - at(payoffs, self.choice_of(agent))

    def gain(self, agent: Array) -> Array:
        """Return what an agent with two actions would gain by switching."""
        raise NotImplementedError

    def gains(self, revising: Array) -> Array:
        """Return each agent's `gain`. It may be any number for one who isn't `revising`."""
        raise NotImplementedError

    def alternatives_of(self, units: Units, unit: Array) -> tuple[Values, Labels]:
        """Return what each alternative of a unit would pay, and their labels.

        Past the unit's last alternative the payoff may be any number.
        """
        raise NotImplementedError

    def all_alternatives(self, revising: Array) -> Array:
        """Return `[agent, choice]`: what each action would pay each agent who is `revising`."""
        raise NotImplementedError

    def against_marginals(self) -> Array:
        """Return `[agent, choice]`: payoffs if all others played their marginals independently.

        They aren't scaled, and may be any finite number where a choice isn't allowed.
        """
        raise NotImplementedError

    # Moves

    def move_to(self, agent: Array, action: Array) -> Move:
        """Return the move in which one agent takes `action`, which may be its last."""
        units = units_of(self.team_shape)
        _, labels = self.alternatives_of(units, agent)
        if labels is None:
            return self.choose(units, agent, action)
        return self.choose(units, agent, at(jnp.asarray(labels, jnp.int32), action))

    def move_if(self, agent: Array, action: Array, takes: Array) -> Move:
        """Return the move in which one agent takes `action`, or stays.

        `takes` is an int32 with all bits set, or with none.
        """
        last_action = self.choice_of(agent)
        return self.move_to(agent, last_action + (takes & (action - last_action)))

    def switch(self, agent: Array, switches: Array) -> Move:
        """Return the move in which an agent with two actions switches, or doesn't.

        `switches` is an int32 with all bits set, or with none.
        """
        raise NotImplementedError

    def switch_all(self, switches: Array) -> Move:
        """Return the move in which each agent switches, or doesn't, by its entry of `switches`."""
        raise NotImplementedError

    def choose(self, units: Units, unit: Array, choice: Array) -> Move:
        """Return the move in which a unit takes the alternative whose label is `choice`."""
        raise NotImplementedError

    def choose_all(self, choices: Array, revising: Array | None = None) -> Move:
        """Return the move in which each agent, or each who is `revising`, takes its choice."""
        raise NotImplementedError

    def as_action(self, move: Move) -> Array:
        """Return a move as a rule's public `step` gives it: a joint action, or each agent's."""
        return move


class JointView(TeamView):
    """The view of a team whose move is a joint action.

    A subclass gives `value` and `paid`, which are finite at forbidden joint actions too. This class
    applies the mask. The team's last joint action must be an allowed one.
    """

    def __init__(
        self,
        team: Team,
        step: Array,
        last: tuple[Array, ...],
        scale: Real = 1.0,
        allowed: AnyArray | None = None,
    ) -> None:
        self.team_shape = team
        self.scale = scale
        self.allowed = allowed
        self._step = step
        self._last = last
        self._agents = np.arange(len(team.actions), dtype=np.int32)

    def value(self, agent: Integer, joint: Array) -> Array:
        """Return what a joint action would pay an agent under the beliefs, times `scale`."""
        raise NotImplementedError

    def paid(self, agent: Integer, joint: Array) -> Array:
        """Return what a joint action would have paid against the other teams' last ones.

        It may be off by a constant.
        """
        raise NotImplementedError

    @property
    def _strides(self) -> np.ndarray:
        return np.array(strides(self.actions), np.int32)

    @property
    def last(self) -> tuple[Array, ...]:
        return self._last

    @property
    def choices(self) -> Array:
        # Nothing is negative, so `lax` can spare the corrections of sign that // and % make.
        joint = jnp.broadcast_to(self.action, self._strides.shape)
        return lax.rem(lax.div(joint, self._strides), np.array(self.actions, np.int32))

    def choice_of(self, agent: Array) -> Array:
        count = at(np.array(self.actions, np.int32), agent)
        return lax.rem(lax.div(self.action, at(self._strides, agent)), count)

    def neighbour(self, agent: Array, action: Array) -> Array:
        """Return the joint action to which one agent's choice of `action` leads."""
        return self.action + (action - self.choice_of(agent)) * at(self._strides, agent)

    def neighbours(self, units: Units | None = None) -> Array:
        """Return `[unit, alternative]`: the joint action to which that choice alone leads.

        By default the units are the agents.
        """
        if units is None:
            units = units_of(self.team_shape)
        every_unit = self._agents[: len(units.groups)]
        return units.without(self.action, every_unit)[:, None] + units.offsets

    def _realised(self) -> Array:
        return self.paid(self._agents[:, None], self.neighbours())

    # What is allowed

    def is_allowed(self, joint: Array) -> Array:
        """Return whether a joint action is allowed, or whether each of an array of them is."""
        if self.allowed is None:
            return jnp.ones(jnp.shape(joint), bool)
        return at(self.allowed, joint)

    @property
    def allowed_choices(self) -> Array | None:
        if self.allowed is None:
            return None
        return self.is_allowed(self.neighbours()) & existing_choices(self.actions)

    def allowed_value(self, agent: Integer, joint: Array) -> Array:
        """Return the `value` of a joint action, or -inf if it is forbidden."""
        value = self.value(agent, joint)
        if self.allowed is None:
            return value
        return jnp.where(self.is_allowed(joint), value, -jnp.inf)

    def unless_forbidden(self, joint: Array) -> Array:
        """Return a joint action if it is allowed, and otherwise the team's last."""
        if self.allowed is None:
            return joint
        return jnp.where(self.is_allowed(joint), joint, self.action)

    # Payoffs

    def _bit(self, agent: Integer) -> Array:
        """Return the bit of the joint action that holds an agent's action, where all have two."""
        return jnp.int32(self._strides[0]) >> agent

    def gain_from(self, agent: Array, action: Array) -> Array:
        tried = self.neighbour(agent, action)
        return self.allowed_value(agent, tried) - self.value(agent, self.action)

    def gain(self, agent: Integer) -> Array:
        switched = self.action ^ self._bit(agent)
        return self.allowed_value(agent, switched) - self.value(agent, self.action)

    def gains(self, revising: Array) -> Array:
        return jnp.stack([self.gain(agent) for agent in self._agents])

    def alternatives_of(self, units: Units, unit: Array) -> tuple[Values, Labels]:
        # An alternative's label is its offset. The unit stands for an agent in `value`, which is
        # right because agents have payoffs of their own only where there are no groups.
        at_first = units.without(self.action, unit)
        if units.offsets.shape[1] > FEW:
            vector = at(units.offsets, unit)
            return self.allowed_value(unit, at_first + vector), vector

        offsets: list[Integer] = [0]
        for column in units.offsets.T[1:]:
            offsets.append(at(column, unit))
        values = [self.allowed_value(unit, at_first + offset) for offset in offsets]
        return values, offsets

    def all_alternatives(self, revising: Array | None = None) -> Array:
        return self.allowed_value(self._agents[:, None], self.neighbours())

    # Moves

    def move_to(self, agent: Array, action: Array) -> Move:
        return self.neighbour(agent, action)

    def switch(self, agent: Array, switches: Array) -> Array:
        return self.action ^ (switches & self._bit(agent))

    def switch_all(self, switches: Array) -> Array:
        bits = sum(switches[agent] & stride for agent, stride in enumerate(self._strides))
        return self.unless_forbidden(self.action ^ bits)

    def choose(self, units: Units, unit: Array, choice: Array) -> Array:
        return units.without(self.action, unit) + choice

    def choose_all(self, choices: Array, revising: Array | None = None) -> Array:
        offsets = choices * self._strides
        if revising is not None:
            at_first = units_of(self.team_shape).without(self.action, self._agents)
            offsets = jnp.where(revising, offsets, self.action - at_first)
        return self.unless_forbidden(offsets.sum(dtype=jnp.int32))
