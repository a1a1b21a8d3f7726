"""The chain of a team that is too large for a matrix, and whose units revise one at a time."""

import numpy as np
from scipy import linalg, sparse, special

from jteamfp.learning.long_run import LongRun

ROUNDING = 64 * np.finfo(float).eps  # what rounding may add to an eigenvalue or to a chance
# One question may go through this many entries, which takes some seconds, within these numbers of
# products with the chain.
MAX_WORK = 2**32
MIN_PRODUCTS = 300
MAX_PRODUCTS = 6000

CHECK_EVERY = 20  # steps of Lanczos's method between two looks at its estimate
EXHAUSTED = 1e-10  # a new direction shorter than this is only rounding
ACCURACY = 0.01  # of the spectral gap, as a share of it


class SparseChain:
    """A chain whose step draws a *fibre*, and then one of the joint actions in it.

    A fibre is the set of joint actions between which one unit chooses. `q[joint action]` is -inf
    at a forbidden joint action, which is then never reached.

    Attributes:
        law: `[joint action]`: the long-run law.
    """

    def __init__(self, chain: LongRun, q: np.ndarray) -> None:
        logits = q / chain.tau
        self.law = special.softmax(logits + chain.team.log_multiplicity)
        self._allowed = q != -np.inf

        joint = []
        shares = []
        responses = []
        lengths = []
        for fibres in chain.fibres or []:
            is_reachable = self._allowed[fibres.joint].any(axis=1)
            members = fibres.joint[is_reachable]
            joint.append(members.ravel())
            shares.append(fibres.share[is_reachable].ravel())
            responses.append(special.softmax(logits[members], axis=1).ravel())
            lengths.append(np.full(len(members), members.shape[1]))

        # These three have an entry for each joint action of each fibre.
        self._joint = np.concatenate(joint).astype(np.int32)
        self._shares = np.concatenate(shares)
        self._responses = np.concatenate(responses)
        self._fibre_starts = np.cumsum(np.concatenate([[0], *lengths]), dtype=np.int32)
        self._most_products = int(np.clip(MAX_WORK // len(self._joint), MIN_PRODUCTS, MAX_PRODUCTS))

    def _by_fibre(self, entries: np.ndarray) -> sparse.csr_array:
        """Return the matrix `[fibre, joint action]` that has these entries."""
        shape = (len(self._fibre_starts) - 1, len(self.law))
        return sparse.csr_array((entries, self._joint, self._fibre_starts), shape)

    def relaxation(self) -> tuple[float, bool]:
        """Return the relaxation time, and whether it is only a lower bound."""
        gap, is_settled = self._spectral_gap()

        # The gap is also at most P(leave a) / (1 - law(a)) for each joint action a. Rounding is
        # charged against that bound.
        leaving = self._shares * (1 - self._responses)
        chance_to_leave = np.bincount(self._joint, leaving, len(self.law))
        times_to_leave = (1 - self.law - ROUNDING) / (chance_to_leave + ROUNDING)
        return max(1 / gap, times_to_leave[self._allowed].max()), not is_settled

    def _spectral_gap(self) -> tuple[float, bool]:
        """Return an upper bound on the spectral gap, and whether it is within `ACCURACY` of it.

        The chain is similar to the symmetric W.T @ W, whose top eigenvector is the root of the law.
        Lanczos's method, kept orthogonal to that vector, nears the second eigenvalue from below.
        """
        half = self._by_fibre(np.sqrt(self._shares * self._responses))
        other_half = half.T
        top = np.sqrt(self.law)

        current = np.random.default_rng(0).standard_normal(len(top))
        current -= (current @ top) * top
        current /= np.linalg.norm(current)
        previous = np.zeros(len(top))
        diagonal: list[float] = []
        off_diagonal = [0.0]

        while True:
            following = other_half @ (half @ current)
            diagonal.append(following @ current)
            following -= diagonal[-1] * current + off_diagonal[-1] * previous
            following -= (following @ top) * top
            length = float(np.linalg.norm(following))
            off_diagonal.append(length)

            is_exhausted = length < EXHAUSTED
            is_last = len(diagonal) == self._most_products
            if is_exhausted or is_last or len(diagonal) % CHECK_EVERY == 0:
                eigenvalue, error = _largest_ritz_value(diagonal, off_diagonal[1:])
                gap = max(1 - eigenvalue, ROUNDING)
                is_settled = is_exhausted or error < ACCURACY * gap + ROUNDING
                if is_settled or is_last:
                    return gap, bool(is_settled)

            previous = current
            current = following / length

    def distance_left(self, play: np.ndarray, steps: int) -> float:
        """Return the L1 distance from the long-run law, `steps` steps after a start from `play`.

        The distance is measured after each of three equal legs. If those fall short of `steps`, as
        they do past some thousands, its fall is continued as a geometric series.
        """
        draw_fibre = self._by_fibre(self._shares)
        respond = self._by_fibre(self._responses).T
        leg = max(1, min(steps, self._most_products) // 3)
        distances = []
        for _ in range(3):
            for _ in range(leg):
                play = respond @ (draw_fibre @ play)
            distances.append(np.abs(play - self.law).sum())

        # The floor and the ceiling keep both divisions away from 0.
        earlier_fall, later_fall = np.maximum(-np.diff(distances), 1e-300)
        ratio = min(later_fall / earlier_fall, 1 - 1e-12)
        legs_left = max(0, steps / leg - 3)
        fall_to_come = later_fall * ratio * (1 - ratio**legs_left) / (1 - ratio)
        return float(max(0, distances[-1] - fall_to_come))


def _largest_ritz_value(diagonal: list[float], off_diagonal: list[float]) -> tuple[float, float]:
    """Return Lanczos's estimate of the largest eigenvalue, and a bound on its error.

    The last of `off_diagonal` is the length of the direction that isn't in the matrix yet.
    """
    last = len(diagonal) - 1
    values, vectors = linalg.eigh_tridiagonal(
        diagonal, off_diagonal[:-1], select="i", select_range=[last, last]
    )
    return float(values[0]), off_diagonal[-1] * float(abs(vectors[-1, 0]))
