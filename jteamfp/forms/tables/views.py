"""A team's view of a `TeamGame`: of plain agents, of a crowd by its counts, or of a crowd agent by agent."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jteamfp.forms.tables.running_payoffs import RunningPayoffs, Tables
from jteamfp.games.base import joint_marginals, product_strategy
from jteamfp.learning.counts import Switches, counts_of
from jteamfp.learning.units import Team, Units
from jteamfp.learning.view import FEW, JointView, Move
from jteamfp.numerics.indexing import at, spans
from jteamfp.numerics.types import Index, Tree


class Standing(NamedTuple):
    """Where play stands. `sums` and `mass` are each in two parts: up to this stretch, and within it."""

    teams: Sequence[Team]
    banks: RunningPayoffs
    tables: Tables
    step: Array
    last: tuple[Array, ...]
    sums: tuple[list[Array], list[Array]]
    mass: tuple[Array, Array]
    total: Array


class TableView(JointView):
    """A team of plain agents."""

    def __init__(self, team: Team, now: Standing) -> None:
        super().__init__(team, now.step, now.last, now.total)
        self._now = now

    @property
    def payoffs(self) -> Array:
        sums = [old + new for old, new in zip(*self._now.sums)]
        return self._now.banks.whole(self._now.tables, sums, self.team) * (1 / self.scale)

    @property
    def beliefs(self) -> tuple[Array, ...]:
        mass = jnp.add(*self._now.mass)
        return tuple(mass[span] * (1 / self.scale) for span in spans(self._now.banks.sizes))

    @property
    def reward(self) -> Array:
        offsets, parts = self._now.tables.offsets[self.team], spans(self._now.banks.sizes)
        return self.paid(0, self.action) + sum(
            at(offsets, part.start + a) for part, a in zip(parts, self.last)
        )

    def value(self, agent: Index, joint: Array) -> Array:
        return self._now.banks.entries(self._now.tables, *self._now.sums, self.team, joint)

    def paid(self, agent: Index, joint: Array) -> Array:
        return self._now.banks.paid(self._now.tables, self.last, self.team, joint)

    def against_marginals(self) -> Array:
        teams, banks, tables = self._now[:3]
        if any(team.members for team in teams):
            raise ValueError(
                "SmoothFP needs each agent's own record of play, which a Crowd doesn't keep; list the agents one by "
                "one, or use another baseline, such as jt.MultiplicativeWeights"
            )
        marginals = [
            joint_marginals(belief, team.actions) for belief, team in zip(self.beliefs, teams)
        ]
        sums = banks.summed(tables, jnp.concatenate([product_strategy(team) for team in marginals]))
        q, own, payoffs = banks.whole(tables, sums, self.team), marginals[self.team], []
        for i, marginal in enumerate(own):  # q has had the agents before i averaged out
            table = q.reshape(len(marginal), -1)
            later = product_strategy([jnp.ones(1, jnp.float32), *own[i + 1 :]])
            payoffs.append(
                jnp.pad((table * later[None, :]).sum(1), (0, max(self.actions) - len(marginal)))
            )
            q = (table * marginal[:, None]).sum(0)
        return jnp.stack(payoffs)

    def outcome(self, move: Move) -> tuple[Array, Array | None]:
        """A move's joint action, and the agents' actions if the loop keeps them."""
        return move, None


class CrowdView(TableView):
    """A team with crowds, for a rule that treats agents alike. Each crowd's are taken in the order of their actions."""

    def __init__(self, team: Team, now: Standing, switches: Switches) -> None:
        super().__init__(team, now)
        self._counts, self._switches = counts_of(team.members), switches

    @property
    def choices(self) -> Array:
        return self._choice(self._agents)

    def _choice(self, agent: Index) -> Array:
        return self._counts.choice(self._switches, self.action, agent)

    def _switch_of(self, agent: Index) -> tuple[Array, Array]:
        return self._counts.switch(self._switches, self.action, agent, self._choice(agent))

    def neighbours(self, units: Units | None = None) -> Array:
        rest, shares = self._switch_of(self._agents)
        return rest[:, None] + shares

    def alternatives_of(self, units: Units, unit: Array) -> tuple[Tree, Tree]:
        rest, shares = self._switch_of(unit)
        if len(shares) > FEW:
            return self.value(unit, rest + shares), shares
        return [self.value(unit, rest + share) for share in shares], [0, *shares[1:]]

    def choose(self, units: Units, unit: Array, choice: Array) -> Move:
        return self._switch_of(unit)[0] + choice

    def choose_all(self, choices: Array, revising: Array | None = None) -> Move:
        return choices if revising is None else jnp.where(revising, choices, self.choices)

    def outcome(self, move: Move) -> tuple[Array, Array | None]:
        return self._counts.joint(move) if move.ndim else move, None


class TrackedView(CrowdView):
    """A team with crowds, for a rule that may keep something for each agent, who must then stay who it is."""

    def __init__(self, team: Team, now: Standing, switches: Switches, choices: Array) -> None:
        super().__init__(team, now, switches)
        self._choices = choices

    def _choice(self, agent: Index) -> Array:
        return at(self._choices, agent)

    def alternatives_of(self, units: Units, unit: Array) -> tuple[Tree, Tree]:
        return super().alternatives_of(units, unit)[0], None

    def choose(self, units: Units, unit: Array, choice: Array) -> Move:
        return jnp.where(self._agents == unit, choice, self._choices)

    def outcome(self, move: Move) -> tuple[Array, Array]:
        if move.ndim:
            return self._counts.joint(move), move
        return move, self._counts.choice(self._switches, move, self._agents)


def view_of(
    team: Team, now: Standing, switches: Switches | None, choices: Array | None = None
) -> TableView:
    """The view that fits a team."""
    if switches is None:
        return TableView(team, now)
    return (
        CrowdView(team, now, switches)
        if choices is None
        else TrackedView(team, now, switches, choices)
    )
