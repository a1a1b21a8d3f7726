"""The search of `newton.py`, in NumPy, for values that are known. It compiles nothing, and has no derivatives.

It takes the same stages along the same path, so where there are several fixed points it finds the same one.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from jteamfp.numerics.indexing import spans
from jteamfp.numerics.newton import FOLDS, ITERATIONS, LEAP, LONGEST, NEAR, SHORTEST
from jteamfp.numerics.types import Numbers


class HostPlayer(NamedTuple):
    """One team. Its unknowns are its payoffs, or with a `basis` the weights of its features in them."""

    law: Callable[[np.ndarray], np.ndarray]  # its play, given the payoff of each joint action
    slope: Callable[
        [np.ndarray, np.ndarray], np.ndarray
    ]  # the law's derivative there, along each column of a matrix
    unknowns: int
    basis: np.ndarray | None = None  # [joint action, feature]
    bias: Numbers = 0.0  # what its law adds to the logits

    def spread_out(self, unknowns: np.ndarray) -> np.ndarray:
        """One figure for each joint action."""
        return unknowns if self.basis is None else self.basis @ unknowns

    def levelled(self, q: np.ndarray) -> np.ndarray:
        """Return payoffs less the best allowed one, with 0 for the forbidden actions."""
        allowed = np.isfinite(self.bias)
        return np.where(allowed, q - q.max(where=allowed, initial=-np.inf), 0)

    def means(self, play: np.ndarray) -> np.ndarray:
        """The mean of each feature. Without a basis, the features are the joint actions."""
        return play if self.basis is None else self.basis.T @ play


class System:
    """Players whose unknowns, end to end, are `constant` plus `coupling` times the means of all their features.

    A player's own features add nothing to its unknowns. Logits are unknowns over `unit`.
    """

    def __init__(
        self, players: Sequence[HostPlayer], coupling: np.ndarray, constant: np.ndarray, unit: float
    ) -> None:
        self.players, self.coupling, self.constant, self.unit = players, coupling, constant, unit
        self.parts = spans([one.unknowns for one in players])
        counted = np.ones(len(constant), bool)
        for one, part in zip(players, self.parts):
            if one.basis is None:
                counted[part] = np.isfinite(one.bias)
        if not counted.all():
            self.coupling = np.where(np.outer(counted, counted), coupling, 0)

    def respond(self, logits: np.ndarray) -> list[np.ndarray]:
        """Each player's strategy."""
        return [
            one.law(one.spread_out(logits[part] * self.unit))
            for one, part in zip(self.players, self.parts)
        ]

    def levelled(self, unknowns: np.ndarray) -> np.ndarray:
        """Each player's payoffs less their largest, which changes no response."""
        own = (unknowns[part] for part in self.parts)
        return np.concatenate(
            [one.levelled(q) if one.basis is None else q for one, q in zip(self.players, own)]
        )

    def earned(self, strategies: Sequence[np.ndarray]) -> np.ndarray:
        """The logits against these strategies."""
        means = np.concatenate([one.means(p) for one, p in zip(self.players, strategies)])
        return self.levelled(self.constant + self.coupling @ means) / self.unit

    def error(self, logits: np.ndarray, sharpness: float) -> np.ndarray:
        """Zero on the path."""
        return logits - sharpness * self.earned(self.respond(logits))

    def measure(self, error: np.ndarray, logits: np.ndarray) -> float:
        """The largest error in a logit, beside its team's likeliest action's. Far below that, it is relative."""
        found = []
        for one, part in zip(self.players, self.parts):
            wrong, own = one.spread_out(error[part]), one.spread_out(logits[part]) + one.bias
            best = own.argmax()
            found.append((np.abs(wrong - wrong[best]) / (1 + (own[best] - own) / 4)).max())
        return float(np.max(found))

    def solve_linear(self, logits: np.ndarray, sharpness: float, sides: np.ndarray) -> np.ndarray:
        """The columns that the derivative of `error` takes to those of `sides`. The largest team is eliminated."""
        pull = np.empty_like(self.coupling)
        for one, part in zip(self.players, self.parts):
            directions = np.eye(one.unknowns) if one.basis is None else one.basis
            slope = one.slope(one.spread_out(logits[part] * self.unit), directions)
            pull[:, part] = self.coupling[:, part] @ (sharpness * one.means(slope))
        large = max(self.parts, key=lambda part: part.stop - part.start)
        rest, found = np.r_[0 : large.start, large.stop : len(logits)], sides.copy()
        if len(rest):
            inward, outward, identity = pull[large, rest], pull[rest, large], np.eye(len(rest))
            matrix = identity - pull[np.ix_(rest, rest)] - outward @ inward
            # Nothing depends on an action that is never played. Its row, which a penalty makes huge, must be no pivot.
            scale = (np.where((matrix == identity).all(0), 1e-8, 1) / np.abs(matrix).max(1))[
                :, None
            ]
            try:
                found[rest] = np.linalg.solve(
                    matrix * scale, (sides[rest] + outward @ sides[large]) * scale
                )
            except np.linalg.LinAlgError:
                found[rest] = np.nan
            found[large] += inward @ found[rest]
        return found


def fixed_point(
    system: System, spread: float, guess: Sequence[np.ndarray] | None = None
) -> tuple[list[np.ndarray], float]:
    """Strategies at which each player follows its law, and the largest L1 error in that; NaN if the search failed.

    `spread` is the payoffs' range, and `guess` holds strategies to search from.
    """
    with np.errstate(all="ignore"):  # a stage that overflows fails, and is tried again
        blind = system.earned(system.respond(np.zeros(len(system.constant))))
        if guess is None:
            faint = system.unit / max(spread, system.unit)
            logits = _follow(system, faint * blind, faint, faint / 8 * blind, faint / 8, blind)
        else:
            given = system.earned(guess)
            logits = _follow(system, given, 1.0, given, 1.0, blind)
        if logits is None:
            return [], np.nan
        strategies = system.respond(logits)
        responses = system.respond(system.earned(strategies))
        return strategies, float(
            np.max([np.abs(p - q).sum() for p, q in zip(responses, strategies)])
        )


def _follow(
    system: System,
    logits: np.ndarray,
    sharpness: float,
    anchor: np.ndarray,
    anchored: float,
    tangent: np.ndarray,
) -> np.ndarray | None:
    """The logits at full sharpness. `anchor` is the last point on the path, and `anchored` its sharpness."""
    stage, tries, before, folds = LONGEST, 0, np.inf, 0
    for _ in range(ITERATIONS):
        logits = system.levelled(logits)
        wrong = system.error(logits, sharpness)
        sides = np.stack([wrong, (logits - wrong) / sharpness], 1)
        correction, direction = system.solve_linear(logits, sharpness, sides).T
        size, leap, last = (
            system.measure(wrong, logits),
            system.measure(correction, logits),
            sharpness == 1,
        )
        # Newton halves the error or better until rounding stops it.
        if last and (
            size < 4 * np.finfo(float).eps or (before / 2 <= size < NEAR / 10 and leap < 0.003)
        ):
            return logits
        if not last and size < NEAR and leap < NEAR:
            anchor, anchored, tangent, stage = (
                logits - correction,
                sharpness,
                direction,
                min(1.5 * stage, LONGEST),
            )
            lost = False
        elif tries >= (10 if last else 4) or not leap < LEAP:
            stage = np.log(sharpness / anchored) / 2
            lost = stage < SHORTEST
        else:
            logits, tries, before = logits - correction, tries + 1, size
            continue
        stage = 0.1 if lost else stage
        sharpness, tries, before = min(1.0, anchored * np.exp(stage)), 0, np.inf
        if lost:  # the path has folded back, and mean dynamics carry the search to another branch
            for _ in range(100):
                anchor = anchor - 0.2 * system.error(anchor, sharpness)
            anchored, tangent, folds = sharpness, anchor / sharpness, folds + 1
        if folds >= FOLDS or not np.isfinite(anchor).all():
            break
        logits = anchor + (sharpness - anchored) * tangent
    return None
