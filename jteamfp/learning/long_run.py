"""What analysis may ask of a rule: the chain that its team's joint action follows while payoffs are frozen."""

import functools
import math
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.games.base import product_strategy
from jteamfp.learning import revision
from jteamfp.learning.counts import counts_of
from jteamfp.learning.revision import Fibres
from jteamfp.learning.schedules import Schedule
from jteamfp.learning.units import Groups, Team, Units, units_of
from jteamfp.learning.view import JointView
from jteamfp.numerics import gth
from jteamfp.numerics.indexing import at, fold, strides
from jteamfp.numerics.pytree import STATIC, pytree
from jteamfp.numerics.types import Index, Numbers, Scalar


@dataclass(frozen=True)
class LongRun:
    """A team's chain. Its methods take `q`, the payoff of each joint action, once any schedule has been `frozen`."""

    reversible: ClassVar[bool] = True
    team: Team = field(metadata=STATIC)
    tau: Schedule  # None for a team that ignores its payoffs

    def law(self, q: Numbers, cell: Index = None) -> Array:
        """The long-run law of the joint action; in a Markov game, at one stage and state."""
        raise NotImplementedError

    def transition(self, q: Numbers) -> Array:
        """`[from, to]`: the law of one step."""
        raise NotImplementedError

    def log_chance(self, view: JointView, joint: Array) -> Array:
        """The log probability that one step, from where the view stands, gives this joint action."""
        raise NotImplementedError

    def _responses(self, view: JointView, units: Units) -> tuple[Array, Array]:
        """`[unit, alternative]`: the joint action that it leads to, and its log probability if the unit revises."""
        options, legal = (
            view.neighbours(units),
            np.arange(units.counts.max())[None, :] < units.counts[:, None],
        )
        payoffs = jnp.where(legal, view.value(0, options), -jnp.inf)
        logits = (
            jnp.where(legal, payoffs - lax.stop_gradient(fold(jnp.maximum, payoffs))[:, None], 0)
            / self.tau
        )
        total = fold(jnp.add, jnp.where(legal, jnp.exp(logits), 0))
        return jnp.where(legal, options, -1), logits - jnp.log(total)[:, None]

    @property
    def fibres(self) -> Fibres | None:
        """The chain's sparse form, if its units revise one at a time."""
        return None

    def simplest(self) -> Self:
        """The plainest chain with the same long-run law, so that such chains share a compilation."""
        return self

    def anonymous(self) -> Self:
        """The same chain without its team's number, so that teams of one shape share a compilation."""
        return replace(self, team=replace(self.team, index=0))

    @property
    def is_softmax(self) -> bool:
        """Whether the law is the softmax of `q / tau + team.log_multiplicity`."""
        return False

    @property
    def law_cost(self) -> int:
        """How many numbers `law` works on."""
        return self.team.size

    @property
    def bound(self) -> Scalar:
        """The paper's bound on the team's long-run gap; NaN if there is none."""
        return math.nan

    @property
    def uncovered(self) -> str | None:
        """Why the paper's theorem doesn't cover the chain, if it doesn't."""
        return None


@pytree
@dataclass(frozen=True)
class OneAtATime(LongRun):
    """One uniformly drawn agent, or group, takes a smoothed response."""

    groups: Groups = field(default=None, metadata=STATIC)

    def law(self, q: Numbers, cell: Index = None) -> Array:
        return revision.smoothed_best_response(q + self.tau * self.team.log_multiplicity, self.tau)

    def transition(self, q: Numbers) -> Array:
        return revision.transition_one(q, self.fibres, self.tau)

    def log_chance(self, view: JointView, joint: Array) -> Array:
        options, logs = self._responses(view, units_of(self.team, self.groups))
        taken = options == joint
        return _log_sum(
            fold(jnp.add, jnp.where(taken, logs, 0)), fold(jnp.logical_or, taken)
        ) - math.log(len(options))

    @property
    def fibres(self) -> Fibres:
        return _fibres(self.team, self.groups)

    def simplest(self) -> Self:
        return replace(self, groups=None)

    @property
    def is_softmax(self) -> bool:
        return True

    @property
    def bound(self) -> Scalar:
        return self.tau * sum(math.log(count) for count in self.team.actions)


@pytree
@dataclass(frozen=True)
class EachAtOnce(LongRun):
    """Each agent takes a smoothed response with probability `delta`."""

    reversible = False
    delta: Scalar

    def law(self, q: Numbers, cell: Index = None) -> Array:
        if len(self.team.actions) == 1:  # a lone agent's chain is only a lazy one
            return revision.smoothed_best_response(q, self.tau)
        return gth.stationary(self.transition(q))

    def transition(self, q: Numbers) -> Array:
        if self.team.members:
            return revision.transition_counts(q, self.team, self.tau, self.delta)
        return revision.transition_each(q, units_of(self.team), self.tau, self.delta)

    def log_chance(self, view: JointView, joint: Array) -> Array:
        options, logs = self._responses(view, units_of(self.team))
        stays = options == view.action
        chances = jnp.where(
            options < 0, 0, self.delta * jnp.exp(logs) + jnp.where(stays, 1 - self.delta, 0)
        )
        if self.team.members:
            return jnp.log(at(counts_of(self.team.members).law(chances), joint))
        logs = jnp.where(stays, jnp.log(jnp.where(stays, chances, 1)), jnp.log(self.delta) + logs)
        taken = joint // np.array(strides(self.team.actions)) % np.array(self.team.actions)
        return fold(
            jnp.add,
            fold(jnp.add, jnp.where(np.arange(logs.shape[1])[None, :] == taken[:, None], logs, 0)),
        )

    @property
    def is_softmax(self) -> bool:
        return len(self.team.actions) == 1

    @property
    def law_cost(self) -> int:
        passes = 1 + sum(self.team.actions) // 8 if self.team.members else 1
        return self.team.size if len(self.team.actions) == 1 else passes * self.team.size**2

    @property
    def uncovered(self) -> str | None:
        return None if self.delta < 1 else "the theorem needs delta < 1"


@pytree
@dataclass(frozen=True, eq=False)
class Unchanging(LongRun):
    """The team draws from a fixed `strategy`, in any form that `Stationary` takes."""

    strategy: Numbers

    def law(self, q: Numbers, cell: Index = None) -> Array:
        strategy = jnp.asarray(self.strategy)
        if strategy.ndim == 3:
            return at(strategy.reshape(math.prod(self.team.stage_shape), -1), cell)
        if strategy.ndim == 2 and self.team.members:
            return counts_of(self.team.members).law(strategy)
        if strategy.ndim == 2 and self.team.joint:
            return product_strategy(
                [row[:count] for row, count in zip(strategy, self.team.actions)]
            )
        return strategy

    def transition(self, q: Numbers) -> Array:
        return jnp.broadcast_to(self.law(q, 0)[None, :], (self.team.size, self.team.size))

    def log_chance(self, view: JointView, joint: Array) -> Array:
        return jnp.log(at(self.law(None), joint))


def _log_sum(logs: Array, counted: Array) -> Array:
    """The log of the sum of the probabilities that are `counted`; -inf, with the derivative 0, if none is."""
    top = lax.stop_gradient(fold(jnp.maximum, jnp.where(counted, logs, -jnp.inf)))
    total = fold(jnp.add, jnp.where(counted, jnp.exp(jnp.where(counted, logs - top, 0)), 0))
    return top + jnp.log(jnp.maximum(total, 0.5))


@functools.lru_cache(maxsize=4)
def _fibres(team: Team, groups: Groups) -> Fibres:
    return counts_of(team.members).fibres() if team.members else units_of(team, groups).fibres()


def responds(chain: LongRun | None) -> bool:
    """Whether a team's play depends on its payoffs, as it may where no chain is known."""
    return chain is None or chain.tau is not None
