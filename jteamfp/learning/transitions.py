"""The law of one revision under frozen payoffs: as a matrix, and as the log chance of one step.

In a matrix, a joint action whose payoff is -inf is forbidden. No allowed joint action leads to a
forbidden one. The row of a forbidden one is uniform over those that are allowed, so the matrix has
the stationary law and the relaxation time of the game without it.

No -inf is ever divided by tau here, because that would make derivatives NaN.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.learning.moves import Proposals
from jteamfp.learning.numbering import Fibres
from jteamfp.learning.team_view import JointView
from jteamfp.learning.units import Team, Units, existing_choices, units_of
from jteamfp.numerics.indexing import at, fold
from jteamfp.numerics.types import AnyArray, Real

# A chance to stay is at least 1 - delta. Only at delta 1 can it be under this, and underflow.
TINY_CHANCE = 1e-30


# Matrices


def matrix_of_one_reviser(q: AnyArray, fibres: Sequence[Fibres], tau: Real) -> Array:
    """Return `[from, to]`: the law of a step in which one drawn unit revises."""
    allowed, logits = _logits(q, tau)
    matrix = jnp.zeros((len(q), len(q)), logits.dtype)
    for joint, share in fibres:
        response = _softmax(logits[joint], allowed[joint])
        flows = share[:, :, None] * response[:, None, :]
        matrix = matrix.at[joint[:, :, None], joint[:, None, :]].add(flows)
    return _leaving_forbidden(matrix, allowed)


def matrix_of_many_revisers(q: AnyArray, team: Team, tau: Real, delta: Real) -> Array:
    """Return `[from, to]`: the law of a step in which each agent revises with probability delta."""
    allowed, logits = _logits(q, tau)
    choices, neighbours = team.numbering.neighbourhoods()
    exists = existing_choices(team.actions)[None, :, :]
    response = _softmax(logits[neighbours], allowed[neighbours] & exists)

    is_last = np.arange(max(team.actions))[None, None, :] == choices[:, :, None]
    chances = delta * response + jnp.where(is_last, 1 - delta, 0)  # [from, agent, choice]
    landing = team.numbering.law(chances)

    # A team that lands on a forbidden joint action stays where it was.
    sent_back = jnp.where(allowed[None, :], 0, landing).sum(axis=1)
    matrix = jnp.where(allowed[None, :], landing, 0) + jnp.diag(sent_back)
    return _leaving_forbidden(matrix, allowed)


def _logits(q: AnyArray, tau: Real) -> tuple[Array, Array]:
    """Return which joint actions are allowed, and q / tau with 0 at the others."""
    payoffs = jnp.asarray(q)
    allowed = payoffs != -jnp.inf
    return allowed, jnp.where(allowed, payoffs, 0) / tau


def _softmax(logits: Array, is_open: Array) -> Array:
    """Return the softmax over the open entries of the last axis, or over all if none is open."""
    is_closed = ~is_open.any(axis=-1, keepdims=True)
    return jax.nn.softmax(logits, where=is_open | is_closed)


def _leaving_forbidden(matrix: Array, allowed: Array) -> Array:
    """Return the matrix with each forbidden joint action's row uniform over the allowed ones."""
    weights = allowed.astype(matrix.dtype)
    uniform = weights / weights.sum()
    return jnp.where(allowed[:, None], matrix, uniform[None, :])


# The log chance of one step, from where a view stands


class _Responses(NamedTuple):
    """What each unit would do if it revised. All are `[unit, alternative]`.

    Attributes:
        joint: the joint action to which the alternative alone leads.
        is_open: whether the alternative exists and is allowed.
        log_chances: the log of its probability; any finite number where it isn't open.
    """

    joint: Array
    is_open: AnyArray
    log_chances: Array


def log_chance_of_one_reviser(view: JointView, joint: Array, units: Units, tau: Real) -> Array:
    """Return the log chance of reaching `joint` in a step in which one drawn unit revises."""
    responses = _responses(view, units, tau)
    leads_there = (responses.joint == joint) & responses.is_open
    by_unit = fold(jnp.add, jnp.where(leads_there, responses.log_chances, 0))
    can_lead_there = fold(jnp.logical_or, leads_there)
    return _log_sum(by_unit, can_lead_there) - math.log(len(units.groups))


def log_chance_of_one_trial(
    view: JointView, joint: Array, proposals: Proposals, tau: Real
) -> Array:
    """Return the log chance of reaching `joint` in a step in which one agent tries one action."""
    # All arrays here are `[agent, slot]`. A slot with no neighbour tries the last action itself.
    exists = existing_choices(proposals.slots)
    agents, slots = np.indices(exists.shape, np.int32)
    trials = proposals.trial(agents, view.choices[agents], slots)
    tried = jnp.take_along_axis(view.neighbours(), trials, axis=1)
    log_proposal = -np.log(len(proposals.slots) * proposals.slots[agents])

    is_open = view.is_allowed(tried)
    gains = jnp.where(is_open, view.value(0, tried) - view.value(0, view.action), 0)
    by_taking = log_proposal + jax.nn.log_sigmoid(gains / tau)
    by_declining = log_proposal + jnp.where(is_open, jax.nn.log_sigmoid(-gains / tau), 0)

    logs = jnp.stack([by_taking, by_declining])
    taking_leads_there = exists & is_open & (tried == joint)
    declining_leads_there = exists & (view.action == joint)
    leads_there = jnp.stack([taking_leads_there, declining_leads_there])
    return _log_sum(logs.ravel(), leads_there.ravel())


def log_chance_of_many_revisers(view: JointView, joint: Array, tau: Real, delta: Real) -> Array:
    """Return the log chance of reaching `joint` if each agent revises with probability delta."""
    numbering = view.team_shape.numbering
    log_chances = _log_chances_of_choices(view, tau, delta)
    if view.allowed is None:
        return numbering.log_chance(log_chances, joint)

    # A team that lands on a forbidden joint action stays where it was.
    landing = numbering.log_law(log_chances)
    outcomes = jnp.where(view.allowed, jnp.arange(numbering.size), view.action)
    return _log_sum(landing, (outcomes == joint) & (landing != -jnp.inf))


def _log_chances_of_choices(view: JointView, tau: Real, delta: Real) -> Array:
    """Return `[agent, choice]`: the log chance of each choice, by revising or by staying."""
    responses = _responses(view, units_of(view.team_shape), tau)
    by_revising = jnp.log(delta) + responses.log_chances

    is_last = (responses.joint == view.action) & responses.is_open
    response = jnp.exp(jnp.where(is_last, responses.log_chances, 0))
    chance_to_stay = delta * response + (1 - delta)
    may_idle = is_last & (chance_to_stay > TINY_CHANCE)
    by_either = jnp.log(jnp.where(may_idle, chance_to_stay, 1))

    log_chances = jnp.where(may_idle, by_either, by_revising)
    return jnp.where(responses.is_open, log_chances, -jnp.inf)


def _responses(view: JointView, units: Units, tau: Real) -> _Responses:
    joint = view.neighbours(units)
    is_open: AnyArray = existing_choices(units.counts)
    if view.allowed is not None:
        # A path through a forbidden joint action has already had the log chance -inf. Leaving every
        # way out of it open keeps the later steps from adding NaN.
        is_astray = ~at(view.allowed, view.action)
        is_open = (view.is_allowed(joint) | is_astray) & is_open

    payoffs = jnp.where(is_open, view.value(0, joint), -jnp.inf)
    best = lax.stop_gradient(fold(jnp.maximum, payoffs))
    logits = jnp.where(is_open, payoffs - best[:, None], 0) / tau
    total = fold(jnp.add, jnp.where(is_open, jnp.exp(logits), 0))
    return _Responses(joint, is_open, logits - jnp.log(total)[:, None])


def _log_sum(logs: Array, counted: Array) -> Array:
    """Return the log of the sum of the `counted` chances; -inf, with derivative 0, if none is."""
    largest = lax.stop_gradient(fold(jnp.maximum, jnp.where(counted, logs, -jnp.inf)))
    relative = jnp.exp(jnp.where(counted, logs - largest, 0))
    total = fold(jnp.add, jnp.where(counted, relative, 0))
    # The total is at least 1, or else 0, where the floor keeps the log's derivative finite.
    return largest + jnp.log(jnp.maximum(total, 0.5))
