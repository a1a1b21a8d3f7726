"""The search of `continuation.py` in NumPy, for values that are known.

It compiles nothing, which for a small game takes far longer than the search. It has no derivatives.
"""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from jteamfp.numerics import continuation
from jteamfp.numerics.continuation import Backend, Equations, LinearSolver
from jteamfp.numerics.types import Real

Value = TypeVar("Value")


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


class System(Equations[HostPlayer]):
    """Players whose unknowns, end to end, are `constant + coupling @ (the means of all features)`.

    A player's own features add nothing to its unknowns. Logits are unknowns over `unit`.
    """

    backend = Backend(
        xp=np,
        join=np.concatenate,
        largest=np.maximum.reduce,
        choose=_choose,
        repeat=_repeat,
        stop_gradient=_unchanged,
    )

    def __init__(
        self, players: Sequence[HostPlayer], coupling: np.ndarray, constant: np.ndarray, unit: float
    ) -> None:
        super().__init__(players, unit)
        self.coupling = self._without_forbidden(coupling)
        self.constant = constant
        self._rest = np.delete(np.arange(self.count), self.largest_part)

    def _without_forbidden(self, coupling: np.ndarray) -> np.ndarray:
        """Return the coupling with zeros in the rows and columns of forbidden actions."""
        counts = np.ones(self.count, bool)
        for player, part, mask in zip(self.players, self.parts, self.masks):
            if player.basis is None and mask is not None:
                counts[part] = mask
        if counts.all():
            return coupling
        return np.where(np.outer(counts, counts), coupling, 0)

    def unknowns_against(self, strategies: Sequence[np.ndarray]) -> list[np.ndarray]:
        means = [player.means(play) for player, play in zip(self.players, strategies)]
        unknowns = self.constant + self.coupling @ np.concatenate(means)
        return [unknowns[part] for part in self.parts]

    def linearised(self, logits: np.ndarray, sharpness: Real) -> tuple[np.ndarray, LinearSolver]:
        # The error's derivative is the identity less `pull`, the derivative of what is earned.
        pull = np.empty_like(self.coupling)
        for player, part in zip(self.players, self.parts):
            directions = player.basis
            if directions is None:
                directions = np.eye(player.unknowns)
            slope = player.slope(player.spread_out(logits[part] * self.unit), directions)
            pull[:, part] = self.coupling[:, part] @ (sharpness * player.means(slope))
        error = np.asarray(self.error(logits, sharpness))
        return error, functools.partial(self._solve_linear, pull)

    def _solve_linear(self, pull: np.ndarray, sides: Sequence[np.ndarray]) -> Sequence[np.ndarray]:
        """Return, for each side, the x for which `x - pull @ x = side`; NaN if there is none."""
        large = self.largest_part
        rest = self._rest
        if not len(rest):
            return sides
        inward = pull[large, rest]
        outward = pull[rest, large]
        matrix = np.eye(len(rest)) - pull[rest[:, None], rest] - outward @ inward
        scales = self.row_scales(matrix)[:, None]

        columns = np.stack(sides, axis=1)
        reduced_sides = columns[rest] + outward @ columns[large]
        try:
            columns[rest] = np.linalg.solve(matrix * scales, reduced_sides * scales)
        except np.linalg.LinAlgError:
            columns[rest] = np.nan
        columns[large] += inward @ columns[rest]
        return list(columns.T)


@np.errstate(all="ignore")  # a stage that overflows fails, and is tried again
def fixed_point(
    system: System, spread: float, guess: Sequence[np.ndarray] | None = None
) -> tuple[list[np.ndarray], float]:
    """Return strategies at which each player follows its law, and the largest L1 error in that.

    `spread` is the range of the allowed actions' payoffs, and `guess` holds strategies to search
    from. If the search fails, there are no strategies and the error is NaN.
    """
    blind = system.earned(system.respond(np.zeros(system.count)))
    search = continuation.begin(system, blind, spread, guess)
    while continuation.is_going(system, search):
        search = continuation.improve(system, search)
    if not search.is_done:
        return [], np.nan
    strategies = system.respond(search.now.logits)
    return strategies, float(system.residual(strategies))
