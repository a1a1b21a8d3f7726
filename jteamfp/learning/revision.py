"""The revision rule: who revises, and the smoothed response, as samples and as probabilities.

A `draw_*` function makes the noise of many steps, with steps along the last axis. A `revise_*` function
turns one step's noise into a move. A `transition_*` function gives the law of that move.
"""

import itertools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.games.checks import real_number
from jteamfp.learning.counts import counts_of
from jteamfp.learning.units import Team, Units
from jteamfp.learning.view import FEW, Move, TeamView
from jteamfp.numerics.indexing import at, exceeds
from jteamfp.numerics.pytree import is_traced
from jteamfp.numerics.random_stream import WORD, RandomStream, below, gumbel, level, spacings
from jteamfp.numerics.types import Index, Numbers, Scalar, Tree

Fibres = list[tuple[np.ndarray, np.ndarray]]  # as `Units.fibres` gives them


def smoothed_best_response(q: Numbers, tau: Scalar, *, where: Numbers = None) -> Array:
    """The smoothed best response BR(q)(a) = exp(q(a) / tau) / sum over b of exp(q(b) / tau).

    It runs along the last axis, and works under jit, vmap and grad. `where` masks out illegal actions.

    >>> jt.smoothed_best_response([0.0, np.log(3)], 1.0).round(2).tolist()
    [0.25, 0.75]
    """
    if not is_traced(tau):
        for value in np.ravel(tau):
            real_number(value.item(), "tau")
    if is_traced((q, where)):
        q = jnp.asarray(q, float)
        top = jax.lax.stop_gradient(q.max(-1, keepdims=True, where=where, initial=-jnp.inf))
    else:  # subtract in float64
        q = np.asarray(q, float)
        legal = True if where is None else np.asarray(where, bool)
        top = q.max(-1, keepdims=True, where=legal, initial=-np.inf) if q.ndim else np.nan
        if not np.isfinite(top).all():
            raise ValueError("q must be a vector of finite payoffs, with at least one legal action")
    shortfall = jnp.asarray(q - top)
    mask = shortfall != -jnp.inf if where is None else jnp.asarray(where, bool)
    return jax.nn.softmax(jnp.where(mask, shortfall, 0) / tau, where=mask)


class Noise(NamedTuple):
    """Who revises, and the shocks that smooth the response."""

    who: Array
    shock: Tree  # an array; or a list with one for each alternative but the first, whose shock is 0


def _threshold(words: Array, tau: Array, delta: Scalar = None) -> Array:
    """A gain beats this with probability delta * sigmoid(gain / tau)."""
    room = (
        level(~words)
        if delta is None
        else jnp.where(delta == 1, level(~words), delta * WORD - level(words))
    )
    threshold = tau[None, :] * jnp.log(level(words) / room)
    return threshold if delta is None else jnp.where(room > 0, threshold, jnp.inf)


def draw_choices(stream: RandomStream, units: Units, tau: Array) -> Array:
    """`[agent, choice, step]`: Gumbel shocks, with -inf past an agent's last action."""
    agents, width = len(units.counts), int(units.counts.max())
    shocks = gumbel(stream.words(agents * width)).reshape(agents, width, -1) * tau[None, None, :]
    return jnp.where(
        np.arange(width)[None, :, None] < units.counts[:, None, None], shocks, -jnp.inf
    )


def best(values: Numbers, labels: Index = None) -> Array:
    """The label, by default the index, of the largest of `values` along the last axis, or in a list.

    With a shock added to each value, it is a draw from the smoothed response.
    """
    if not isinstance(values, list):
        if values.shape[-1] > FEW:
            index = values.argmax(-1).astype(jnp.int32)
            return index if labels is None else at(labels, index)
        values = list(jnp.moveaxis(values, -1, 0))
    labels = range(len(values)) if labels is None else labels
    before, after = (list(itertools.accumulate(order, _larger)) for order in (values, values[::-1]))
    choice = jnp.zeros(values[0].shape, jnp.int32)
    for j in range(
        1, len(values)
    ):  # a sum of masked steps, which stays free of branches; the first label is 0
        choice += exceeds(after[-1 - j], before[j - 1]) & (labels[j] - labels[j - 1])
    return choice


def _larger(a: Array, b: Array) -> Array:
    return jnp.where(a > b, a, b)  # unlike jnp.maximum, one instruction


def draw_one(stream: RandomStream, units: Units, tau: Array) -> Noise:
    """Noise for one uniformly drawn unit to revise."""
    count, width = len(units.counts), int(units.counts.max())
    few = 2 <= width <= FEW
    words = stream.words(width - few)
    # A word's remainder and its size are independent to within 2^-32 a step, so one word serves a small team.
    who = below((words if count <= 32 else stream.words(1, width))[0], count)

    def legal(choice: Index, shock: Array) -> Array:
        if np.all(choice < units.counts.min()):
            return shock
        return jnp.where(
            choice < jnp.broadcast_to(at(units.counts, who), shock.shape), shock, -jnp.inf
        )

    if units.binary:
        return Noise(who, _threshold(words, tau)[0])
    if few:
        first, *others = spacings(words)
        shocks = [tau * jnp.log(first / length) for length in others]
        return Noise(who, [legal(choice, shock) for choice, shock in enumerate(shocks, 1)])
    return Noise(
        who, legal(np.arange(width, dtype=np.int32)[:, None], gumbel(words) * tau[None, :])
    )


def revise_one(noise: Noise, view: TeamView, units: Units) -> Move:
    """The drawn unit takes a smoothed best response, and the others stay."""
    if units.binary:
        return view.switch(noise.who, exceeds(view.gain(noise.who), noise.shock * view.scale))
    values, labels = view.alternatives_of(units, noise.who)
    if isinstance(noise.shock, list):
        shocked: Tree = [
            values[0],
            *(value + shock * view.scale for value, shock in zip(values[1:], noise.shock)),
        ]
    else:
        shocked = jnp.asarray(values) + noise.shock * view.scale
    return view.choose(units, noise.who, best(shocked, labels))


def draw_each(stream: RandomStream, units: Units, tau: Array, delta: Scalar) -> Noise:
    """Noise for each agent to revise with probability delta."""
    agents, delta = len(units.counts), jnp.asarray(delta, jnp.float32)
    if units.binary:
        thresholds = _threshold(stream.words(agents), tau, delta)
        return Noise(thresholds < jnp.inf, thresholds)
    coins = stream.words(agents, agents * int(units.counts.max()))
    return Noise(level(coins) <= delta * WORD, draw_choices(stream, units, tau))


def revise_each(noise: Noise, view: TeamView, units: Units) -> Move:
    """The drawn agents all answer the team's previous joint action at once."""
    if units.binary:
        return view.switch_all(exceeds(view.gains(noise.who), noise.shock * view.scale))
    return view.choose_all(
        best(view.all_alternatives(noise.who) + noise.shock * view.scale), noise.who
    )


def log_responses(q: Array, units: Units, tau: Scalar) -> list[Array]:
    """For each unit and joint action: the log probability that the unit, revising, takes its part of it."""
    table = q.reshape(units.actions) / tau
    return [jax.nn.log_softmax(table, group).reshape(-1) for group in units.groups]


def transition_one(q: Array, fibres: Fibres, tau: Scalar) -> Array:
    """`[from, to]`: the law of `revise_one` under frozen payoffs."""
    total = jnp.zeros((len(q), len(q)), q.dtype)
    for joint, share in fibres:
        flows = share[:, :, None] * jax.nn.softmax(q[joint] / tau)[:, None, :]
        total = total.at[joint[:, :, None], joint[:, None, :]].add(flows)
    return total


def transition_counts(q: Array, team: Team, tau: Scalar, delta: Scalar) -> Array:
    """`transition_each` for a team with crowds."""
    counts, agents, options = (
        counts_of(team.members),
        np.arange(len(team.actions)),
        np.arange(max(team.actions)),
    )
    tables, legal = counts.tables(), options[None, :] < np.array(team.actions)[:, None]

    def chances(joint: Array) -> Array:
        choices = counts.choice(tables, joint, agents)
        rest, shares = counts.switch(tables, joint, agents, choices)
        response = jax.nn.softmax(q[rest[:, None] + shares] / tau, where=legal)
        return delta * response + jnp.where(options[None, :] == choices[:, None], 1 - delta, 0)

    return counts.law(jax.vmap(chances)(jnp.arange(len(q))))


def transition_each(q: Array, units: Units, tau: Scalar, delta: Scalar) -> Array:
    """`[from, to]`: the law of `revise_each` under frozen payoffs."""
    joint, total = np.arange(len(q)), jnp.ones((len(q), len(q)), q.dtype)
    for unit, logs in enumerate(log_responses(q, units, tau)):
        share = jnp.asarray(units.share(joint, unit))
        response = jnp.exp(logs)[(joint - share)[:, None] + share[None, :]]
        total *= delta * response + jnp.where(share[:, None] == share[None, :], 1 - delta, 0)
    return total
