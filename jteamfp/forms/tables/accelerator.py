"""The loop of a `TeamGame` for an accelerator, where many trials run in lockstep under vmap."""

from collections.abc import Sequence
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.forms.tables.loop import TableLoop
from jteamfp.forms.tables.state import Context, Decision, Live
from jteamfp.numerics.pytree import choose
from jteamfp.seam.loop import Played

# With more teams than this, a step is so long that unrolling many would be slow to compile.
_FEW_TEAMS = 4
# Up to this many joint actions in all, a comparison with each is cheaper than a scatter's kernel.
_FEW_ACTIONS = 256


@dataclass(frozen=True)
class WideTableLoop(TableLoop):
    """Steps are unrolled, so that XLA folds what they add to the counts into one kernel."""

    steps_between_waits = 40

    @property
    def unroll(self) -> int:
        return 8 if len(self.teams) <= _FEW_TEAMS else 2

    def play_if(
        self, active: Array, context: Context, live: Live, first: Array, i: Array
    ) -> tuple[Live, Played]:
        proposed = self.decide(context, live, first, i)
        actions = jnp.where(active, jnp.stack(proposed.actions), jnp.stack(live.last))
        # One kernel decides for all teams. Without the barrier, XLA would do so for each use.
        actions = lax.optimization_barrier(actions)
        decision = Decision(
            actions=tuple(actions),
            memory=choose(active, proposed.memory, live.memory),
            choices=choose(active, proposed.choices, live.choices),
        )
        weight = jnp.where(active, self.weight(context, live, i), 0)
        return self.count(context, live, decision, weight)

    def credited(self, mass: Array, places: Sequence[Array], weight: Array) -> Array:
        if len(mass) > _FEW_ACTIONS:
            played = mass.at[jnp.stack(places)]
            return played.add(weight, mode="promise_in_bounds", unique_indices=True)
        every_place = np.arange(len(mass), dtype=np.int32)
        credits = [jnp.where(every_place == place, weight, 0) for place in places]
        return mass + sum(credits)
