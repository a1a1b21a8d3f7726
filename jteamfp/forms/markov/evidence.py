"""Evidence from a Markov game, where each stage game counts by how often play comes there."""

import functools
from collections.abc import Sequence

import jax
import numpy as np

from jteamfp.forms.markov import induction
from jteamfp.forms.markov.stage_rewards import has_huge_rewards_in_play
from jteamfp.learning.episodic import QUpdate, q_update_of
from jteamfp.learning.protocol import Learners
from jteamfp.numerics.pytree import in_float64
from jteamfp.seam.evidence import Evidence, deviations

HUGE_REWARDS = (
    "Q never forgets its early values of a penalty that isn't on an action: make it smaller"
)
STOPPED_TRYING = (
    "ModelFree has all but stopped trying actions that the limit plays: raise tau, or use "
    "jt.ModelBased"
)

# An action has been dropped if the limit would have played it this often in the run,
_EXPECTED_PLAYS = 1000
# and it was played this many times less.
_SHORTFALL = 100

_LAGGING = 1.25  # a gap this many times the limit's is worth a change of settings


class MarkovEvidence(Evidence):
    """Measurements on trials of a Markov game. A distance is that of the furthest stage."""

    evaluate = staticmethod(induction.evaluate)
    reach = staticmethod(induction.reach)

    def step_scale(self, update: QUpdate) -> float:
        """Return the scale of a learner's default step sizes of Q."""
        return update.step_scale(self.game.horizon)

    @functools.cached_property
    def _model(self) -> induction.Model:
        return induction.Model.of(self.game)

    def _reach(self, strategies: Sequence[np.ndarray]) -> np.ndarray:
        """Return `[trial, *stage_shape]`: the probability that a step is there."""
        with in_float64():
            return np.asarray(jax.vmap(self.reach, (None, 0))(self._model, strategies))

    @functools.cached_property
    def _evaluation(self) -> induction.Evaluation:
        with in_float64():
            by_trial = jax.vmap(self.evaluate, (None, 0))(self._model, self.strategies)
        return jax.tree.map(np.asarray, by_trial)

    @functools.cached_property
    def visits(self) -> np.ndarray:
        return self._reach(self.strategies).reshape(self.trials, -1)

    def gaps(self) -> np.ndarray:
        return np.asarray(self._evaluation.gaps).sum(1)

    def distances(self, limit: Sequence[np.ndarray]) -> np.ndarray:
        """Return `[trial, team]`: the L1 distance to a limit, averaged over a stage's states.

        The states are weighted by the limit's play, or by another team's best response, whichever
        makes the distance larger. So no error is overlooked that the gap would show.
        """
        errors = super().distances(limit)  # [trial, team, *stage_shape]

        def furthest_stage(play: Sequence[np.ndarray]) -> np.ndarray:
            weighted = errors * self._reach(play)[:, None]
            by_stage = weighted.sum(-1).reshape(*weighted.shape[:2], -1)
            return by_stage.max(-1)

        pairs = zip(limit, self.strategies)
        distances = furthest_stage([np.broadcast_to(exact, own.shape) for exact, own in pairs])
        for team, reply in enumerate(self._evaluation.replies):
            deviation = list(self.strategies)
            deviation[team] = np.eye(self.game.joint_sizes[team])[reply]
            exposed = furthest_stage(deviation)
            exposed[:, team] = 0  # the team that deviates doesn't play its own strategy
            distances = np.maximum(distances, exposed)
        return distances

    def scatter(self) -> float:
        # A state that is reached with probability p has p times the draws, and counts p times.
        weights = np.sqrt(self._reach(self.strategies))
        errors = []
        for strategy in self.strategies:
            by_state = deviations(strategy).sum(-1)
            errors.append((by_state * weights).sum(-1).max())
        return float(max(errors) ** 2)

    def obstacles(
        self, learners: Learners, limit: Sequence[np.ndarray], steps: int, tolerance: float
    ) -> np.ndarray:
        updates = [update for update in map(q_update_of, learners) if update is not None]
        for update in updates:
            obstacle = update.obstacle(self.step_scale(update))
            if obstacle:
                return np.full(self.trials, obstacle, object)
        if updates and has_huge_rewards_in_play(self.game):
            return np.full(self.trials, HUGE_REWARDS, object)

        obstacles = np.full(self.trials, "", object)
        if not all(update.revisits for update in updates):
            often = max(tolerance, _EXPECTED_PLAYS / steps)
            obstacles[self._has_dropped_an_action(limit, often)] = STOPPED_TRYING
        return obstacles

    def remarks(self, learners: Learners, limit_gap: float) -> np.ndarray:
        """Return the advice to lengthen `ModelBased`'s Q steps, where the gap lags.

        At 1 / (c + 1), Q is a plain average, which keeps every early value of the later stages.
        """
        remarks = np.full(self.trials, "", object)
        horizon = self.game.horizon
        for update in map(q_update_of, learners):
            if horizon > 1 and update and update.plans and update.learner.q_step_size is None:
                remarks[self.gaps() > _LAGGING * limit_gap] = (
                    "ModelBased is slow to forget its early Q: it may come sooner with "
                    f"q_step_size=jt.Decay(scale={horizon + 1})"
                )
        return remarks

    def _has_dropped_an_action(self, limit: Sequence[np.ndarray], often: float) -> np.ndarray:
        """Return `[trial]`: whether it hardly plays something that the limit plays so `often`."""
        limits_reach = self._reach([strategy[None] for strategy in limit])[..., None]
        trials_reach = self._reach(self.strategies)[..., None]
        has_dropped = np.zeros(self.trials, bool)
        for exact, reached in zip(limit, self.strategies):
            due = limits_reach * exact
            played = trials_reach * reached
            is_dropped = (due > often) & (played < due / _SHORTFALL)
            has_dropped |= is_dropped.reshape(self.trials, -1).any(1)
        return has_dropped
