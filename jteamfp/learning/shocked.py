"""The tuned path of the rules in which each agent draws its action from logits of its own.

Such a rule's `step` draws a Gumbel shock for each action from its key, and hands those to a
function that does the rest. Here the same shocks are drawn for a whole block of steps, in one
vector loop, and are handed to the same function.
"""

import abc

import jax
import jax.numpy as jnp
from jax import Array

from jteamfp.learning.outside import OutsideState
from jteamfp.learning.protocol import Memory
from jteamfp.learning.rule import PlainRule
from jteamfp.learning.team_view import Move, TeamView
from jteamfp.learning.units import Team
from jteamfp.learning.view import View
from jteamfp.numerics.keys import as_key
from jteamfp.numerics.random_stream import RandomStream

# A larger team's draws fill a vector at each step already, and would only shorten the blocks.
_MOST_SHOCKS = 32


def gumbel_shocks(key: Array, actions: tuple[int, ...]) -> Array:
    """Return `[agent, choice]`: a standard Gumbel draw for each action of each agent."""
    return jax.random.gumbel(key, (len(actions), max(actions)), jnp.float32)


class ShockedRule(PlainRule):
    """Draws a small team's shocks ahead. A large team's rule is run by its `step`."""

    @abc.abstractmethod
    def respond(self, shocks: Array, state: Memory, view: View) -> tuple[Array, Memory]:
        """Return what the learner's `step` does, given that step's `gumbel_shocks`."""

    def draw(self, stream: RandomStream, team: Team) -> Array:
        keys = super().draw(stream, team)
        if not _draws_ahead(team):
            return keys

        def shocks_of_step(words: Array) -> Array:
            return gumbel_shocks(as_key(words, quick=True), team.actions)

        return jax.vmap(shocks_of_step, in_axes=-1, out_axes=-1)(keys)

    def move(self, noise: Array, state: OutsideState, view: TeamView) -> tuple[Move, Memory]:
        if not _draws_ahead(view.team_shape):
            return super().move(noise, state, view)
        choices, memory = self.respond(noise, state.memory, View(view))
        return view.choose_all(choices), state._replace(memory=memory)


def _draws_ahead(team: Team) -> bool:
    return len(team.actions) * max(team.actions) <= _MOST_SHOCKS
