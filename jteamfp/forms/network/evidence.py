"""What a verdict measures in a network game, which keeps only local beliefs."""

import functools
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from jteamfp.forms.network.features import MAX_LISTED
from jteamfp.forms.network.wiring import Wiring
from jteamfp.games.teams import product_strategy
from jteamfp.numerics.indexing import spans
from jteamfp.numerics.pytree import in_float64
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.evidence import Evidence, Measurable, deviations
from jteamfp.seam.form import Gaps


class MeasurableNetwork(Measurable, Protocol):
    """The part of a `NetworkForm` that evidence is gathered from."""

    @property
    def wiring(self) -> Wiring: ...

    def score(self, strategies: Sequence[AnyArray]) -> Gaps: ...


class NetworkEvidence(Evidence[MeasurableNetwork]):
    """Evidence in which a team's distance is that of its furthest local belief."""

    @functools.cached_property
    def joint(self) -> Sequence[np.ndarray]:
        """`[trial, joint action]` for each team: the play of independent agents.

        A network keeps no joint play, so this stands in for it. It is empty for a team that is too
        large to list.
        """
        joint = []
        for team, beliefs in zip(self.form.teams, self.strategies):
            trials = []
            if team.size <= MAX_LISTED:
                for trial in beliefs:
                    # A team's single agents come first among its scopes.
                    marginals = [trial[cells] for cells in spans(team.actions)]
                    trials.append(product_strategy(marginals))
            joint.append(np.array(trials))
        return joint

    def gaps(self) -> np.ndarray:
        gaps = []
        with in_float64():
            for strategies in zip(*self.strategies):
                gaps.append(self.form.score(strategies).upper.sum())
        return np.array(gaps)

    def distances(self, limit: Sequence[np.ndarray]) -> np.ndarray:
        local_limit = self.at(limit).strategies
        errors = [np.abs(reached - exact) for reached, exact in zip(self.strategies, local_limit)]
        first_scopes = [scopes.start for scopes in self.form.wiring.team_scopes]
        return np.maximum.reduceat(self._by_scope(errors), first_scopes, axis=1)

    def scatter(self) -> float:
        errors = self._by_scope([deviations(beliefs) for beliefs in self.strategies])
        return float(errors.max() ** 2)

    def _by_scope(self, by_team: Sequence[np.ndarray]) -> np.ndarray:
        """Return `[trial, scope]`: the sums of each team's `[trial, cell]` over each scope."""
        return np.add.reduceat(np.concatenate(by_team, axis=1), self.form.wiring.starts, axis=1)
