"""What a team sees when it acts. Each kind of game answers these questions in its own way."""

from typing import TypeAlias

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.learning.units import Team, Units, units_of
from jteamfp.numerics.indexing import at, strides
from jteamfp.numerics.types import Index, Scalar, Tree

Move: TypeAlias = Tree  # what a view makes of a choice, for its loop to carry out
FEW = 8  # up to this many alternatives are quicker as separate numbers than as a vector


def _no_joint_actions(name: str, instead: str) -> ValueError:
    return ValueError(
        f"a network game never forms joint actions, so a rule can't read view.{name}; read view.{instead} and return "
        "each agent's action, or convert a small network with game.to_team_game()"
    )


class View:
    """What one team sees at one step: the argument of a `Learner`'s `init` and `step`.

    In a Markov game it is the stage game at the current stage and state, whose payoffs are the team's Q. What a rule
    doesn't read is never computed.

    Attributes:
        team: the team's number, a Python int.
        actions: each of its agents' number of actions, a tuple of Python ints.
        step: the step, or the episode, from 0.
        choices: `[agent]`: each agent's last action, in a crowd too. At step 0, that of the start.
        alternatives: `[agent, choice]`: the expected potential of each action of each agent, given its teammates' last
            actions and the beliefs, up to a constant for each agent; -inf past an agent's last action.
        realised: the same against everybody's last actions.
        reward: what the last actions paid the team, with no constant taken out.
        action: the team's last joint action. This and the rest don't exist in a network game.
        last: every team's last joint action, a tuple.
        beliefs: the belief about each team's joint action, a tuple of vectors.
        payoffs: the team's expected potential for each of its joint actions under those beliefs, up to a
            constant that is common to them all.

    >>> [name for name in dir(jt.View) if not name.startswith("_")]
    ['action', 'actions', 'alternatives', 'beliefs', 'choices', 'last', 'payoffs', 'realised', 'reward', 'step', 'team']
    """

    def __init__(self, source: "TeamView") -> None:
        self._source = source

    @property
    def team(self) -> int:
        return self._source.team

    @property
    def actions(self) -> tuple[int, ...]:
        return self._source.actions

    @property
    def step(self) -> Array:
        return self._source.step

    @property
    def choices(self) -> Array:
        return self._source.choices

    @property
    def alternatives(self) -> Array:
        return self._source.alternatives

    @property
    def realised(self) -> Array:
        return self._source.realised

    @property
    def reward(self) -> Array:
        return self._source.reward

    @property
    def action(self) -> Array:
        return self._source.action

    @property
    def last(self) -> tuple[Array, ...]:
        return self._source.last

    @property
    def beliefs(self) -> tuple[Array, ...]:
        return self._source.beliefs

    @property
    def payoffs(self) -> Array:
        return self._source.payoffs


class TeamView(View):
    """What a form of game answers to the built-in rules."""

    def __init__(self) -> None:
        pass

    # The built-in rules ask the private questions. `gain`, `gains` and the alternatives are all multiplied
    # by `scale`, which spares the loop a division.
    team_shape: Team
    _step: Array
    scale: Scalar = 1.0
    stage_game: Index = None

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
        return self._padded(
            self.all_alternatives(jnp.ones(len(self.actions), bool)) * (1 / self.scale)
        )

    @property
    def realised(self) -> Array:
        return self._padded(self._realised())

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
        raise _no_joint_actions("payoffs", "alternatives")

    def _padded(self, table: Array) -> Array:
        legal = np.arange(max(self.actions))[None, :] < np.array(self.actions)[:, None]
        return table if legal.all() else jnp.where(legal, table, -jnp.inf)

    def gain(self, agent: Array) -> Array:
        """What a binary agent would gain by switching."""
        raise NotImplementedError

    def gains(self, revising: Array) -> Array:
        """The same for each binary agent; any number for those who aren't revising."""
        raise NotImplementedError

    def alternatives_of(self, units: Units, unit: Array) -> tuple[Tree, Tree]:
        """What each alternative of a unit would pay, any number past its last; and their labels, if not 0, 1, ..."""
        raise NotImplementedError

    def all_alternatives(self, revising: Array) -> Array:
        """`[agent, choice]`: what each alternative of each agent would pay."""
        raise NotImplementedError

    def against_marginals(self) -> Array:
        """`[agent, choice]`: payoffs if every other agent played its empirical marginal independently."""
        raise NotImplementedError

    def _realised(self) -> Array:
        """`[agent, choice]`: payoffs against every other agent's previous action."""
        raise NotImplementedError

    def switch(self, agent: Array, switches: Array) -> Move:
        """The move in which a binary agent switches, if `switches` has all bits set, or doesn't."""
        raise NotImplementedError

    def switch_all(self, switches: Array) -> Move:
        """The move in which each binary agent switches, or doesn't."""
        raise NotImplementedError

    def choose(self, units: Units, unit: Array, choice: Array) -> Move:
        """The move in which a unit takes the alternative with this label."""
        raise NotImplementedError

    def choose_all(self, choices: Array, revising: Array | None = None) -> Move:
        """The move in which each agent, or each who is revising, takes its choice."""
        raise NotImplementedError

    def as_action(self, move: Move) -> Array:
        """A move in the form that a rule's public `step` returns."""
        return move


class JointView(TeamView):
    """A view of a team whose move is a joint action."""

    def __init__(
        self,
        team: Team,
        step: Array,
        last: tuple[Array, ...],
        scale: Scalar = 1.0,
        allowed: Array | None = None,
    ) -> None:
        self.allowed = allowed
        self.team_shape, self._step, self._last, self.scale = team, step, last, scale
        self._agents = np.arange(len(team.actions), dtype=np.int32)

    @property
    def _strides(self) -> np.ndarray:
        return np.array(strides(self.actions), np.int32)

    @property
    def last(self) -> tuple[Array, ...]:
        return self._last

    @property
    def choices(self) -> Array:
        return lax.rem(
            lax.div(jnp.broadcast_to(self.action, self._strides.shape), self._strides),
            np.array(self.actions, np.int32),
        )

    def value(self, agent: Index, joint: Array) -> Array:
        """What a joint action would pay an agent under the beliefs, times `scale`."""
        raise NotImplementedError

    def paid(self, agent: Index, joint: Array) -> Array:
        """What a joint action would have paid against the other teams' last ones, up to a constant."""
        raise NotImplementedError

    def _realised(self) -> Array:
        return self.paid(self._agents[:, None], self.neighbours())

    def neighbours(self, units: Units | None = None) -> Array:
        """`[unit, alternative]`: the joint action to which that choice alone leads. By default units are agents."""
        units = units or units_of(self.team_shape)
        return (
            units.without(self.action, self._agents[: len(units.groups)])[:, None] + units.offsets
        )

    def _bit(self, agent: Index) -> Array:
        return jnp.int32(self._strides[0]) >> agent

    def gain(self, agent: Index) -> Array:
        return self.value(agent, self.action ^ self._bit(agent)) - self.value(agent, self.action)

    def gains(self, revising: Array) -> Array:
        return jnp.stack([self.gain(agent) for agent in self._agents])

    def alternatives_of(self, units: Units, unit: Array) -> tuple[Tree, Tree]:
        rest = units.without(self.action, unit)  # only units of one agent have payoffs of their own
        if units.offsets.shape[1] > FEW:
            shares = at(units.offsets, unit)
            return self.value(unit, rest + shares), shares
        few = [0, *(at(column, unit) for column in units.offsets.T[1:])]
        return [self.value(unit, rest + share) for share in few], few

    def all_alternatives(self, revising: Array | None = None) -> Array:
        return self.value(self._agents[:, None], self.neighbours())

    def switch(self, agent: Array, switches: Array) -> Array:
        return self.action ^ (switches & self._bit(agent))

    def switch_all(self, switches: Array) -> Array:
        return self.action ^ sum(switches[i] & stride for i, stride in enumerate(self._strides))

    def choose(self, units: Units, unit: Array, choice: Array) -> Array:
        return units.without(self.action, unit) + choice

    def choose_all(self, choices: Array, revising: Array | None = None) -> Array:
        shares = choices * self._strides
        if revising is not None:
            shares = jnp.where(
                revising,
                shares,
                self.action - units_of(self.team_shape).without(self.action, self._agents),
            )
        return shares.sum(dtype=jnp.int32)
