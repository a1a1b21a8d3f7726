"""The search for a fixed point at which every team plays its long-run response to the others.

The unknowns are *logits*: payoffs in units of the lowest temperature. The search starts where the
teams see only a small share of their payoffs, the *sharpness*, and follows the fixed point while
that rises to 1. Each *stage* predicts along the path's tangent and corrects by Newton's method. A
stage that fails is tried again, half as long.

That is enough where the fixed point is unique. Elsewhere `arc_length.py` goes first, and this
search finishes from where that one ends.

One iteration is `improve`, which works on NumPy's arrays and on JAX's. `newton.py` repeats it in a
compiled loop, and `host_newton.py` in a Python loop. So where there are several fixed points, both
find the same one.
"""

import abc
import math
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from jteamfp.numerics.indexing import spans
from jteamfp.numerics.pytree import is_traced
from jteamfp.numerics.types import AnyArray, Integer, Real

MAX_ITERATIONS = 1500
MAX_FOLDS = 30  # how often the path may be lost

# A stage's length is measured in the logarithm of the sharpness.
LONGEST_STAGE = math.log(2)
SHORTEST_STAGE = 0.002  # if even this fails, the path has folded back
STAGE_AFTER_FOLD = 0.1
STAGE_GROWTH = 1.5  # after a stage that passed

# Errors and corrections are measured in logits.
NEAR = 0.3  # from this near the path, the next stage may start
LEAP = 2.0  # a longer correction might land on another branch
SETTLED_ERROR = NEAR / 10  # under these two, an error that stops halving is rounding
SETTLED_CORRECTION = 0.003

# The corrections that a stage may take. The last stage has to go all the way to rounding.
MAX_TRIES = 4
MAX_LAST_TRIES = 10

# The steps of mean dynamics that carry the search from a fold to another branch.
DRIFT_STEPS = 100
DRIFT_STEP_SIZE = 0.2

# The first anchor has this share of the first sharpness, so a failed first stage can retreat.
FIRST_ANCHOR = 1 / 8
UNLIKELY = 4  # this many logits under the likeliest action, an error counts for half
IDLE_ROW_SCALE = 1e-8  # small enough that such a row is never chosen as a pivot


class Backend(NamedTuple):
    """What NumPy and compiled JAX do in different ways.

    Attributes:
        xp: `numpy` or `jax.numpy`.
        join: `join(vectors)` lays them end to end.
        largest: `largest(numbers)` returns the largest in a list.
        choose: `choose(condition, yes, no)` returns one of two trees of arrays.
        repeat: `repeat(count, function, value)` applies a function so many times.
        stop_gradient: `stop_gradient(array)` returns the array as a constant.
    """

    xp: ModuleType
    join: Callable[..., Any]
    largest: Callable[..., Any]
    choose: Callable[..., Any]
    repeat: Callable[..., Any]
    stop_gradient: Callable[..., Any]


class AnyPlayer(Protocol):
    """What the search reads of a `Player` or a `HostPlayer`, whose arrays are of their own kind."""

    @property
    def law(self) -> Callable[..., Any]:
        """The team's play, given the payoff of each joint action."""

    @property
    def unknowns(self) -> int:
        """The number of its unknowns."""

    @property
    def basis(self) -> AnyArray | None:
        """Its features, or None if its unknowns are its payoffs."""

    @property
    def bias(self) -> Real:
        """What its law adds to the logits."""

    def spread_out(self, unknowns: Any) -> AnyArray:
        """Return one figure for each joint action, given one for each unknown."""


PlayerType = TypeVar("PlayerType", bound=AnyPlayer)
# It takes right-hand sides, and returns the solution of one linear system for each.
LinearSolver = Callable[[Sequence[Any]], Sequence[Any]]


class Equations(abc.ABC, Generic[PlayerType]):
    """The equations `error(logits, sharpness) = 0`. A logit is an unknown over `unit`."""

    backend: Backend

    def __init__(self, players: Sequence[PlayerType], unit: Real) -> None:
        self.players = players
        self.unit = unit
        sizes = [player.unknowns for player in players]
        self.parts = spans(sizes)
        self.count = sum(sizes)
        self.masks = [self._mask(player) for player in players]
        # A team's payoffs don't depend on its own strategy. So its block of the linear system is
        # the identity, and the team with the most unknowns can be eliminated for nothing.
        self.largest_part = self.parts[int(np.argmax(sizes))]

    @abc.abstractmethod
    def unknowns_against(self, strategies: Sequence[Any]) -> Sequence[AnyArray]:
        """Return each team's unknowns, given all the teams' strategies."""

    @abc.abstractmethod
    def linearised(self, logits: Any, sharpness: Real) -> tuple[AnyArray, LinearSolver]:
        """Return the error at a point, and what inverts its derivative there."""

    def linearised_with_sign(
        self, logits: Any, sharpness: Real
    ) -> tuple[AnyArray, LinearSolver, Real]:
        """Return the same, and the sign of the derivative's determinant, for `arc_length.py`."""
        raise NotImplementedError

    def _mask(self, player: PlayerType) -> AnyArray | None:
        """Return which of a team's joint actions are allowed; None if all are known to be."""
        if not is_traced(player.bias) and np.isfinite(player.bias).all():
            return None
        return self.backend.xp.isfinite(player.bias)

    def by_team(self, logits: AnyArray) -> list[AnyArray]:
        """Return each team's part of a vector over all the unknowns."""
        return [logits[part] for part in self.parts]

    def respond(self, logits: AnyArray) -> list[Any]:
        """Return each team's strategy at these logits."""
        strategies = []
        for player, part in zip(self.players, self.parts):
            payoffs = player.spread_out(logits[part] * self.unit)
            strategies.append(player.law(payoffs))
        return strategies

    def levelled(self, unknowns: Sequence[AnyArray]) -> list[AnyArray]:
        """Return each team's payoffs less the best allowed one, with 0 for forbidden actions.

        That changes no response, and keeps every digit for the best actions. The weights of a
        team's features are returned as they are.
        """
        xp = self.backend.xp
        levelled = []
        for player, mask, own in zip(self.players, self.masks, unknowns):
            if player.basis is not None:
                levelled.append(own)
            elif mask is None:
                levelled.append(own - self.backend.stop_gradient(own.max()))
            else:
                best = xp.where(mask, own, -xp.inf).max()
                levelled.append(xp.where(mask, own - self.backend.stop_gradient(best), 0))
        return levelled

    def earned(self, strategies: Sequence[AnyArray]) -> AnyArray:
        """Return the logits that all the teams earn against these strategies."""
        unknowns = self.levelled(self.unknowns_against(strategies))
        return self.backend.join(unknowns) / self.unit

    def error(self, logits: AnyArray, sharpness: Real = 1) -> AnyArray:
        """Return how far each logit is from its share of what it earns, which is 0 on the path."""
        return logits - sharpness * self.earned(self.respond(logits))

    def weighed(self, change: AnyArray, logits: AnyArray) -> list[AnyArray]:
        """Return `[joint action]` for each team: a change in its logits, as far as that matters.

        It is relative to the change at the likeliest action. Far below that action only the
        relative change counts, and at a forbidden action none does.
        """
        weighed = []
        for player, part in zip(self.players, self.parts):
            own_change = player.spread_out(change[part])
            own_logits = player.spread_out(logits[part]) + player.bias
            best = own_logits.argmax()
            leniency = 1 + (own_logits[best] - own_logits) / UNLIKELY
            weighed.append((own_change - own_change[best]) / leniency)
        return weighed

    def measure(self, error: AnyArray, logits: AnyArray) -> Real:
        """Return the largest error in a logit, as `weighed` counts it."""
        weighed = self.weighed(error, logits)
        return self.backend.largest([self.backend.xp.abs(own).max() for own in weighed])

    def row_scales(self, matrix: AnyArray) -> AnyArray:
        """Return the factor by which to multiply each row of the linear system before solving it.

        Nothing depends on an action that is never played, so its column is the identity's. Its
        row, which a penalty makes huge, must be no pivot.
        """
        xp = self.backend.xp
        is_idle = (matrix == xp.eye(len(matrix), dtype=matrix.dtype)).all(0)
        scales = xp.where(is_idle, IDLE_ROW_SCALE, 1) / xp.abs(matrix).max(1)
        return self.backend.stop_gradient(scales)

    def residual(self, strategies: Sequence[AnyArray]) -> Real:
        """Return the largest L1 distance from a team's strategy to its response to the others."""
        unknowns = self.levelled(self.unknowns_against(strategies))
        distances = []
        for player, own, strategy in zip(self.players, unknowns, strategies):
            response = player.law(player.spread_out(own))
            distances.append(abs(response - strategy).sum())
        return self.backend.largest(distances)


class Point(NamedTuple):
    """Logits at some sharpness, on the path or near it."""

    logits: AnyArray
    sharpness: Real


class Search(NamedTuple):
    """The state of the search between two iterations. Its numbers are NumPy's or JAX's."""

    now: Point
    anchor: Point  # the last point on the path
    tangent: AnyArray  # the path's direction there
    stage: Real  # the length of this stage
    tries: Integer  # the corrections made within it
    error: Real  # before the last of them
    folds: Integer
    is_done: AnyArray
    iteration: Integer


class _Outcome(NamedTuple):
    """What an iteration found. If none of these holds, the stage goes on."""

    is_done: AnyArray
    has_passed: AnyArray
    has_failed: AnyArray


def begin(
    equations: Equations,
    blind: AnyArray,
    spread: Real,
    guess: Sequence[AnyArray] | None = None,
    is_guess_used: bool | AnyArray = True,
) -> Search:
    """Return the search before its first iteration.

    Args:
        equations: what to solve.
        blind: the logits that the teams earn when all play as if they saw no payoffs.
        spread: the range of the payoffs. The first sharpness shrinks it to one logit.
        guess: strategies to start from instead, at full sharpness.
        is_guess_used: whether to do so. It may be traced.
    """
    backend = equations.backend
    xp = backend.xp
    faint = xp.minimum(1, xp.divide(equations.unit, backend.stop_gradient(spread)))
    fainter = faint * FIRST_ANCHOR
    start = Point(faint * blind, faint)
    anchor = Point(fainter * blind, fainter)
    if guess is not None:
        given = Point(backend.stop_gradient(equations.earned(guess)), xp.ones_like(faint))
        start, anchor = backend.choose(is_guess_used, (given, given), (start, anchor))
    return Search(
        now=start,
        anchor=anchor,
        tangent=blind,
        stage=xp.asarray(LONGEST_STAGE, blind.dtype),
        tries=xp.int32(0),
        error=xp.asarray(xp.inf, blind.dtype),
        folds=xp.int32(0),
        is_done=xp.asarray(False),
        iteration=xp.int32(0),
    )


def taken_up(search: Search, point: Point) -> Search:
    """Return a search that `begin` gave, moved to a point that is known to be on the path."""
    return search._replace(now=point, anchor=point, tangent=point.logits / point.sharpness)


def is_going(equations: Equations, search: Search) -> AnyArray:
    """Return whether the search has neither ended nor given up."""
    is_finite = equations.backend.xp.isfinite(search.anchor.logits).all()
    has_time = (search.folds < MAX_FOLDS) & (search.iteration < MAX_ITERATIONS)
    return ~search.is_done & is_finite & has_time


def improve(equations: Equations, search: Search) -> Search:
    """Return the search after one Newton step, at a new stage if that step ends this one."""
    backend = equations.backend
    sharpness = search.now.sharpness
    logits = backend.join(equations.levelled(equations.by_team(search.now.logits)))

    # The same linear system gives Newton's correction and the tangent of the path.
    error, solve = equations.linearised(logits, sharpness)
    earned = (logits - error) / sharpness
    correction, tangent = solve([error, earned])
    corrected = Point(logits - correction, sharpness)

    error_size = equations.measure(error, logits)
    outcome = _judge(backend, search, error_size, equations.measure(correction, logits))

    same_stage = search._replace(
        now=backend.choose(outcome.is_done, Point(logits, sharpness), corrected),
        tries=search.tries + 1,
        error=error_size,
        is_done=outcome.is_done,
        iteration=search.iteration + 1,
    )
    return _next_stage(equations, same_stage, outcome, corrected, tangent)


def _judge(backend: Backend, search: Search, error: Any, correction: Any) -> _Outcome:
    """Return what follows from the sizes of the error and of its correction."""
    xp = backend.xp
    is_last = xp.equal(search.now.sharpness, 1)

    # Newton's method halves the error or better, until rounding stops it.
    is_exact = error < 4 * xp.finfo(error.dtype).eps
    has_stalled = error >= search.error / 2
    is_settled = (error < SETTLED_ERROR) & (correction < SETTLED_CORRECTION)
    is_done = is_last & (is_exact | (has_stalled & is_settled))

    has_passed = ~is_last & (error < NEAR) & (correction < NEAR)

    is_out_of_tries = search.tries >= backend.choose(is_last, MAX_LAST_TRIES, MAX_TRIES)
    has_leapt = ~(correction < LEAP)  # which holds for NaN too
    has_failed = ~is_done & ~has_passed & (is_out_of_tries | has_leapt)
    return _Outcome(is_done, has_passed, has_failed)


def _next_stage(
    equations: Equations, search: Search, outcome: _Outcome, corrected: Point, tangent: AnyArray
) -> Search:
    """Return the search at the start of the next stage, or as it is if this stage goes on."""
    backend = equations.backend
    xp = backend.xp
    choose = backend.choose

    # After a pass the anchor moves up, and stages grow. After a failure the stage is halved.
    anchor = choose(outcome.has_passed, corrected, search.anchor)
    tangent = choose(outcome.has_passed, tangent, search.tangent)
    longer = xp.minimum(STAGE_GROWTH * search.stage, LONGEST_STAGE)
    shorter = xp.log(corrected.sharpness / anchor.sharpness) / 2
    stage = choose(outcome.has_passed, longer, search.stage)
    stage = choose(outcome.has_failed, shorter, stage)

    # Outside zero-sum games the path can fold back, and then no stage is short enough.
    is_lost = outcome.has_failed & (stage < SHORTEST_STAGE)
    stage = choose(is_lost, STAGE_AFTER_FOLD, stage)
    sharper = xp.minimum(1, anchor.sharpness * xp.exp(stage))

    # Predict along the tangent. From a fold, let the mean dynamics drift to another branch.
    def drift(logits: AnyArray) -> AnyArray:
        return logits - DRIFT_STEP_SIZE * equations.error(logits, sharper)

    predicted = anchor.logits + (sharper - anchor.sharpness) * choose(is_lost, 0, tangent)
    predicted = backend.repeat(choose(is_lost, DRIFT_STEPS, 0), drift, predicted)
    ahead = Point(predicted, sharper)

    has_ended = outcome.has_passed | outcome.has_failed
    return search._replace(
        now=choose(has_ended, ahead, search.now),
        anchor=choose(is_lost, ahead, anchor),
        tangent=choose(is_lost, predicted / sharper, tangent),
        stage=stage,
        tries=choose(has_ended, 0, search.tries),
        error=choose(has_ended, xp.inf, search.error),
        folds=choose(is_lost, search.folds + 1, search.folds),
    )
