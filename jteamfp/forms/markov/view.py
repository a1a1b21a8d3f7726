"""What a team sees of a Markov game when it acts: one stage game, whose payoffs are its Q."""

import jax.numpy as jnp
from jax import Array

from jteamfp.forms.markov.game import against_others
from jteamfp.forms.markov.layout import Layout
from jteamfp.forms.markov.state import Live, Settled
from jteamfp.forms.markov.tables import rewards_of
from jteamfp.learning.team_view import JointView
from jteamfp.numerics.indexing import at
from jteamfp.numerics.types import Integer
from jteamfp.seam.loop import Given


class MarkovView(JointView):
    """A team's view of one stage game.

    The team has one Q table, or with `per_agent` one for each agent. A stationary team has none,
    and reads no payoffs.
    """

    stage_game: Array

    def __init__(
        self,
        layout: Layout,
        given: Given,
        team: int,
        settled: Settled,
        live: Live,
        stage_game: Array,
        episode: Array,
    ) -> None:
        allowed = None
        if given.tables.masks is not None:
            state = jnp.remainder(stage_game, layout.states)
            allowed = at(given.tables.masks.allowed[team], state)
        last = tuple(at(live.last, stage_game))
        super().__init__(layout.teams[team], episode, last, allowed=allowed)
        self.stage_game = stage_game
        self._layout = layout
        self._given = given
        beliefs = at(settled.beliefs, stage_game) + at(live.beliefs, stage_game)
        self._beliefs = tuple(layout.by_team(beliefs))

        settled_q = settled.q[team]
        live_q = live.q[team]
        self._has_q = settled_q is not None
        if settled_q is not None and live_q is not None:
            q = at(settled_q, stage_game) + at(live_q, stage_game)
            self._q = q.reshape(-1, *layout.sizes)  # [table, a_0, ..., a_last]
            self._expected = against_others(self._q, team, self._beliefs)  # [table, joint action]

    @property
    def beliefs(self) -> tuple[Array, ...]:
        return self._beliefs

    @property
    def payoffs(self) -> Array:
        self._check_one_table()
        return self._expected[0]

    @property
    def reward(self) -> Array:
        self._check_one_table()
        stage = self.stage_game // self._layout.states
        remaining = at(self._given.tables.remaining, stage)
        shifted_reward = self.paid(0, self.action)
        shift = rewards_of(self._given, self._layout, self.team).shift[0]
        return shifted_reward + remaining * shift

    def _check_one_table(self) -> None:
        if len(self._q) > 1:
            raise ValueError(
                "with per_agent=True a team has no one payoff for a rule to read; leave it False"
            )

    def paid(self, agent: Integer, joint: Array) -> Array:
        actions = list(self.last)
        actions[self.team] = joint
        entry = self._layout.profile(actions)
        if len(self._q) > 1:
            entry = agent * self._layout.profiles + entry
        return at(self._q.reshape(-1), entry)

    def value(self, agent: Integer, joint: Array) -> Array:
        entry = joint
        if len(self._expected) > 1:
            entry = agent * self.team_shape.size + joint
        return at(self._expected.reshape(-1), entry)

    def values(self, action: Array) -> Array | None:
        """Return `[table]`: the value of a joint action under the beliefs; None without Q."""
        if not self._has_q:
            return None
        return at(self._expected, action, 1)

    def mean_values(self) -> Array | None:
        """Return `[table]`: the mean of Q under all the beliefs; None without Q."""
        if not self._has_q:
            return None
        return (self._expected * self._beliefs[self.team][None]).sum(1)


def views_of(
    layout: Layout, given: Given, settled: Settled, live: Live, stage_game: Array, episode: Array
) -> list[MarkovView]:
    """Return each team's view of one stage game."""
    teams = range(len(layout.teams))
    return [MarkovView(layout, given, team, settled, live, stage_game, episode) for team in teams]
