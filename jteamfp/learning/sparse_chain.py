"""The chain of a team too large for a matrix, whose units revise one at a time."""

import numpy as np
from scipy import linalg, sparse, special

from jteamfp.learning.long_run import LongRun

_ROUNDING = 64 * np.finfo(float).eps
_WORK = 2**32  # the entries that one question may go through


class SparseChain:
    """A step draws a *fibre*, the joint actions between which one unit chooses, and then one of those."""

    def __init__(self, chain: LongRun, q: np.ndarray) -> None:
        fibres, logits = chain.fibres or [], q / chain.tau
        self.law = special.softmax(logits + chain.team.log_multiplicity)
        joint, self._shares = (
            np.concatenate([part.ravel() for part in side]) for side in zip(*fibres)
        )
        self._responses = np.concatenate(
            [special.softmax(logits[index], 1).ravel() for index, _ in fibres]
        )
        lengths = np.concatenate([np.full(len(index), index.shape[1]) for index, _ in fibres])
        self._layout = joint.astype(np.int32), np.r_[0, lengths.cumsum()].astype(np.int32)
        self._most = int(np.clip(_WORK // len(joint), 300, 6000))  # products with it

    def _by_fibre(self, entries: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array((entries, *self._layout), (len(self._layout[1]) - 1, len(self.law)))

    def relaxation(self) -> tuple[float, bool]:
        """The relaxation time, and whether it is only a lower bound.

        The chain is similar to the symmetric W.T @ W, whose second eigenvalue Lanczos's method nears from below.
        """
        half, top = self._by_fibre(np.sqrt(self._shares * self._responses)), np.sqrt(self.law)
        now, back = np.random.default_rng(0).standard_normal(len(top)), half.T
        now -= (now @ top) * top
        now, before, diagonal, beside = now / np.linalg.norm(now), np.zeros(len(top)), [], [0.0]
        for count in range(1, self._most + 1):
            after = back @ (half @ now)
            diagonal.append(after @ now)
            after -= diagonal[-1] * now + beside[-1] * before
            after -= (after @ top) * top
            beside.append(float(np.linalg.norm(after)))
            spent = beside[-1] < 1e-10
            if spent or count % 20 == 0 or count == self._most:
                (value,), vector = linalg.eigh_tridiagonal(
                    diagonal, beside[1:-1], select="i", select_range=[count - 1] * 2
                )
                gap = max(1 - value, _ROUNDING)
                if settled := spent or beside[-1] * abs(vector[-1, 0]) < 0.01 * gap + _ROUNDING:
                    break
            now, before = after / beside[-1], now
        # The gap is also at most P(leave a) / (1 - law(a)) for each a. Rounding is charged against that bound.
        leave = np.bincount(self._layout[0], self._shares * (1 - self._responses), len(top))
        return max(1 / gap, ((1 - self.law - _ROUNDING) / (leave + _ROUNDING)).max()), not settled

    def distance_left(self, play: np.ndarray, steps: int) -> float:
        """The L1 distance from the long-run law, `steps` steps after a start drawn from `play`.

        Past some thousands of steps, its fall is continued as a geometric series.
        """
        draw, respond = self._by_fibre(self._shares), self._by_fibre(self._responses).T
        leg, found = max(1, min(steps, self._most) // 3), []
        for _ in range(3):
            for _ in range(leg):
                play = respond @ (draw @ play)
            found.append(np.abs(play - self.law).sum())
        earlier, later = np.maximum(-np.diff(found), 1e-300)
        ratio, legs = min(later / earlier, 1 - 1e-12), max(0, steps / leg - 3)
        return float(max(0, found[-1] - later * ratio * (1 - ratio**legs) / (1 - ratio)))
