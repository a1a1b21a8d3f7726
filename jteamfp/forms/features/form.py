"""How a `FeatureGame` answers the seam."""

import functools
from collections.abc import Hashable, Mapping, Sequence

import jax
import numpy as np

from jteamfp.forms.features.features import FunctionFeatures, can_be_listed, why_unlisted
from jteamfp.forms.features.game import FeatureGame, features_now, teams_of, zero_sum_witness
from jteamfp.forms.features.loop import FeatureLoop, WideFeatureLoop
from jteamfp.forms.features.replay import MAX_NUMBERED, FeatureReplay
from jteamfp.forms.features.stored import STORED
from jteamfp.forms.plain.form import PlainEvidence, PlainForm
from jteamfp.forms.tables.form import TableForm
from jteamfp.games.checks import check_size
from jteamfp.learning.long_run import LongRun
from jteamfp.learning.protocol import Learners
from jteamfp.learning.units import Team
from jteamfp.numerics.newton import Guess
from jteamfp.numerics.pytree import namespace
from jteamfp.numerics.types import AnyArray, Real
from jteamfp.seam.evidence import Evidence
from jteamfp.seam.form import Gaps
from jteamfp.seam.loop import Loops
from jteamfp.seam.mean_field import MeanField
from jteamfp.seam.repeated import largest_of


class FeatureForm(PlainForm[FeatureGame]):
    """The form of a `FeatureGame`. It reads the game's functions once, when it needs them."""

    kind = "features"
    game_type = FeatureGame
    stored = STORED

    @functools.cached_property
    def teams(self) -> tuple[Team, ...]:
        return tuple(teams_of(self.game.actions))

    @functools.cached_property
    def features(self) -> list[FunctionFeatures]:  # type: ignore[override]
        return [features_now(self.game, team) for team in self.teams]

    def tables(self) -> Mapping[tuple[int, ...], AnyArray]:
        return self.game.potentials

    @property
    def widths(self) -> tuple[int, ...]:
        return self.game.widths

    @property
    def structure(self) -> Hashable:
        operations = jax.tree.structure(self.features)  # without the functions' numbers
        return self.kind, operations, tuple(sorted(self.tables()))

    def uniform(self) -> list[np.ndarray]:
        """Return the mean features of uniform play; for a team too large to list, of a sample."""
        return [team.surveyed().mean(axis=0) for team in self.features]  # type: ignore[misc]

    # What needs teams that can be listed

    @property
    def why_not_listed(self) -> str | None:
        """Why the game has no table over joint actions; None if every team can be listed."""
        for team, width in zip(self.teams, self.widths):
            if not can_be_listed(team, width):
                return why_unlisted(team, width)
        return None

    def _check_listed(self, what: str) -> None:
        if self.why_not_listed is not None:
            raise ValueError(
                f"{what} needs every joint action, but {self.why_not_listed}; use smaller teams, "
                "or simulate the game"
            )

    def listed(self, what: str) -> TableForm:
        self._check_listed(what)
        for owner, *others in self.tables():
            for other in others:
                entries = self.teams[owner].size * self.widths[other]
                check_size(entries, f"the table that {what} needs", "use smaller teams")
        return super().listed(what)

    def payoffs(self, strategies: Sequence[np.ndarray]) -> list[np.ndarray]:
        self._check_listed("a chain of revisions")
        return super().payoffs(strategies)

    def check_searchable(self, chains: Sequence[LongRun]) -> None:
        self._check_listed("the limit")
        super().check_searchable(chains)

    def mean_field(self, chains: Sequence[LongRun]) -> MeanField:
        self._check_listed("a search for rest points")
        return super().mean_field(chains)

    def rest_point(
        self, chains: Sequence[LongRun], guess: Guess | None = None
    ) -> tuple[Sequence[AnyArray], AnyArray]:
        """Return the listed game's rest point. Its compiled search holds no user's function."""
        laws, residual = self.listed("the limit").rest_point(chains, guess)
        return self.from_joint(laws), residual

    def spread(self) -> Real:
        xp = namespace(self.game, self.features)
        sizes = [xp.abs(team.surveyed()).max(axis=0) for team in self.features]
        bounds: list[Real] = [0.0]
        for teams, table in self.tables().items():
            terms = xp.abs(table)
            for team in reversed(teams):
                terms = terms @ sizes[team]
            bounds.append(terms)
        return largest_of(bounds)

    def evidence(self, strategies: Sequence[np.ndarray]) -> Evidence:
        if self.why_not_listed is None:
            return PlainEvidence(self, strategies)
        return UnlistedEvidence(self, strategies)

    # Gaps and equilibria

    def zero_sum_witness(self) -> str:
        return zero_sum_witness(self.game)

    def exact_teams(self) -> Sequence[bool]:
        exact = []
        for team, width, responder in zip(self.teams, self.widths, self.game.best_responses):
            exact.append(can_be_listed(team, width) or responder is not None)
        return exact

    def why_inexact(self, team: int) -> str:
        unlisted = why_unlisted(self.teams[team], self.widths[team])
        return f"{unlisted}, and has no function in best_responses=, which an exact gap needs"

    def score(self, strategies: Sequence[AnyArray]) -> Gaps:
        """Return the gaps. Where one is only searched for, nothing bounds it from above."""
        found = self.gaps(strategies)
        upper = namespace(found).where(np.array(self.exact_teams()), found, np.inf)
        return Gaps(lower=found, upper=upper, values=self.values(strategies))

    def equilibrium(self) -> list[np.ndarray]:
        for team, is_exact in enumerate(self.exact_teams()):
            if not is_exact:
                unlisted = why_unlisted(self.teams[team], self.widths[team])
                raise ValueError(
                    f"solve needs exact best responses, but {unlisted}; give it a function in "
                    "best_responses=, or approach an equilibrium with jt.simulate and a small tau"
                )
        return super().equilibrium()

    # Running

    def loops(self, *learner_sets: Learners) -> Loops:
        return Loops(cpu=FeatureLoop(self.teams), accelerator=WideFeatureLoop(self.teams))

    def replay(self) -> FeatureReplay | None:
        if any(team.size > MAX_NUMBERED for team in self.teams):
            return None
        return FeatureReplay(FeatureLoop(self.teams))

    @property
    def launches(self) -> int:
        return 20

    def outline(self) -> list[str]:
        lines = []
        for name, width, is_exact in zip(self.game.team_names, self.widths, self.exact_teams()):
            gap = "an exact gap" if is_exact else "only a lower bound on its gap"
            lines.append(f"{name}: {width:,} features, and {gap}")
        return lines


class UnlistedEvidence(PlainEvidence):
    """The evidence where a team is too large to list: no chain of revisions can be measured."""

    def relaxation(self, learners: Learners, steps: int) -> tuple[np.ndarray, np.ndarray]:
        shape = (self.trials, len(learners))
        return np.full(shape, np.nan), np.zeros(shape, bool)
