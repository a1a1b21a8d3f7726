"""The same loop for an accelerator, where many trials run in lockstep under vmap."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jax import Array, lax

from jteamfp.forms.endless.loop import Context, EndlessLoop, Live, change_after, play_stage
from jteamfp.forms.markov.accelerator import written_at_once
from jteamfp.forms.markov.episode import played_in
from jteamfp.seam.loop import Played


@dataclass(frozen=True)
class WideEndlessLoop(EndlessLoop):
    """It writes a stage as the finite game's loop writes an episode of one stage."""

    steps_between_waits = 40

    def play_if(
        self, active: Array, context: Context, live: Live, first: Array, i: Array
    ) -> tuple[Live, Played]:
        layout = self.layout
        stage = play_stage(layout, context, live, first, i)
        change = change_after(layout, context, live.learnt, stage, first, i, at_once=True)
        # The barrier puts every read of the tables before the writes, which can then be in place.
        stage, change = lax.optimization_barrier((stage, change))

        # A stage that isn't active is written past the end of each table, and so is dropped.
        row = jnp.where(active, stage.visit.state, layout.states)
        episode = jax.tree.map(lambda leaf: leaf[None], (row, stage.visit, change))
        after = Live(
            learnt=written_at_once(live.learnt, *episode),
            upcoming=jnp.where(active, stage.upcoming, live.upcoming),
        )
        return after, played_in(layout, stage.visit)
