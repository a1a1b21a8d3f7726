"""The random draws of the built-in rules, made for many steps at once.

A smoothed best response is drawn by adding a *shock*, tau times a standard Gumbel draw, to each
action's payoff, and taking the largest sum. Shocks don't depend on the payoffs, so those of a whole
block of steps are drawn before it starts, in one vector loop.

Steps lie along the last axis of every array here. Which word of the stream becomes which number is
fixed, because a seed keeps its draws.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.learning.moves import Proposals, of_agent
from jteamfp.learning.team_view import FEW
from jteamfp.learning.units import Team, Units, existing_choices
from jteamfp.numerics.indexing import at
from jteamfp.numerics.random_stream import (
    WORD,
    RandomStream,
    below,
    gumbel,
    level,
    spacings,
    uniform,
)
from jteamfp.numerics.types import Integer, Real

# A word's remainder and its size are independent to within 2^-32 for each unit. So up to this many
# units, one word serves both to draw the reviser and for its first shock.
SHARES_A_WORD = 32


class OneReviser(NamedTuple):
    """The draws by which one unit revises.

    Attributes:
        unit: who revises.
        shocks: one of three things, whichever is quickest for the team.
            - For binary agents, the threshold that the gain from switching must beat.
            - For `FEW` alternatives, a list with the shock of each but the first, whose shock is 0.
            - Otherwise, an array with each alternative's shock.

            A shock is -inf past the unit's last alternative.
    """

    unit: Array
    shocks: Array | list[Array]


class ManyRevisers(NamedTuple):
    """The draws by which each agent may revise.

    Attributes:
        revising: `[agent]`: who does.
        shocks: `[agent, choice]`. For binary agents it is `[agent]`: the threshold that the gain
            from switching must beat, which is inf for one who doesn't revise.
    """

    revising: Array
    shocks: Array


class Trial(NamedTuple):
    """The draws by which one agent tries one action.

    Attributes:
        agent: who revises.
        slot: which of its `Proposals` it tries.
        threshold: what the gain from the trial action must beat.
    """

    agent: Array
    slot: Array
    threshold: Array


def has_few_alternatives(units: Units) -> bool:
    """Return whether a reviser's shocks are kept as separate numbers."""
    return 2 <= int(units.counts.max()) <= FEW


def draw_shocks(stream: RandomStream, units: Units, tau: Array) -> Array:
    """Return `[agent, choice, step]`: a shock for each action, and -inf past an agent's last."""
    exists = existing_choices(units.counts)
    agents, width = exists.shape
    standard = gumbel(stream.words(agents * width)).reshape(agents, width, -1)
    return jnp.where(exists[:, :, None], standard * tau[None, None, :], -jnp.inf)


def draw_one_reviser(stream: RandomStream, units: Units, tau: Array) -> OneReviser:
    """Return a uniformly drawn unit for each step, and its shocks."""
    count = len(units.counts)
    width = int(units.counts.max())
    if has_few_alternatives(units):
        # Only differences between shocks matter, so the first alternative needs none.
        words = stream.words(width - 1)
    else:
        words = stream.words(width)

    if count <= SHARES_A_WORD:
        unit = below(words[0], count)
    else:
        unit = below(stream.words(1, width)[0], count)

    if units.binary:
        return OneReviser(unit, _thresholds(words, tau)[0])

    if has_few_alternatives(units):
        first, *others = spacings(words)
        shocks = []
        for alternative, length in enumerate(others, start=1):
            shock = tau * jnp.log(first / length)
            shocks.append(_if_it_exists(shock, alternative, unit, units))
        return OneReviser(unit, shocks)

    alternatives = np.arange(width, dtype=np.int32)[:, None]
    table = gumbel(words) * tau[None, :]
    return OneReviser(unit, _if_it_exists(table, alternatives, unit, units))


def draw_many_revisers(stream: RandomStream, units: Units, tau: Array, delta: Real) -> ManyRevisers:
    """Return who revises at each step, each agent with probability `delta`, and their shocks."""
    agents = len(units.counts)
    chance = jnp.asarray(delta, jnp.float32)
    if units.binary:
        thresholds = _lazy_thresholds(stream.words(agents), tau, chance)
        return ManyRevisers(thresholds < jnp.inf, thresholds)

    words_of_shocks = agents * int(units.counts.max())
    coins = stream.words(agents, words_of_shocks)
    revising = level(coins) <= chance * WORD
    return ManyRevisers(revising, draw_shocks(stream, units, tau))


def draw_trial(stream: RandomStream, proposals: Proposals, tau: Array) -> Trial:
    """Return a uniformly drawn agent for each step, one of its slots, and a logistic threshold."""
    words = stream.words(3)
    agent = below(words[0], len(proposals.actions))
    slot = below(words[1], of_agent(proposals.slots, agent))
    return Trial(agent, slot, _thresholds(words[2:], tau)[0])


def draw_uniforms(stream: RandomStream, team: Team) -> Array:
    """Return draws from [0, 1): one for each step, or `[agent, step]` in a network game."""
    if team.joint:
        return uniform(stream.words(1)[0])
    return uniform(stream.words(len(team.actions)))


def _if_it_exists(shock: Array, alternative: Integer, unit: Array, units: Units) -> Array:
    """Return a shock, or -inf at the steps whose reviser has no such alternative."""
    if np.all(alternative < units.counts.min()):
        return shock
    count = jnp.broadcast_to(at(units.counts, unit), shock.shape)
    return jnp.where(alternative < count, shock, -jnp.inf)


def _thresholds(words: Array, tau: Array) -> Array:
    """Return logistic draws, each of which a gain beats with probability sigmoid(gain / tau)."""
    above = level(~words)
    return tau[None, :] * jnp.log(level(words) / above)


def _lazy_thresholds(words: Array, tau: Array, delta: Array) -> Array:
    """Return draws, each of which a gain beats with probability delta * sigmoid(gain / tau).

    The lowest `delta` of a word's range makes a logistic draw, and the rest makes inf.
    """
    # At delta 1 the distance to the top comes from the bits, so that a small one is exact.
    above = jnp.where(delta == 1, level(~words), delta * WORD - level(words))
    thresholds = tau[None, :] * jnp.log(level(words) / above)
    return jnp.where(above > 0, thresholds, jnp.inf)
