"""The loop of a Markov game for an accelerator, where many trials run in lockstep under vmap."""

import functools
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.forms.markov.episode import Visit, play_episode, played_in
from jteamfp.forms.markov.loop import MarkovLoop
from jteamfp.forms.markov.state import Context, Live, of_learner
from jteamfp.forms.markov.updates import Change, Episode, change_at
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.loop import Played


@dataclass(frozen=True)
class WideMarkovLoop(MarkovLoop):
    """Only play goes stage by stage. All stages' updates are worked out, and written, at once."""

    steps_between_waits = 8

    def play_if(
        self, active: Array, context: Context, live: Live, first: Array, i: Array
    ) -> tuple[Live, Played]:
        layout = self.layout
        stages = jnp.arange(layout.horizon, dtype=jnp.int32)
        path = play_episode(layout, context, live, first, i)

        episode = Episode(layout, context, live, path, first, i, at_once=True)
        changes = jax.vmap(functools.partial(change_at, episode))(stages)
        # The barrier puts every read of the tables before the writes, which can then be in place.
        changes = lax.optimization_barrier(changes)

        # An episode that isn't active is written past the end of each table, and so is dropped.
        written_stages = jnp.where(active, stages, stages + layout.horizon)
        stage_games = layout.stage_game(written_stages, path.state)
        return written_at_once(live, stage_games, path, changes), played_in(layout, path)


def written_at_once(live: Live, stage_games: Array, path: Visit, changes: Change) -> Live:
    """Return the live values with each stage's change written at its entry of `stage_games`."""
    write = functools.partial(_scattered, stage_games)

    q = list(live.q)
    counts = list(live.counts)
    for team, patch in changes.patches.items():
        firsts = jnp.asarray(patch.first)
        q_columns = _columns(firsts, patch.delta.shape[-1])
        count_columns = _columns(firsts, patch.counts.shape[-1])
        tables = np.arange(patch.delta.shape[1], dtype=np.int32)
        own_q = of_learner(q, team)
        q[team] = write(own_q, patch.delta, tables[None, :, None], q_columns[:, None])
        counts[team] = write(of_learner(counts, team), patch.counts, count_columns)

    visits = live.visits.at[stage_games].add(
        1, mode="drop", unique_indices=True, wrap_negative_indices=False
    )
    return Live(
        last=write(live.last, path.actions),
        memory=jax.tree.map(write, live.memory, path.memory),
        beliefs=write(live.beliefs, changes.beliefs),
        values=jax.tree.map(write, live.values, changes.values),
        visits=visits,
        q=tuple(q),
        counts=tuple(counts),
    )


def _columns(first: Array, count: int) -> Array:
    """Return `[stage, count]`: the columns that each stage's patch covers, from its `first` on."""
    return first[:, None] + np.arange(count, dtype=np.int32)[None]


def _scattered(stage_games: Array, table: Array, values: Array, *within: AnyArray) -> Array:
    """Return `table` with each stage's `values` at its stage game, and at the indices `within`."""
    rows = stage_games.reshape(-1, *(1,) * len(within))
    places = table.at[rows, *within]
    return places.set(values, mode="drop", unique_indices=True, wrap_negative_indices=False)
