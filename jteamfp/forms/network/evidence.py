"""Evidence from a network game, which keeps only local beliefs."""

import functools
from collections.abc import Sequence

import numpy as np

from jteamfp.forms.network.answers import MAX_LISTED, score
from jteamfp.games.base import product_strategy
from jteamfp.numerics.indexing import spans
from jteamfp.numerics.pytree import in_float64, pick
from jteamfp.seam.evidence import Evidence, deviations


class NetworkEvidence(Evidence):
    """A distance is that of the furthest local belief."""

    @functools.cached_property
    def joint(self) -> Sequence[np.ndarray]:
        """A network keeps no joint play, so this is that of independent agents, for the teams that can be listed."""
        found = []
        for beliefs, counts, size in zip(self.strategies, self.game.actions, self.game.joint_sizes):
            own = [beliefs[:, span] for span in spans(counts)]  # a team's single agents come first
            found.append(
                np.array([product_strategy(one) for one in zip(*own)] if size <= MAX_LISTED else [])
            )
        return found

    def gaps(self) -> np.ndarray:
        with in_float64():
            return np.array(
                [score(self.game, pick(self.strategies, i))[1].sum() for i in range(self.trials)]
            )

    def _by_scope(self, cells: Sequence[np.ndarray]) -> np.ndarray:
        return np.add.reduceat(np.concatenate(cells, 1), self.game._wiring.starts, axis=1)

    def distances(self, limit: Sequence[np.ndarray]) -> np.ndarray:
        errors = self._by_scope(
            [np.abs(p - exact) for p, exact in zip(self.strategies, self.at(limit).strategies)]
        )
        firsts = [self.game._wiring.scope_of[cells.start] for cells in self.game._wiring.team_cells]
        return np.maximum.reduceat(errors, firsts, axis=1)

    def scatter(self) -> float:
        return float(self._by_scope([deviations(p) for p in self.strategies]).max() ** 2)
