"""Evidence from a Markov game with no last stage. A state counts by its share of the stages."""

from collections.abc import Sequence

import numpy as np

from jteamfp.forms.endless import values
from jteamfp.forms.endless.limit import rest_point
from jteamfp.forms.endless.loop import q_step_scale
from jteamfp.forms.markov.evidence import MarkovEvidence
from jteamfp.learning.episodic import QUpdate
from jteamfp.learning.learners import long_runs_of
from jteamfp.learning.protocol import Learners
from jteamfp.learning.schedules import frozen
from jteamfp.numerics.pytree import fresh, in_float64

ANOTHER_LIMIT = (
    "this game has several limits, and the run is nearer to another than to the predicted one: "
    "raise tau to leave only one"
)

_FOUND = 1e-6  # the residual under which a search has found a limit


class EndlessEvidence(MarkovEvidence):
    """Measurements on trials of a Markov game with no last stage."""

    evaluate = staticmethod(values.evaluate)
    reach = staticmethod(values.reach)

    def step_scale(self, update: QUpdate) -> float:
        return float(q_step_scale(self.game.discount))

    def remarks(self, learners: Learners, limit_gap: float) -> np.ndarray:
        """Return no remark, since both learners' Q steps are long ones by default."""
        return np.full(self.trials, "", object)

    def obstacles(
        self, learners: Learners, limit: Sequence[np.ndarray], steps: int, tolerance: float
    ) -> np.ndarray:
        obstacles = super().obstacles(learners, limit, steps, tolerance)
        obstacles[self._is_bound_elsewhere(learners, limit, steps, tolerance)] = ANOTHER_LIMIT
        return obstacles

    def _is_bound_elsewhere(
        self, learners: Learners, limit: Sequence[np.ndarray], steps: int, tolerance: float
    ) -> np.ndarray:
        """Return `[trial]`: whether it is nearer to a limit that the furthest trial leads to.

        A state's value feeds back into its own play, so even a lone team can have several limits.
        """
        distances = self.distances(limit).max(axis=1)
        guess = [strategy[distances.argmax()] for strategy in self.strategies]
        chains = [chain.simplest() for chain in long_runs_of(self.form.teams, learners) if chain]
        with in_float64():
            chains = fresh(frozen(chains, steps - 1, limit=True))
            found, residual = rest_point(fresh(self.game), chains, fresh(guess))
            rival = [np.asarray(strategy) for strategy in found]

        difference = max(np.abs(one - other).sum(-1).max() for one, other in zip(rival, limit))
        if not (float(residual) < _FOUND and difference > tolerance):
            return np.zeros(self.trials, bool)
        return self.distances(rival).max(axis=1) < distances / 2
