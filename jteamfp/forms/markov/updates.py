"""What an episode teaches: the new beliefs and Q of each stage game that it visited.

All of it follows from Q and the beliefs as they were before the episode. The rule for Q itself is
the learner's, in `rules/model_based.py` or `rules/model_free.py`.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jteamfp.forms.markov.episode import Visit
from jteamfp.forms.markov.game import against_others
from jteamfp.forms.markov.layout import Layout
from jteamfp.forms.markov.next_states import mean_ahead
from jteamfp.forms.markov.state import Context, Live, Settled, of_learner
from jteamfp.forms.markov.tables import rewards_of
from jteamfp.learning.episodic import Known, Patch, QUpdate, Seen, q_update_of
from jteamfp.learning.learners import step_size_of
from jteamfp.learning.schedules import value_at
from jteamfp.numerics.average import Average
from jteamfp.numerics.indexing import at, one_hot
from jteamfp.seam.loop import Given


class Change(NamedTuple):
    """What one visit does to its stage game.

    Attributes:
        beliefs: the new live part of the beliefs.
        patches: for each team with Q, the new live entries of it.
        values: `[table]` for each team that plans: the new value of its last action.
    """

    beliefs: Array
    patches: dict[int, Patch]
    values: dict[int, Array]


class Episode(NamedTuple):
    """An episode that has been played, and all that it was played from.

    Attributes:
        path: its visits.
        first, i: the number of the block's first episode, and this one's place in the block.
        at_once: whether to read a state's transitions all at once, as an accelerator wants.
    """

    layout: Layout
    context: Context
    live: Live
    path: Visit
    first: Array
    i: Array
    at_once: bool


def value_of_action(layout: Layout, team: int, q: Array, beliefs: Array, action: Array) -> Array:
    """Return `[table]`: a team's value of one stage game, where it plays `action`."""
    team_axis = 1 + team
    row = at(q.reshape(-1, *layout.sizes), action, team_axis)
    one_action = jnp.expand_dims(row, team_axis)
    expected = against_others(one_action, team, layout.by_team(beliefs))
    return jnp.asarray(expected)[:, 0]


def moved_beliefs(
    layout: Layout,
    given: Given,
    settled: Settled,
    live: Live,
    stage_game: Array,
    actions: Sequence[Array] | Array,
    scale: int = 1,
) -> Average:
    """Return a stage game's beliefs, moved toward the teams' `actions`.

    The default step size is scale / (scale + visits), which at a scale of 1 gives a plain average.
    """
    visits = at(live.visits, stage_game)
    schedule = step_size_of(given.learners)
    if schedule is None:
        step_size = scale / (visits + scale).astype(jnp.float32)
    else:
        step_size = value_at(schedule, visits)

    played = [one_hot(actions[team], size) for team, size in enumerate(layout.sizes)]
    beliefs = Average(at(settled.beliefs, stage_game), at(live.beliefs, stage_game))
    return Average(beliefs.base, beliefs.toward(jnp.concatenate(played), step_size))


def q_at(settled: Settled, live: Live, team: int, stage_game: Array) -> Average:
    """Return `[table, profile]`: a team's Q in a stage game."""
    base = of_learner(settled.q, team)
    delta = of_learner(live.q, team)
    return Average(at(base, stage_game), at(delta, stage_game))


def change_at(episode: Episode, stage: Array) -> Change:
    """Return what becomes of the stage game that an episode visited at this stage."""
    lesson = _Lesson(episode, stage)
    given = episode.context.given
    settled = episode.context.settled
    beliefs = moved_beliefs(
        episode.layout, given, settled, episode.live, lesson.stage_game, lesson.visit.actions
    )
    patches = {}
    values = {}
    for team, update in enumerate(map(q_update_of, given.learners)):
        if update is None:
            continue
        q = q_at(settled, episode.live, team, lesson.stage_game)
        patches[team] = lesson.patch(team, update, q)
        if update.plans:
            new_q = q.base + patches[team].delta
            action = lesson.visit.actions[team]
            values[team] = value_of_action(episode.layout, team, new_q, beliefs.value, action)
    return Change(beliefs=beliefs.delta, patches=patches, values=values)


class _Lesson:
    """One visit of an episode, with the visit that followed it."""

    def __init__(self, episode: Episode, stage: Array) -> None:
        layout = episode.layout
        self.episode = episode
        self.given = episode.context.given
        self.stage = stage
        # The last stage stands in for the one after it, which the discount then leaves out.
        self.next_stage = jnp.minimum(stage + 1, layout.horizon - 1)
        self.discount = jnp.where(stage + 1 < layout.horizon, self.given.tables.discount, 0)
        self.visit: Visit = jax.tree.map(lambda leaf: at(leaf, stage), episode.path)
        self.next_visit: Visit = jax.tree.map(lambda leaf: at(leaf, self.next_stage), episode.path)
        self.stage_game = layout.stage_game(stage, self.visit.state)
        self.profile = layout.profile(self.visit.actions)

    def patch(self, team: int, update: QUpdate, q: Average) -> Patch:
        """Return what a team's learner changes in its Q."""
        episode = self.episode
        horizon = episode.layout.horizon
        own = rewards_of(self.given, episode.layout, team)
        rewards = at(own.table, self.visit.state)

        reward = at(rewards, self.profile, 1)
        if not update.plans:
            reward += at(episode.context.errors[team], episode.i * horizon + self.stage, 1)
        next_value = self.next_visit.values[team]
        assert next_value is not None
        seen = Seen(played=self.profile, reward=reward, next_value=self.discount * next_value)

        def ahead(worth: Callable[[Array, Array], Array]) -> Array:
            return self.discount * self._mean_of_next_states(team, next_value, worth)

        known = Known(
            rewards=rewards,
            ahead=ahead,
            ceiling=at(self.given.tables.remaining, self.stage + 1) * own.largest,
            episode=episode.first + episode.i,
        )
        counts = of_learner(episode.live.counts, team)
        scale = update.step_scale(horizon)
        return update.learn(q, at(counts, self.stage_game), scale, seen, known)

    def _mean_of_next_states(
        self, team: int, next_value: Array, worth: Callable[[Array, Array], Array]
    ) -> Array:
        """Return `[table, profile]`: the mean of `worth(values, visits)` over the next states."""
        live = self.episode.live
        assert live.values is not None
        kept_values = live.values[team]

        def worth_of(states: Array) -> Array:
            stage_games = self.episode.layout.stage_game(self.next_stage, states)
            # In the state that did come next, the team has just revised its action.
            came_next = (states == self.next_visit.state)[..., None]
            values = jnp.where(came_next, next_value[None, None], at(kept_values, stage_games))
            return worth(values, at(live.visits, stage_games))

        transitions = self.given.tables.transitions
        return mean_ahead(transitions, self.visit.state, worth_of, self.episode.at_once)
