"""The chain that a team's joint action follows while its payoffs are frozen.

Beliefs move ever more slowly, so in the long run a team plays the stationary law of this chain.
It is all that limits, likelihoods and verdicts know of a rule.
"""

import abc
import functools
import math
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.learning import transitions
from jteamfp.learning.moves import Moves, proposals_of, trial_fibres
from jteamfp.learning.numbering import Fibres
from jteamfp.learning.revision import smoothed_best_response
from jteamfp.learning.team_view import JointView
from jteamfp.learning.units import Groups, Team, units_of
from jteamfp.numerics import gth
from jteamfp.numerics.indexing import at
from jteamfp.numerics.pytree import STATIC, is_traced, pytree
from jteamfp.numerics.types import AnyArray, Integer, Real

_MAX_TRIALS = 2**24  # joint actions times trial actions in a sparse chain, which then takes 0.5 GB


@dataclass(frozen=True)
class LongRun(abc.ABC):
    """One team's chain.

    Its methods take `q[joint action]`, the team's payoffs. A payoff of -inf forbids that joint
    action: the answers are then those of the game without it, and their derivatives stay finite.

    Attributes:
        reversible: whether the chain is.
        team: the team's shape.
        tau: the temperature; None for a team that ignores its payoffs. It may be a schedule, which
            must be `frozen` to a number before any method is called.
    """

    reversible: ClassVar[bool] = True
    team: Team = field(metadata=STATIC)
    tau: Any

    @abc.abstractmethod
    def law(self, q: AnyArray, stage_game: Integer | None = None) -> Array:
        """Return the long-run law `[joint action]`; in a Markov game, that of one stage game."""

    @abc.abstractmethod
    def transition(self, q: AnyArray) -> Array:
        """Return `[from, to]`: the law of one step."""

    @abc.abstractmethod
    def log_chance(self, view: JointView, joint: Array) -> Array:
        """Return the log probability that one step, from where the view stands, gives `joint`."""

    @property
    def fibres(self) -> list[Fibres] | None:
        """The chain's sparse form, if its units revise one at a time."""
        return None

    def simplest(self) -> "LongRun":
        """Return the plainest chain with the same long-run law, which shares a compilation."""
        return self

    def anonymous(self) -> Self:
        """Return the chain without its team's number, so that teams share a compilation."""
        return replace(self, team=replace(self.team, index=0))

    @property
    def is_softmax(self) -> bool:
        """Whether the law is the softmax of `q / tau + team.log_multiplicity`."""
        return False

    @property
    def law_cost(self) -> int:
        """About how many numbers `law` works on."""
        return self.team.size

    def log_chance_cost(self, masked: bool) -> int:
        """Return about how many numbers `log_chance` works on, beyond the units' alternatives."""
        if self.team.numbering.by_counts:
            return self.law_cost // self.team.size
        return 0

    @property
    def bound(self) -> Real:
        """The paper's bound on the team's long-run gap, with nothing forbidden."""
        return self.bound_within(None)

    def bound_within(self, allowed: AnyArray | None) -> Real:
        """Return the paper's bound on the long-run gap, given the team's mask, or else NaN."""
        return math.nan

    @property
    def uncovered(self) -> str | None:
        """Why the paper's theorem doesn't cover the chain; None if it does."""
        return None


@dataclass(frozen=True)
class LogLinear(LongRun):
    """A chain whose step draws one of its `fibres`, and a smoothed best response within it."""

    def law(self, q: AnyArray, stage_game: Integer | None = None) -> Array:
        return smoothed_best_response(q + self.tau * self.team.log_multiplicity, self.tau)

    @abc.abstractmethod
    def all_fibres(self) -> list[Fibres]:
        """Return the sets of joint actions within which a step chooses, however many they are."""

    @property
    def fibres(self) -> list[Fibres] | None:
        return self.all_fibres()

    def transition(self, q: AnyArray) -> Array:
        return transitions.matrix_of_one_reviser(q, self.all_fibres(), self.tau)

    def simplest(self) -> "OneAtATime":
        return OneAtATime(self.team, self.tau)

    @property
    def is_softmax(self) -> bool:
        return True

    def bound_within(self, allowed: AnyArray | None) -> Real:
        """Return tau times the log of the number of ways in which the agents may act."""
        if allowed is None:
            return self.tau * sum(math.log(count) for count in self.team.actions)
        if is_traced(allowed):
            log_ways = jnp.where(allowed, self.team.log_multiplicity, -jnp.inf)
            return self.tau * jax.nn.logsumexp(log_ways)
        known_log_ways = np.where(allowed, self.team.log_multiplicity, -np.inf)
        return self.tau * float(np.logaddexp.reduce(known_log_ways))


@pytree
@dataclass(frozen=True)
class OneAtATime(LogLinear):
    """Team-FP: one uniformly drawn agent, or group, takes a smoothed best response."""

    groups: Groups = field(default=None, metadata=STATIC)

    def all_fibres(self) -> list[Fibres]:
        return _fibres(self.team, self.groups)

    def log_chance(self, view: JointView, joint: Array) -> Array:
        units = units_of(self.team, self.groups)
        return transitions.log_chance_of_one_reviser(view, joint, units, self.tau)


@pytree
@dataclass(frozen=True)
class OneTrial(LogLinear):
    """Binary Team-FP: one uniformly drawn agent weighs one neighbour of its action."""

    moves: Moves = field(default=None, metadata=STATIC)

    def all_fibres(self) -> list[Fibres]:
        return _trial_fibres(self.team, self.moves)

    @property
    def fibres(self) -> list[Fibres] | None:
        slots = proposals_of(self.team, self.moves).slots
        if self.team.size * int(slots.sum()) > _MAX_TRIALS:
            return None
        return self.all_fibres()

    def log_chance(self, view: JointView, joint: Array) -> Array:
        proposals = proposals_of(self.team, self.moves)
        return transitions.log_chance_of_one_trial(view, joint, proposals, self.tau)

    @property
    def uncovered(self) -> str:
        return "the theorem isn't stated for the binary rule, although its limit is Team-FP's"


@pytree
@dataclass(frozen=True)
class EachAtOnce(LongRun):
    """Independent Team-FP: each agent takes a smoothed best response with probability `delta`."""

    reversible = False
    delta: Real

    def law(self, q: AnyArray, stage_game: Integer | None = None) -> Array:
        if self.is_softmax:
            return smoothed_best_response(q, self.tau)
        law = gth.stationary(self.transition(q))
        return jnp.where(q == -jnp.inf, 0, law)  # the elimination may leave 1e-38 there

    def transition(self, q: AnyArray) -> Array:
        return transitions.matrix_of_many_revisers(q, self.team, self.tau, self.delta)

    def log_chance(self, view: JointView, joint: Array) -> Array:
        return transitions.log_chance_of_many_revisers(view, joint, self.tau, self.delta)

    @property
    def is_softmax(self) -> bool:
        # A lone agent's chain is Team-FP's, slowed by the steps in which it doesn't revise.
        return len(self.team.actions) == 1

    @property
    def law_cost(self) -> int:
        if self.is_softmax:
            return self.team.size
        return self.team.numbering.passes * self.team.size**2

    def log_chance_cost(self, masked: bool) -> int:
        if masked:
            return self.team.numbering.passes * self.team.size
        return super().log_chance_cost(masked)

    @property
    def uncovered(self) -> str | None:
        if self.delta < 1:
            return None
        return "the theorem needs delta < 1"


@pytree
@dataclass(frozen=True, eq=False)
class Unchanging(LongRun):
    """The team draws from a fixed `strategy`, in any form that `Stationary` takes.

    It ignores `q`. Its strategy has lost any forbidden action when it met its game.
    """

    strategy: AnyArray

    def law(self, q: AnyArray | None, stage_game: Integer | None = None) -> Array:
        """Return the strategy over joint actions; in a network game, `[agent, choice]`."""
        strategy = jnp.asarray(self.strategy)
        if is_by_stage_game(self.team, strategy):
            by_stage_game = strategy.reshape(math.prod(self.team.stage_shape), -1)
            return at(by_stage_game, jnp.asarray(stage_game))
        if strategy.ndim == 2 and self.team.joint:
            return self.team.numbering.law(strategy)
        return strategy

    def transition(self, q: AnyArray) -> Array:
        return jnp.broadcast_to(self.law(q, 0)[None, :], (self.team.size, self.team.size))

    def log_chance(self, view: JointView, joint: Array) -> Array:
        strategy = jnp.asarray(self.strategy)
        if strategy.ndim == 1:
            return jnp.log(at(strategy, joint))
        # The agents' logs are added, since the product of a crowd's chances underflows.
        is_played = strategy > 0
        logs = jnp.log(jnp.where(is_played, strategy, 1))
        return self.team.numbering.log_chance(jnp.where(is_played, logs, -jnp.inf), joint)


@functools.lru_cache(maxsize=4)
def _fibres(team: Team, groups: Groups) -> list[Fibres]:
    return team.numbering.fibres(units_of(team, groups).groups)


_trial_fibres = functools.lru_cache(maxsize=4)(trial_fibres)


def is_by_stage_game(team: Team, strategy: AnyArray) -> bool:
    """Return whether a stationary strategy has a row for each stage game of a Markov game."""
    return bool(team.stage_shape) and strategy.shape == (*team.stage_shape, team.size)


def responds(chain: LongRun | None) -> bool:
    """Return whether a team's play depends on its payoffs, as it may where no chain is known."""
    return chain is None or chain.tau is not None
