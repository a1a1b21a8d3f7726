"""How a `TeamGame` answers the seam: dense tables, crowds and factored tables."""

import dataclasses
from collections.abc import Hashable, Mapping, Sequence
from typing import Self

import numpy as np

from jteamfp.forms.tables import equilibrium, factored
from jteamfp.forms.tables.factored import LowRank, Table
from jteamfp.forms.tables.factored_sums import Ranks
from jteamfp.forms.tables.features import Factored, OneHot, joined
from jteamfp.forms.tables.forbidden import without_penalties
from jteamfp.forms.tables.game import TeamGame, imbalance, zero_sum_witness
from jteamfp.forms.tables.higher import against_all, higher_keys
from jteamfp.forms.tables.loops import table_loops, table_replay
from jteamfp.forms.tables.replay import TableReplay
from jteamfp.forms.tables.stored import STORED
from jteamfp.forms.tables.witnesses import three_way_witness
from jteamfp.games.allowed import Allowed, known_masks
from jteamfp.games.crowds import is_crowded
from jteamfp.learning.protocol import Learners
from jteamfp.numerics.pytree import namespace
from jteamfp.numerics.types import AnyArray, Real
from jteamfp.seam.features import weighted_sum
from jteamfp.seam.form import Gaps, Play
from jteamfp.seam.loop import Loops
from jteamfp.seam.repeated import RepeatedForm, largest_of
from jteamfp.seam.rest_points import MAX_HOST_UNKNOWNS, Coupling
from jteamfp.seam.results import joint_play


class TableForm(RepeatedForm[TeamGame]):
    """The form of a `TeamGame`. A strategy is a distribution over a team's joint actions."""

    kind = "dense"
    game_type = TeamGame
    stored = STORED

    @property
    def ranks(self) -> Ranks:
        """Each table's teams and its rank; nothing for dense pairwise tables of plain agents."""
        ranks = {}
        for teams, table in self.game.potentials.items():
            ranks[teams] = table.left.shape[1] if isinstance(table, LowRank) else None
        has_crowds = any(is_crowded(members) for members in self.game.actions)
        if has_crowds or any(ranks.values()) or not self.is_pairwise:
            return tuple(sorted(ranks.items()))
        return ()

    @property
    def structure(self) -> Hashable:
        return self.kind, self.game.actions, self.ranks

    @property
    def allowed(self) -> Allowed | None:
        return self.game.allowed

    # Theory

    @property
    def is_pairwise(self) -> bool:
        return not higher_keys(self.game.potentials)

    def pairwise_witness(self) -> str:
        potentials = self.game.potentials
        tables = {teams: np.asarray(potentials[teams]) for teams in higher_keys(potentials)}
        masks = known_masks(self.allowed, self.game.joint_sizes)
        return three_way_witness(self.game, tables, masks)

    def has_one_limit(self, learning: Sequence[int]) -> bool:
        for team, *others in higher_keys(self.game.potentials):
            if team in learning and not set(others).isdisjoint(learning):
                return False
        return imbalance(self.game, learning) is None

    def zero_sum_witness(self) -> str:
        return zero_sum_witness(self.game)

    # Features and prices

    @property
    def features(self) -> list[OneHot]:
        features: list[OneHot] = []
        for team, one_hot in enumerate(self._one_hot_features()):
            if self._is_priced_by_factors(team):
                factors = tuple(_left_factor(table) for table in self._tables_of(team).values())
                features.append(Factored(one_hot.team, one_hot.allowed, factors))
            else:
                features.append(one_hot)
        return features

    def prices(self, strategies: Sequence[AnyArray]) -> list[AnyArray]:
        xp = namespace(self.game, strategies)
        prices = []
        for team, strategy in enumerate(strategies):
            tables = self._tables_of(team)
            if self._is_priced_by_factors(team):
                weights = [_weights(teams, table, strategies) for teams, table in tables.items()]
                prices.append(joined(weights, axis=-1))
                continue
            payoffs = xp.zeros_like(strategy)
            for teams, table in tables.items():
                payoffs = payoffs + _paid(teams, table, strategies)
            prices.append(payoffs)
        return prices

    def coupling(self) -> Coupling | None:
        if not self.is_pairwise or sum(self.game.joint_sizes) > MAX_HOST_UNKNOWNS:
            return None
        written_out = {}
        for teams, table in self.game.potentials.items():
            written_out[teams] = factored.rows(table, slice(None))
        return Coupling.of(self._one_hot_features(), written_out)

    def _one_hot_features(self) -> list[OneHot]:
        if self.allowed is None:
            return [OneHot(team) for team in self.teams]
        return [OneHot(team, mask) for team, mask in zip(self.teams, self.allowed)]

    def _tables_of(self, team: int) -> dict[tuple[int, ...], Table]:
        """Return the tables that pay this team."""
        return {teams: table for teams, table in self.game.potentials.items() if teams[0] == team}

    def _is_priced_by_factors(self, team: int) -> bool:
        """Return whether a team has a factored table, and fewer features than joint actions."""
        if higher_keys(self._tables_of(team)):
            return False
        tables = self._tables_of(team).values()
        if not any(isinstance(table, LowRank) for table in tables):
            return False
        return sum(_left_factor(table).shape[1] for table in tables) < self.teams[team].size

    # Exact answers

    def centred(self) -> Self:
        return type(self)(_centred(without_penalties(self.game)))

    def spread(self) -> Real:
        spreads = [factored.spread(table) for table in self.game.potentials.values()]
        return largest_of([0.0, *spreads])

    def swings(self) -> list[AnyArray]:
        """Return `[joint action]` for each team: about how far the others can move its payoff."""
        xp = namespace(self.game)
        swings = [xp.zeros(size) for size in self.game.joint_sizes]
        for teams, table in self.game.potentials.items():
            if len(teams) > 1:
                swings[teams[0]] = swings[teams[0]] + factored.swings(table)
        return swings

    def score(self, strategies: Sequence[AnyArray]) -> Gaps:
        if self.allowed is None or not self.allowed.from_penalties:
            return super().score(strategies)
        # A strategy that does play a penalised action pays for it, so the penalties stay in.
        gaps = type(self)(_centred(self.game)).gaps(strategies)
        return Gaps(lower=gaps, upper=gaps, values=self.values(strategies))

    def equilibrium(self) -> list[np.ndarray]:
        game = without_penalties(self.game)
        return equilibrium.equilibrium(game.joint_sizes, game.potentials, game.allowed)

    def listed(self, what: str) -> Self:
        return self

    def payoff_sizes(self) -> list[np.ndarray]:
        tables = without_penalties(self.game).potentials.values()
        return [np.asarray(factored.samples(table)) for table in tables]

    # Running

    def loops(self, *learner_sets: Learners) -> Loops:
        return table_loops(self.teams, self.ranks, learner_sets)

    def replay(self) -> TableReplay:
        return table_replay(self.teams, self.ranks)

    def play_variables(self, results: Mapping[str, np.ndarray]) -> Play:
        return joint_play(self.game, results)


def _centred(game: TeamGame) -> TeamGame:
    """Return the game without the terms that a team can't influence."""
    potentials = {}
    for teams, table in game.potentials.items():
        potentials[teams], _ = factored.split(table)
    return dataclasses.replace(game, potentials=potentials)


def _paid(teams: tuple[int, ...], table: Table, strategies: Sequence[AnyArray]) -> AnyArray:
    """Return `[..., joint action]`: what one table pays its team against the others' strategies."""
    if len(teams) > 2:
        assert not isinstance(table, LowRank)
        return against_all(table, [strategies[other] for other in teams[1:]])
    return weighted_sum(_left_factor(table), _weights(teams, table, strategies))


def _left_factor(table: Table) -> AnyArray:
    """Return `[joint action, feature]`. What a table pays is this, times its `_weights`."""
    if isinstance(table, LowRank):
        return table.left
    return table.reshape(len(table), -1)


def _weights(teams: tuple[int, ...], table: Table, strategies: Sequence[AnyArray]) -> AnyArray:
    """Return `[..., feature]`: the weight of each column of a table's `_left_factor`."""
    if len(teams) == 1:  # a team's own term is one feature, which always counts once
        trials = strategies[teams[0]].shape[:-1]
        return np.ones((*trials, 1), np.float32)
    other = strategies[teams[1]]
    if isinstance(table, LowRank):
        return weighted_sum(table.right.T, other)
    return other
