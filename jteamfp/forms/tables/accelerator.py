"""The loop as an accelerator wants it, where many trials run in lockstep under vmap."""

from collections.abc import Sequence
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.forms.tables import loop as dense
from jteamfp.numerics.pytree import choose
from jteamfp.numerics.types import Tree
from jteamfp.seam.loop import Played


@dataclass(frozen=True)
class WideTableLoop(dense.TableLoop):
    """Steps are unrolled, so that XLA folds what they add to the counts into one kernel."""

    steps_between_waits = 40

    @property
    def unroll(self) -> int:
        return 8 if len(self.teams) <= 4 else 2

    def play_if(
        self, active: Array, context: Tree, live: Tree, first: Array, i: Array
    ) -> tuple[Tree, Played]:
        actions, memory, choices = self.decide(context, live, first, i)
        # One kernel decides for all teams. Without the barrier, XLA would decide again for each use.
        actions = tuple(
            lax.optimization_barrier(jnp.where(active, jnp.stack(actions), jnp.stack(live.last)))
        )
        memory, choices = choose(active, (memory, choices), (live.memory, live.choices))
        return self.count(
            context,
            live,
            actions,
            memory,
            choices,
            jnp.where(active, self.weight(context, live, i), 0),
        )

    def credited(self, mass: Array, places: Sequence[Array], weight: Array) -> Array:
        if len(mass) > 256:
            return mass.at[jnp.stack(places)].add(
                weight, mode="promise_in_bounds", unique_indices=True
            )
        return mass + sum(
            jnp.where(np.arange(len(mass), dtype=np.int32) == place, weight, 0) for place in places
        )
