"""The loop of a Markov game, in which a step is an episode.

An episode is three passes over its stages: play (`episode.py`), work out the updates
(`updates.py`), and write them. No pass both reads and writes a table, so XLA updates the tables in
place, and an episode's cost is linear in the horizon.
"""

import functools
from dataclasses import dataclass

import chex
import jax
import jax.numpy as jnp
from jax import Array, lax

from jteamfp.forms.markov import old_checkpoints
from jteamfp.forms.markov.episode import Visit, play_episode, played_in
from jteamfp.forms.markov.game import MarkovGame
from jteamfp.forms.markov.induction import Model, evaluate
from jteamfp.forms.markov.layout import Layout
from jteamfp.forms.markov.state import (
    Context,
    Live,
    State,
    beliefs_in,
    first_state,
    of_learner,
    settle,
)
from jteamfp.forms.markov.tables import Tables, made_alike, tables_of
from jteamfp.forms.markov.updates import Change, Episode, change_at, value_of_action
from jteamfp.forms.markov.view import views_of
from jteamfp.learning.episodic import q_update_of
from jteamfp.learning.learners import rules_of
from jteamfp.learning.protocol import Memory
from jteamfp.numerics.indexing import add, at, paste, put
from jteamfp.numerics.random_stream import RandomStream, cumulative, uniform
from jteamfp.seam.loop import Given, Loop, Opening, Played, Score, draw


@dataclass(frozen=True)
class MarkovLoop(Loop[State, Context, Live]):
    """Runs a `MarkovGame`."""

    @property
    def layout(self) -> Layout:
        """The game's sizes."""
        return Layout(self.teams)

    def block(self, noise: int) -> int:
        per_stage = noise + 1  # the rules' draws, and one for the state
        return super().block(per_stage * self.layout.horizon)

    def tables(self, game: MarkovGame) -> Tables:
        return tables_of(game, self.layout)

    def stacked(self, tables: list[Tables]) -> Tables:
        return super().stacked(made_alike(tables, self.layout))

    # Between segments

    def begin(self, given: Given, start: Opening) -> State:
        layout = self.layout
        tables: Tables = given.tables
        expected_shape = (layout.states, len(self.teams), layout.profiles)
        chex.assert_shape(tables.teams.rewards.table, expected_shape)
        chex.assert_shape(tables.transitions.chances, (None, layout.profiles))
        settled, live = first_state(given, start, layout)

        def first_memory(stage_game: Array) -> tuple[Memory, ...]:
            views = views_of(layout, given, settled, live, stage_game, jnp.int32(0))
            return tuple(rule.init(view) for rule, view in zip(rules_of(given.learners), views))

        memory = jax.vmap(first_memory)(jnp.arange(layout.stage_games, dtype=jnp.int32))
        return State(settled, live._replace(memory=memory))

    def open(self, given: Given, state: State, steps: Array) -> tuple[Context, Live]:
        horizon = self.layout.horizon
        episodes = jnp.repeat(steps, horizon)  # of each visit of the block
        stages = jnp.tile(jnp.arange(horizon), len(steps))
        chance = RandomStream(given.keys[-2], episodes, stages, horizon)
        context = Context(
            given=given,
            settled=state.settled,
            noise=draw(given, self.teams, episodes, stages, horizon),
            chance=uniform(chance.words(1)[0]),
            first_state=cumulative(given.tables.initial),
            errors=reward_errors(given, state.live, chance),
        )
        return context, state.live._replace(values=self._planners_values(given, state))

    def _planners_values(self, given: Given, state: State) -> dict[int, Array]:
        """Return `[stage game, table]` for each team that plans: the value of its last action."""
        settled, live = state
        values = {}
        for team, update in enumerate(map(q_update_of, given.learners)):
            if update is not None and update.plans:
                q = jnp.add(of_learner(settled.q, team), of_learner(live.q, team))
                beliefs = settled.beliefs + live.beliefs
                value_of = functools.partial(value_of_action, self.layout, team)
                values[team] = jax.vmap(value_of)(q, beliefs, live.last[:, team])
        return values

    def close(self, context: Context, live: Live) -> State:
        return settle(context.settled, live)

    def from_version_1(self, given: Given, state: State) -> State:
        return old_checkpoints.with_next_shifts(given, self.layout, state, version=1)

    def from_version_2(self, given: Given, state: State) -> State:
        state = old_checkpoints.with_next_shifts(given, self.layout, state, version=2)
        return old_checkpoints.without_penalties(given, self.layout, state)

    # One episode

    def play(self, context: Context, live: Live, first: Array, i: Array) -> tuple[Live, Played]:
        layout = self.layout
        stages = jnp.arange(layout.horizon, dtype=jnp.int32)
        path = play_episode(layout, context, live, first, i)

        episode = Episode(layout, context, live, path, first, i, at_once=False)
        changes = lax.map(functools.partial(change_at, episode), stages)

        def write_stage(live: Live, stage: Array) -> tuple[Live, None]:
            visit, change = jax.tree.map(lambda leaf: at(leaf, stage), (path, changes))
            return written(live, layout.stage_game(stage, visit.state), visit, change), None

        live, _ = lax.scan(write_stage, live, stages)
        return live, played_in(layout, path)

    # Records

    def beliefs(self, given: Given, state: State) -> Array:
        return beliefs_in(state.settled, state.live, self.layout)

    def score(self, context: Context, live: Live) -> Score:
        layout = self.layout
        beliefs = beliefs_in(context.settled, live, layout)
        evaluation = evaluate(model_in(context.given.tables, layout), layout.by_team(beliefs))
        return Score(gaps={"team_tng": evaluation.gaps}, payoff=evaluation.values, beliefs=beliefs)


def model_in(tables: Tables, layout: Layout) -> Model:
    """Return what the exact answers read of the game whose tables these are."""
    rewards = tables.teams.rewards
    by_team = rewards.table.swapaxes(0, 1).reshape(-1, layout.states, *layout.sizes)
    masks = None if tables.masks is None else tables.masks.allowed
    return Model(
        rewards=by_team,
        transitions=tables.transitions,
        initial=tables.initial,
        discount=tables.discount,
        offsets=tables.remaining[0] * rewards.shift,
        allowed=masks,
    )


def reward_errors(given: Given, live: Live, chance: RandomStream) -> dict[int, Array]:
    """Return `[table, visit]` for each team that samples its rewards: the noise in them."""
    errors = {}
    lane = 1  # lane 0 of the stream decides the states
    for team, q in enumerate(live.q):
        update = q_update_of(given.learners[team])
        if update is None or q is None or update.plans:
            continue
        tables = q.shape[1]
        draws = uniform(chance.words(tables, lane))
        errors[team] = given.tables.reward_noise * (2 * draws - 1)
        lane += tables
    return errors


def written(live: Live, stage_game: Array, visit: Visit, change: Change) -> Live:
    """Return the live values with one visit's change written in place."""

    def put_row(table: Array, row: Array) -> Array:
        return put(table, stage_game, row)

    q = list(live.q)
    counts = list(live.counts)
    for team, patch in change.patches.items():
        q[team] = paste(of_learner(q, team), (stage_game, 0, patch.first), patch.delta[None])
        own_counts = of_learner(counts, team)
        counts[team] = paste(own_counts, (stage_game, patch.first), patch.counts[None])
    return Live(
        last=put_row(live.last, visit.actions),
        memory=jax.tree.map(put_row, live.memory, visit.memory),
        beliefs=put_row(live.beliefs, change.beliefs),
        values=jax.tree.map(put_row, live.values, change.values),
        visits=add(live.visits, stage_game, 1),
        q=tuple(q),
        counts=tuple(counts),
    )
