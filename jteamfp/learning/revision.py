"""The parts from which a rule's plain `step` is written: who revises, and its smoothed response.

The draws here are those of `noise.py`, for one step. So a rule's plain `step` and its tuned path
in `tuned.py` play the same actions from the same key, unless float32 rounding breaks a tie.
"""

from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jteamfp.games.checks import real_number
from jteamfp.learning import noise
from jteamfp.learning.moves import Moves, proposals_of
from jteamfp.learning.units import GivenGroups, Units, as_groups, existing_choices, units_of
from jteamfp.learning.view import View, team_view_of
from jteamfp.numerics.indexing import at
from jteamfp.numerics.pytree import is_traced
from jteamfp.numerics.random_stream import RandomStream, key_words
from jteamfp.numerics.types import AnyArray, Real

Draws = TypeVar("Draws")


def smoothed_best_response(
    q: ArrayLike | list[float], tau: Real, *, where: ArrayLike | list[bool] | None = None
) -> Array:
    """Return the smoothed best response BR(q)(a) = exp(q(a) / tau) / sum over b of exp(q(b) / tau).

    It runs along the last axis, and works under jit, vmap and grad. An action gets probability 0 if
    `where` is false there, or, without `where`, if its payoff is -inf.

    >>> jt.smoothed_best_response([0.0, np.log(3)], 1.0).round(2).tolist()
    [0.25, 0.75]
    """
    if not is_traced(tau):
        for value in np.ravel(tau):
            real_number(value.item(), "tau")

    mask: AnyArray | None = None
    if is_traced((q, where)):
        if where is not None:
            mask = jnp.asarray(where, bool)
        payoffs = jnp.asarray(q, float)
        best = payoffs.max(-1, keepdims=True, where=mask, initial=-jnp.inf)
        shortfall = payoffs - jax.lax.stop_gradient(best)
    else:
        if where is not None:
            mask = np.asarray(where, bool)
        shortfall = jnp.asarray(_shortfall_in_float64(np.asarray(q, float), mask))

    if mask is None:
        mask = shortfall != -jnp.inf
    # Dividing -inf by tau would make the derivative in tau NaN.
    return jax.nn.softmax(jnp.where(mask, shortfall, 0) / tau, where=mask)


def _shortfall_in_float64(q: np.ndarray, mask: AnyArray | None) -> np.ndarray:
    """Return each payoff less the best legal one, before float32 can lose their difference."""
    legal = np.True_ if mask is None else np.asarray(mask)
    if q.ndim:
        best = q.max(-1, keepdims=True, where=legal, initial=-np.inf)
        if np.isfinite(best).all():
            return q - best
    raise ValueError("q must be a vector of finite payoffs, with at least one legal action")


def sample_response(potentials: Array, shocks: Array) -> Array:
    """Return a draw from the smoothed best response to `potentials`, along their last axis.

    If `shocks` are tau times standard Gumbel draws, then the action with the largest sum of
    potential and shock has the law `smoothed_best_response(potentials, tau)`.
    """
    shortfall = potentials - potentials.max(axis=-1, keepdims=True)
    return jnp.argmax(shortfall + shocks, axis=-1).astype(jnp.int32)


class Reviser:
    """The agent, or the group, that revises at one step.

    Attributes:
        potentials: the expected potential of each of its actions, given its teammates' last actions
            and the beliefs. For an agent this is its row of `view.alternatives`, without the cost
            of the other rows.
    """

    def __init__(self, view: View, units: Units, unit: Array) -> None:
        self._view = team_view_of(view)
        self._units = units
        self._unit = unit
        values, self._labels = self._view.alternatives_of(self._units, unit)
        self.potentials = jnp.asarray(values) * (1 / self._view.scale)

    @property
    def last_action(self) -> Array:
        """What the reviser played last, if it is a single agent."""
        return self._view.choice_of(self._unit)

    def plays(self, action: Array) -> Array:
        """Return what the team plays if the reviser takes `action` and the others repeat theirs."""
        label = action
        if self._labels is not None:
            label = at(jnp.asarray(self._labels, jnp.int32), action)
        return self._view.as_action(self._view.choose(self._units, self._unit, label))


def draw_reviser(key: Array, view: View, tau: Array, groups: GivenGroups) -> tuple[Reviser, Array]:
    """Return a uniformly drawn agent or group, and a shock for each of its actions."""
    units = units_of(team_view_of(view).team_shape, as_groups(groups))
    drawn = _only_step(noise.draw_one_reviser(_stream(key, view), units, tau[None]))
    if isinstance(drawn.shocks, list):
        shocks = jnp.stack([jnp.float32(0), *drawn.shocks])
    elif units.binary:
        shocks = _shocks_of_thresholds(drawn.shocks, at(view.choices, drawn.unit))
    else:
        shocks = drawn.shocks
    return Reviser(view, units, drawn.unit), shocks


def draw_trial(key: Array, view: View, tau: Array, moves: Moves) -> tuple[Reviser, Array, Array]:
    """Return a uniformly drawn agent, the action that it tries, and tau times a logistic draw."""
    team = team_view_of(view).team_shape
    proposals = proposals_of(team, moves)
    drawn = _only_step(noise.draw_trial(_stream(key, view), proposals, tau[None]))
    agent = Reviser(view, units_of(team), drawn.agent)
    trial = proposals.trial(drawn.agent, agent.last_action, drawn.slot)
    return agent, trial, drawn.threshold


def draw_revisers(key: Array, view: View, tau: Array, delta: Real) -> tuple[Array, Array]:
    """Return whether each agent revises, with probability `delta`, and shocks `[agent, choice]`."""
    units = units_of(team_view_of(view).team_shape)
    drawn = _only_step(noise.draw_many_revisers(_stream(key, view), units, tau[None], delta))
    if units.binary:
        return drawn.revising, jax.vmap(_shocks_of_thresholds)(drawn.shocks, view.choices)
    return drawn.revising, drawn.shocks


def draw_shocks(key: Array, view: View, tau: Array) -> Array:
    """Return `[agent, choice]`: tau times a Gumbel draw, and -inf past an agent's last action."""
    units = units_of(team_view_of(view).team_shape)
    return _only_step(noise.draw_shocks(_stream(key, view), units, tau[None]))


def draw_uniform(key: Array, view: View) -> Array:
    """Return a draw from [0, 1) for the team, or one for each agent in a network game."""
    return _only_step(noise.draw_uniforms(_stream(key, view), team_view_of(view).team_shape))


def against_marginals(view: View) -> Array:
    """Return `[agent, choice]`: potentials if all others played their marginals independently.

    They are -inf past an agent's last action, and where a choice isn't allowed.
    """
    source = team_view_of(view)
    potentials = jnp.where(existing_choices(view.actions), source.against_marginals(), -jnp.inf)
    return source.only_allowed(potentials)


def all_play(view: View, choices: Array) -> Array:
    """Return what the team plays if its agents take `choices[agent]` at once.

    That is a joint action, or each agent's action in a network game or a crowd. If the choices make
    a forbidden joint action, the team stays where it was.
    """
    source = team_view_of(view)
    return source.as_action(source.choose_all(choices))


def allowed_choices(view: View) -> AnyArray | None:
    """Return `[agent, choice]`: what each agent may do, given its teammates' last actions.

    It is None if the game forbids nothing, and otherwise it is where `view.realised` is finite.
    """
    return getattr(team_view_of(view), "allowed_choices", None)


def stay_if_forbidden(view: View, choices: Array) -> Array:
    """Return `choices[agent]`, or the agents' last actions if together they are forbidden."""
    source = team_view_of(view)
    if getattr(source, "allowed", None) is None:
        return choices
    return source.allowed_or_last(choices)


def _stream(key: Array, view: View) -> RandomStream:
    """Return the stream of a block that holds only this step."""
    return RandomStream(key_words(key), jnp.reshape(view.step, 1))


def _only_step(draws: Draws) -> Draws:
    """Return the draws of a block of one step, without their axis of steps."""
    return jax.tree.map(lambda block: block[..., 0], draws)


def _shocks_of_thresholds(threshold: Array, last_action: Array) -> Array:
    """Return a binary agent's two shocks, with which it switches if its gain beats `threshold`."""
    return jnp.where(jnp.arange(2) == last_action, 0, -threshold)
