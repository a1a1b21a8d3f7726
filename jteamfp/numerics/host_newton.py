"""The searches of `continuation.py` and `arc_length.py` in NumPy, for values that are known.

They compile nothing, which for a small game takes far longer than a search. They have no
derivatives.
"""

import abc
import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from jteamfp.numerics import arc_length, continuation
from jteamfp.numerics.arc_length import Arc, Path
from jteamfp.numerics.continuation import Backend, Equations, LinearSolver
from jteamfp.numerics.types import AnyArray, Real

Value = TypeVar("Value")

ACCEPTED_RESIDUAL = 1e-7
_ALL_BUT = 1e-5  # a sharpness this near 1 counts as 1
_NEWTON_STEPS = 15

# In logits.
_EXACT = 1e-14  # an error that is rounding
_LAST_CORRECTION = 1e-8  # after one this small, the error is about its square


class HostPlayer(NamedTuple):
    """One team. Its unknowns are its payoffs, or with a `basis` the weights of its features.

    Attributes:
        law: its play, given the payoff of each joint action.
        slope: `slope(payoffs, directions)` returns the law's derivative at those payoffs, along
            each column of a matrix.
        unknowns: how many unknowns it has.
        basis: `[joint action, feature]`, or None.
        bias: what its law adds to the logit of each joint action. It is -inf at a forbidden
            action, to which the law must give probability 0, and whose payoff is then ignored.
    """

    law: Callable[[np.ndarray], np.ndarray]
    slope: Callable[[np.ndarray, np.ndarray], np.ndarray]
    unknowns: int
    basis: np.ndarray | None = None
    bias: Real = 0.0

    def spread_out(self, unknowns: np.ndarray) -> np.ndarray:
        """Return one figure for each joint action, given one for each unknown."""
        if self.basis is None:
            return unknowns
        return self.basis @ unknowns

    def means(self, play: np.ndarray) -> np.ndarray:
        """Return the mean of each feature. Without a basis, the features are the joint actions."""
        if self.basis is None:
            return play
        return self.basis.T @ play


class _Reduced(NamedTuple):
    """A linear system with the largest team eliminated.

    Attributes:
        matrix: `[rest, rest]`, over the other unknowns. Its determinant is the whole system's.
        inward: `[largest, rest]`: the pull of those on the largest team.
        outward: `[rest, largest]`: its pull on them.
    """

    matrix: np.ndarray
    inward: np.ndarray
    outward: np.ndarray


def _choose(condition: bool, yes: Value, no: Value) -> Value:
    if condition:
        return yes
    return no


def _repeat(count: int, function: Callable[[Value], Value], value: Value) -> Value:
    for _ in range(count):
        value = function(value)
    return value


def _unchanged(value: Value) -> Value:
    return value


class _HostEquations(Equations[HostPlayer]):
    """Equations in NumPy, whose derivative is written out. Logits are unknowns over `unit`.

    A player's own play adds nothing to its unknowns.
    """

    backend = Backend(
        xp=np,
        join=np.concatenate,
        largest=np.maximum.reduce,
        choose=_choose,
        repeat=_repeat,
        stop_gradient=_unchanged,
    )

    def __init__(self, players: Sequence[HostPlayer], unit: float) -> None:
        super().__init__(players, unit)
        self._rest = np.delete(np.arange(self.count), self.largest_part)
        self._counts = np.ones(self.count, bool)  # false at the payoffs of forbidden actions
        for player, part, mask in zip(self.players, self.parts, self.masks):
            if player.basis is None and mask is not None:
                self._counts[part] = mask

    @abc.abstractmethod
    def pull(self, logits: np.ndarray, sharpness: Real) -> np.ndarray:
        """Return `[unknown, unknown]`: the derivative of the earned logits, times the sharpness."""

    def _slopes(self, logits: np.ndarray) -> list[np.ndarray]:
        """Return `[joint action, unknown]` for each team: the derivative of its law."""
        slopes = []
        for player, part in zip(self.players, self.parts):
            directions = player.basis
            if directions is None:
                directions = np.eye(player.unknowns)
            slopes.append(player.slope(player.spread_out(logits[part] * self.unit), directions))
        return slopes

    def linearised(self, logits: np.ndarray, sharpness: Real) -> tuple[np.ndarray, LinearSolver]:
        reduced = self._reduced(logits, sharpness)
        error = np.asarray(self.error(logits, sharpness))
        return error, functools.partial(self._solve_linear, reduced)

    def linearised_with_sign(
        self, logits: np.ndarray, sharpness: Real
    ) -> tuple[np.ndarray, LinearSolver, Real]:
        reduced = self._reduced(logits, sharpness)
        error = np.asarray(self.error(logits, sharpness))
        sign, _ = np.linalg.slogdet(reduced.matrix)
        return error, functools.partial(self._solve_linear, reduced), sign

    def _reduced(self, logits: np.ndarray, sharpness: Real) -> _Reduced:
        """Return the error's derivative, which is the identity less `pull`."""
        pull = self.pull(logits, sharpness)
        rest = self._rest
        inward = pull[self.largest_part, rest]
        outward = pull[rest, self.largest_part]
        matrix = np.eye(len(rest)) - pull[rest[:, None], rest] - outward @ inward
        return _Reduced(matrix, inward, outward)

    def _solve_linear(self, reduced: _Reduced, sides: Sequence[np.ndarray]) -> Sequence[np.ndarray]:
        """Return, for each side, the x for which `x - pull @ x = side`; NaN if there is none."""
        large = self.largest_part
        rest = self._rest
        if not len(rest):
            return sides
        scales = self.row_scales(reduced.matrix)[:, None]

        columns = np.stack(sides, axis=1)
        reduced_sides = columns[rest] + reduced.outward @ columns[large]
        try:
            columns[rest] = np.linalg.solve(reduced.matrix * scales, reduced_sides * scales)
        except np.linalg.LinAlgError:
            columns[rest] = np.nan
        columns[large] += reduced.inward @ columns[rest]
        return list(columns.T)


class System(_HostEquations):
    """Players whose unknowns, end to end, are `constant + coupling @ (all mean features)`."""

    def __init__(
        self, players: Sequence[HostPlayer], coupling: np.ndarray, constant: np.ndarray, unit: float
    ) -> None:
        super().__init__(players, unit)
        self.coupling = coupling
        if not self._counts.all():
            self.coupling = np.where(np.outer(self._counts, self._counts), coupling, 0)
        self.constant = constant

    def unknowns_against(self, strategies: Sequence[np.ndarray]) -> list[np.ndarray]:
        means = [player.means(play) for player, play in zip(self.players, strategies)]
        unknowns = self.constant + self.coupling @ np.concatenate(means)
        return [unknowns[part] for part in self.parts]

    def pull(self, logits: np.ndarray, sharpness: Real) -> np.ndarray:
        pull = np.empty_like(self.coupling)
        for player, part, slope in zip(self.players, self.parts, self._slopes(logits)):
            pull[:, part] = self.coupling[:, part] @ (sharpness * player.means(slope))
        return pull


class MultilinearSystem(_HostEquations):
    """Players whose unknowns are linear in each other player's strategy, taken by itself.

    `payoffs(strategies)` returns each player's unknowns. The strategies may have a first axis.
    """

    def __init__(
        self,
        players: Sequence[HostPlayer],
        payoffs: Callable[[Sequence[np.ndarray]], Sequence[np.ndarray]],
        unit: float,
    ) -> None:
        super().__init__(players, unit)
        self._payoffs = payoffs

    def unknowns_against(self, strategies: Sequence[np.ndarray]) -> Sequence[np.ndarray]:
        return self._payoffs(strategies)

    def pull(self, logits: np.ndarray, sharpness: Real) -> np.ndarray:
        # Each row moves one team's strategy along its slope in one logit, and the last moves none.
        # The unknowns are linear in that strategy, so the differences are exact derivatives.
        moved = []
        for strategy, part, slope in zip(self.respond(logits), self.parts, self._slopes(logits)):
            rows = np.tile(strategy, (self.count + 1, 1))
            rows[part] += self.unit * slope.T
            moved.append(rows)
        unknowns = np.concatenate(self._payoffs(moved), axis=1)
        changes = np.where(self._counts, unknowns[:-1] - unknowns[-1], 0)
        return np.asarray(sharpness / self.unit * changes.T)


class Tracer:
    """Follows a path by arc length to sharpness 1, and can then follow it further."""

    @np.errstate(all="ignore")
    def __init__(self, system: Equations, path: Path) -> None:
        self._system = system
        self._path = path
        self._arc = arc_length.begin(system, path)

    @np.errstate(all="ignore")  # a stride that overflows fails, and is tried again
    def finish(self) -> Arc:
        """Return the search at sharpness 1, or where it lost the path."""
        # The search is kept as it was before it aimed at sharpness 1. So if the path is extended,
        # it takes the same strides as if it had never stopped.
        arc = self._arc
        has_aimed = False
        while arc_length.is_going(self._system, self._path, arc):
            if not has_aimed:
                self._arc = arc
                has_aimed = bool(arc.now.sharpness == 1)
            arc = arc_length.improve(self._system, self._path, arc)
        return arc

    @np.errstate(all="ignore")
    def extend(self, system: Equations, factor: float) -> None:
        """Go on in a system whose payoffs are `factor` times those of the last, which is over 1."""
        arc = self._arc
        anchor = arc.anchor._replace(sharpness=arc.anchor.sharpness / factor)
        heading = arc.heading._replace(sharpness=arc.heading.sharpness / factor)
        self._system = system
        self._path = self._path._replace(faint=self._path.faint / factor)
        self._arc = arc_length.aimed(system, arc._replace(anchor=anchor, heading=heading))


def has_arrived(arc: Arc) -> bool:
    """Return whether a search came to sharpness 1, or all but, as it does at a crossing there."""
    return bool(arc.anchor.sharpness > 1 - _ALL_BUT)


@np.errstate(all="ignore")
def root_near(system: _HostEquations, start: AnyArray) -> np.ndarray | None:
    """Return the logits of the fixed point that plain Newton steps find from `start`, or None."""
    logits = np.asarray(start)
    for _ in range(_NEWTON_STEPS):
        logits = np.concatenate(system.levelled(system.by_team(logits)))
        error, solve = system.linearised(logits, 1.0)
        (correction,) = solve([error])
        size = system.measure(correction, logits)
        if system.measure(error, logits) < _EXACT or not size < continuation.LEAP:
            break
        logits = logits - correction
        if size < _LAST_CORRECTION:
            break
    if system.residual(system.respond(logits)) < ACCEPTED_RESIDUAL:
        return logits
    return None


@np.errstate(all="ignore")  # a stage that overflows fails, and is tried again
def fixed_point(
    system: System,
    spread: float,
    guess: Sequence[np.ndarray] | None = None,
    may_bend: bool = False,
) -> tuple[list[np.ndarray], float]:
    """Return strategies at which each player follows its law, and the largest L1 error in that.

    `spread` is the range of the allowed actions' payoffs, and `guess` holds strategies to search
    from. Without one, and if the principal branch `may_bend`, that is followed by arc length. If
    the search fails, there are no strategies and the error is NaN.
    """
    blind = system.earned(system.respond(np.zeros(system.count)))
    search = continuation.begin(system, blind, spread, guess)
    if may_bend and guess is None:
        faint = np.divide(system.unit, spread)
        path = Path(np.zeros(system.count), faint, arc_length.affordable_iterations(system))
        reached = Tracer(system, path).finish().anchor
        if reached.sharpness > 0:
            search = continuation.taken_up(search, reached)
    while continuation.is_going(system, search):
        search = continuation.improve(system, search)
    if not search.is_done:
        return [], np.nan
    strategies = system.respond(search.now.logits)
    return strategies, float(system.residual(strategies))
