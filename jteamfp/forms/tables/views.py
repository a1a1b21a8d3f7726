"""What a team sees of a `TeamGame` when it acts. `crowd_views.py` extends this to crowds."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jteamfp.forms.tables.marginals import payoffs_against_marginals
from jteamfp.forms.tables.masks import allowed_of
from jteamfp.forms.tables.running_payoffs import RunningPayoffs, Tables
from jteamfp.learning.team_view import JointView, Move
from jteamfp.learning.units import Team
from jteamfp.numerics.indexing import at, spans
from jteamfp.numerics.types import Integer


class History(NamedTuple):
    """Some of the play so far.

    Attributes:
        mass: the weight given to each joint action of each team, end to end.
        sums: each running sum under those weights.
    """

    mass: Array
    sums: list[Array]


class Standing(NamedTuple):
    """Where play stands, for all teams.

    Attributes:
        last: each team's last joint action.
        earlier: the play before this segment.
        recent: the play within it. Kept apart, a small step is never lost in a large sum.
        total: the weight of all play.
    """

    teams: Sequence[Team]
    running: RunningPayoffs
    tables: Tables
    step: Array
    last: tuple[Array, ...]
    earlier: History
    recent: History
    total: Array


class TableView(JointView):
    """The view of a team of plain agents."""

    def __init__(self, team: Team, now: Standing) -> None:
        allowed = allowed_of(now.tables.masks, team.index)
        super().__init__(team, now.step, now.last, scale=now.total, allowed=allowed)
        self._now = now

    @property
    def payoffs(self) -> Array:
        now = self._now
        sums = [earlier + recent for earlier, recent in zip(now.earlier.sums, now.recent.sums)]
        return now.running.payoffs(now.tables, sums, self.team) * (1 / self.scale)

    @property
    def beliefs(self) -> tuple[Array, ...]:
        now = self._now
        mass = jnp.add(now.earlier.mass, now.recent.mass)
        team_masses = [mass[span] for span in spans(now.running.sizes)]
        return tuple(own * (1 / self.scale) for own in team_masses)

    @property
    def reward(self) -> Array:
        now = self._now
        offsets = now.tables.offsets[self.team]
        centred_reward = self.paid(0, self.action)
        played = zip(spans(now.running.sizes), self.last)
        taken_out = sum(at(offsets, span.start + action) for span, action in played)
        taken_out = sum(now.running.higher_offsets(now.tables, self.last, self.team), taken_out)
        return centred_reward + taken_out

    def value(self, agent: Integer, joint: Array) -> Array:
        now = self._now
        return now.running.payoffs_at(
            now.tables, now.earlier.sums, now.recent.sums, self.team, joint
        )

    def paid(self, agent: Integer, joint: Array) -> Array:
        now = self._now
        return now.running.paid(now.tables, self.last, self.team, joint)

    def against_marginals(self) -> Array:
        now = self._now
        return payoffs_against_marginals(
            now.teams, now.running, now.tables, self.beliefs, self.team
        )

    def outcome(self, move: Move) -> tuple[Array, Array | None]:
        """Return a move's joint action, and each agent's action if the loop keeps those."""
        return move, None
