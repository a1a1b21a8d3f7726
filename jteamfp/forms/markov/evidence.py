"""Evidence from a Markov game, where each stage and state counts by how often play comes there."""

import functools
from collections.abc import Sequence

import jax
import numpy as np

from jteamfp.forms.markov import induction
from jteamfp.learning.episodic import Episodic
from jteamfp.learning.protocol import Learners
from jteamfp.numerics.pytree import in_float64
from jteamfp.seam.evidence import Evidence, deviations


class MarkovEvidence(Evidence):
    """A distance is that of the furthest stage."""

    @functools.cached_property
    def _model(self) -> induction.Model:
        return induction.Model.of(self.game)

    def _reach(self, strategies: Sequence[np.ndarray]) -> np.ndarray:
        """`[trial, stage, state]`: the probability that an episode is there."""
        with in_float64():
            return np.asarray(jax.vmap(induction.reach, (None, 0))(self._model, strategies))

    @functools.cached_property
    def _stages(self) -> induction.Evaluation:
        with in_float64():
            result = jax.vmap(induction.evaluate, (None, 0))(self._model, self.strategies)
        return jax.tree.map(np.asarray, result)

    @functools.cached_property
    def visits(self) -> np.ndarray:
        return self._reach(self.strategies).reshape(self.trials, -1)

    def gaps(self) -> np.ndarray:
        return np.asarray(self._stages.gaps).sum(1)

    def distances(self, limit: Sequence[np.ndarray]) -> np.ndarray:
        """A state counts by the limit's play, or by another team's best response, whichever comes there more.

        So no error is overlooked that the gap would show.
        """
        errors = super().distances(limit)
        paths = [
            self._reach(
                [np.broadcast_to(p, found.shape) for p, found in zip(limit, self.strategies)]
            )[:, None]
        ]
        for m, reply in enumerate(self._stages.replies):
            deviation = [
                *self.strategies[:m],
                np.eye(self.game.joint_sizes[m])[reply],
                *self.strategies[m + 1 :],
            ]
            paths.append(
                self._reach(deviation)[:, None] * (np.arange(len(limit)) != m)[:, None, None]
            )
        return np.max([(errors * path).sum(-1).max(-1) for path in paths], axis=0)

    def scatter(self) -> float:
        weights = np.sqrt(self._reach(self.strategies))
        return float(
            max((deviations(p).sum(-1) * weights).sum(-1).max() for p in self.strategies) ** 2
        )

    def obstacles(
        self, learners: Learners, limit: Sequence[np.ndarray], steps: int, tolerance: float
    ) -> np.ndarray:
        wrappers = [one for one in learners if isinstance(one, Episodic)]
        reasons = [one._obstacle() for one in wrappers]
        if wrappers and self.game._penalties_in_play:
            reasons.append(
                "Q never forgets its early values of a penalty that isn't on an action: make it smaller"
            )
        found = np.full(self.trials, next(filter(None, reasons), ""), object)
        if not any(reasons) and not all(one._revisits for one in wrappers):
            due, made = (
                self._reach([p[None] for p in limit])[..., None],
                self._reach(self.strategies)[..., None],
            )
            often = max(tolerance, 1000 / steps)
            dropped = [
                (due * p > often) & (made * q < due * p / 100)
                for p, q in zip(limit, self.strategies)
            ]
            found[np.any([one.any((1, 2, 3)) for one in dropped], axis=0)] = (
                "ModelFree has all but stopped trying actions that the limit plays: raise tau, or use jt.ModelBased"
            )
        return found
