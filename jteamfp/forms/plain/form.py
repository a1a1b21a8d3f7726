"""The base of a new form of repeated game, which needs only its features and its tables."""

import functools
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from jteamfp.forms.plain.checks import check_definition
from jteamfp.forms.plain.equilibrium import equilibrium
from jteamfp.forms.plain.loop import PlainLoop, WidePlainLoop
from jteamfp.forms.tables.factored import LowRank, Table
from jteamfp.forms.tables.form import TableForm
from jteamfp.forms.tables.game import TeamGame
from jteamfp.games.checks import as_table
from jteamfp.learning.protocol import Learners
from jteamfp.numerics.indexing import spans
from jteamfp.numerics.pytree import in_float64
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.evidence import Evidence
from jteamfp.seam.features import weighted_sum
from jteamfp.seam.form import GameType, Play
from jteamfp.seam.loop import Loops
from jteamfp.seam.repeated import RepeatedForm
from jteamfp.seam.results import padded


class PlainForm(RepeatedForm[GameType]):
    """A form that gets every answer from `features` and `tables`.

    A subclass gives those two, with `kind`, `game_type` and `stored`. A team's strategy is the
    mean of its features, which a result holds as `mean_features`.
    """

    has_joint_actions = False
    final_play = "mean_features"

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if callable(cls.features) or not callable(cls.tables):
            raise ValueError(f"in {cls.__name__}, make `features` a property and `tables` a method")

    @property
    def widths(self) -> tuple[int, ...]:
        return tuple(team.width for team in self.features)

    @property
    def structure(self) -> Hashable:
        return self.kind, tuple(self.features), tuple(sorted(self.tables()))

    # Strategies

    def uniform(self) -> list[np.ndarray]:
        return [np.asarray(team.basis).mean(axis=0) for team in self.features]

    def as_strategy(self, team: int, given: object, what: str) -> AnyArray:
        return as_table(given, (self.widths[team],), what, f"the mean of team {team}'s features")

    # Theory

    def listed(self, what: str) -> TableForm:
        bases = [team.basis for team in self.features]
        potentials: dict[tuple[int, ...], Table] = {}
        for teams, table in self.tables().items():
            if len(teams) == 1:
                potentials[teams] = weighted_sum(bases[teams[0]], table)
            else:
                potentials[teams] = LowRank(bases[teams[0]] @ table, bases[teams[1]])
        game = TeamGame.from_potentials(
            self.game.actions,
            potentials,
            team_names=self.game.team_names,
            agent_names=self.game.agent_names,
            action_names=self.game.action_names,
        )
        return TableForm(game)

    def payoff_sizes(self) -> list[np.ndarray]:
        return [np.asarray(table) for table in self.tables().values()]

    # Running and solving

    def loops(self, *learner_sets: Learners) -> Loops:
        check_definition(self)
        features = tuple(self.features)
        return Loops(
            cpu=PlainLoop(teams=self.teams, features=features),
            accelerator=WidePlainLoop(teams=self.teams, features=features),
        )

    def equilibrium(self) -> list[np.ndarray]:
        with in_float64():
            return equilibrium(self.features, self.tables(), self.uniform())

    def evidence(self, strategies: Sequence[np.ndarray]) -> Evidence:
        return PlainEvidence(self, strategies)

    # Results

    @property
    def play_sizes(self) -> dict[str, int]:
        return {"team": len(self.widths), "feature": max(self.widths)}

    def play_variables(self, results: Mapping[str, np.ndarray]) -> Play:
        final = results["final"]
        parts = spans(self.widths)
        variables = {
            "marginal": (["agent", "choice"], self._marginals(final[:, sum(self.widths) :])),
            "mean_features": (["team", "feature"], padded([final[:, part] for part in parts])),
        }
        if "beliefs" in results:
            paths = [results["beliefs"][..., part] for part in parts]
            variables["belief"] = (["step", "team", "feature"], padded(paths))
        return Play(variables=variables, coordinates={"feature": np.arange(max(self.widths))})

    def _marginals(self, means: np.ndarray) -> np.ndarray:
        """Return `[trial, agent, choice]` from the loop's means of the agents' actions."""
        marginals = []
        start = 0
        for team in self.teams:
            for count in team.actions:
                marginals.append(means[:, start : start + count])
                start += max(team.actions)
        return padded(marginals)


class PlainEvidence(Evidence[PlainForm]):
    """Evidence from mean features. A distance is the L1 distance between those."""

    @functools.cached_property
    def joint(self) -> Sequence[np.ndarray]:
        """No joint play is kept, so each team stands at the joint action nearest to its mean."""
        plays = []
        for team, means in zip(self.form.features, self.strategies):
            basis = np.asarray(team.basis)
            distances = (basis**2).sum(axis=1) - 2 * means @ basis.T  # squared, up to a constant
            is_nearest = np.arange(len(basis)) == distances.argmin(axis=1)[:, None]
            plays.append(is_nearest.astype(float))
        return plays

    def gaps(self) -> np.ndarray:
        gaps = [self.form.gaps(list(strategies)).sum() for strategies in zip(*self.strategies)]
        return np.array(gaps)

    def scatter(self) -> float:
        # A feature's standard deviation is at most half of its range.
        errors = [np.ptp(np.asarray(team.basis), axis=0).sum() / 2 for team in self.form.features]
        return float(max(errors) ** 2)
