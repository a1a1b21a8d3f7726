"""The play of one episode, which reads Q and the beliefs and changes neither."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jteamfp.forms.markov.layout import Layout
from jteamfp.forms.markov.next_states import next_state
from jteamfp.forms.markov.state import Context, Live
from jteamfp.forms.markov.tables import Tables
from jteamfp.forms.markov.view import views_of
from jteamfp.learning.protocol import Memory
from jteamfp.numerics.indexing import at
from jteamfp.numerics.random_stream import pick
from jteamfp.seam.loop import Played, compact, moves


class Visit(NamedTuple):
    """What happened at one stage, or with a first axis at each stage of an episode.

    Attributes:
        actions: `[team]`: the joint actions played.
        memory: the next state of each team's rule, for this stage game.
        values: `[table]` for each team with Q: the value of its action under the beliefs.
    """

    state: Array
    actions: Array
    memory: tuple[Memory, ...]
    values: tuple[Array | None, ...]


def play_episode(layout: Layout, context: Context, live: Live, first: Array, i: Array) -> Visit:
    """Return the visits of episode number `first + i`, which is the block's episode i."""
    given = context.given
    tables: Tables = given.tables
    horizon = layout.horizon

    def visit(state: Array, stage: Array) -> tuple[Array, Visit]:
        stage_game = layout.stage_game(stage, state)
        views = views_of(layout, given, context.settled, live, stage_game, first + i)
        memory = jax.tree.map(lambda leaf: at(leaf, stage_game), live.memory)
        actions, memory = moves(given, context.noise, i * horizon + stage, memory, views)
        values = tuple(view.values(action) for view, action in zip(views, actions))

        next_stage = jnp.minimum(stage + 1, horizon - 1)  # after the last, the state is unused
        chance = at(context.chance, i * horizon + next_stage)
        profile = layout.profile(actions)
        after = next_state(tables.transitions, tables.running_sums, state, profile, chance)
        return after, Visit(state=state, actions=jnp.stack(actions), memory=memory, values=values)

    first_state = pick(context.first_state, at(context.chance, i * horizon))
    _, path = lax.scan(visit, first_state, jnp.arange(horizon, dtype=jnp.int32))
    return path


def played_in(layout: Layout, path: Visit) -> Played:
    """Return an episode's actions `[stage, team]` and states `[stage]`, for a record."""
    return {
        "played": compact(path.actions, max(layout.sizes)),
        "visited": compact(path.state, layout.states),
    }
