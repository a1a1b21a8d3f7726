"""The loop as an accelerator wants it, where many trials run in lockstep under vmap."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.forms.markov import loop as markov
from jteamfp.numerics.types import Index, Tree
from jteamfp.seam.loop import Played


@dataclass(frozen=True)
class WideMarkovLoop(markov.MarkovLoop):
    """Only play goes stage by stage. An episode's updates are worked out, and written, for all stages at once."""

    steps_between_waits = 8

    def play_if(
        self, active: Array, context: Tree, live: Tree, first: Array, i: Array
    ) -> tuple[Tree, Played]:
        (horizon, states), path = self.teams[0].stage_shape, self.episode(context, live, first, i)
        stages = jnp.arange(horizon, dtype=jnp.int32)
        changes = jax.vmap(lambda stage: self.update(context, live, path, first, i, stage))(stages)
        beliefs, patches, worth = lax.optimization_barrier(changes)
        cell = (
            jnp.where(active, stages, stages + horizon) * states + path.state
        )  # past the end, nothing is written

        def write(table: Array, values: Array, *within: Index) -> Array:
            rows = cell.reshape(-1, *(1,) * len(within))
            return table.at[rows, *within].set(
                values, mode="drop", unique_indices=True, wrap_negative_indices=False
            )

        q, counts = list(live.q), list(live.counts)
        for m, patch in patches.items():
            columns = [
                patch.first[:, None] + np.arange(x.shape[-1], dtype=np.int32)[None]
                for x in patch[1:]
            ]
            q[m] = write(
                q[m],
                patch.delta,
                np.arange(q[m].shape[1], dtype=np.int32)[None, :, None],
                columns[0][:, None],
            )
            counts[m] = write(counts[m], patch.counts, columns[1])
        last, memory, beliefs, worth = jax.tree.map(
            write,
            (live.last, live.memory, live.beliefs, live.worth),
            (path.actions, path.memory, beliefs, worth),
        )
        visits = live.visits.at[cell].add(
            1, mode="drop", unique_indices=True, wrap_negative_indices=False
        )
        return markov.Cells(
            last, memory, visits, beliefs, tuple(q), tuple(counts), worth
        ), self.played(path)
