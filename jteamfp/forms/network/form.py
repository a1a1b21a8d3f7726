"""How a `NetworkGame` answers the seam."""

import functools
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Self

import jax
import jax.numpy as jnp
import numpy as np

from jteamfp.forms.network import local_gap, local_lp
from jteamfp.forms.network import strategies as given_strategies
from jteamfp.forms.network.accelerator import WideNetworkLoop
from jteamfp.forms.network.evidence import NetworkEvidence
from jteamfp.forms.network.features import MAX_LISTED, ScopeFeatures
from jteamfp.forms.network.game import NetworkGame, network_of
from jteamfp.forms.network.loop import NetworkLoop
from jteamfp.forms.network.network import Network
from jteamfp.forms.network.results import local_play
from jteamfp.forms.network.stored import STORED
from jteamfp.forms.network.wiring import Wiring
from jteamfp.forms.tables.form import TableForm
from jteamfp.forms.tables.given import check_dense_size
from jteamfp.forms.tables.restricted import MAX_PROGRAM
from jteamfp.learning.long_run import LongRun, responds
from jteamfp.learning.protocol import Learners
from jteamfp.numerics.joining import end_to_end
from jteamfp.numerics.newton import Guess
from jteamfp.numerics.pytree import is_traced, precisely
from jteamfp.numerics.types import AnyArray, Real
from jteamfp.seam.form import Gaps, Play
from jteamfp.seam.loop import Loops
from jteamfp.seam.repeated import RepeatedForm
from jteamfp.seam.rest_points import MAX_HOST_UNKNOWNS, Coupling, check_newton_size

_MAX_BASES = 2**23  # the entries in all the teams' features of all their joint actions
_MOST_NAMED = 10  # forbidden actions in an outline


class NetworkForm(RepeatedForm[NetworkGame]):
    """The form of a `NetworkGame`. A strategy is a team's local beliefs.

    A limit is the exception: it needs teams that are small enough to list, and gives strategies
    over their joint actions.
    """

    kind = "network"
    game_type = NetworkGame
    stored = STORED
    final_play = "local_belief"
    has_joint_actions = False

    @property
    def network(self) -> Network:
        """The game's wiring, tables and forbidden actions."""
        return network_of(self.game)

    @property
    def wiring(self) -> Wiring:
        """Which agents each factor joins."""
        return self.network.wiring

    # The shape of play

    @property
    def widths(self) -> tuple[int, ...]:
        return tuple(cells.stop - cells.start for cells in self.wiring.team_cells)

    @property
    def structure(self) -> Hashable:
        return self.wiring

    def allowed_choices(self, team: int) -> np.ndarray | None:
        """Return `[agent, choice]`: what each agent of a team may take; None if that is all."""
        if not self.network.forbids_any(team):
            return None
        return self.network.allowed_choices_in(team)

    # Strategies

    def uniform(self) -> list[np.ndarray]:
        wiring = self.wiring
        beliefs = 1 / wiring.sizes[wiring.scope_of]
        return [beliefs[cells] for cells in wiring.team_cells]

    def by_team(self, array: AnyArray) -> list[AnyArray] | None:
        if array.shape[-1] != self.wiring.cell_count:
            return None
        return self._split(array)

    def as_strategies(self, given: object, what: str = "strategies") -> list[AnyArray]:
        given = given_strategies.in_cell_order(given, self.wiring, slice(None), what)
        return super().as_strategies(given, what)

    def as_strategy(self, team: int, given: object, what: str) -> AnyArray:
        """Return one team's checked local beliefs, from those or from a joint strategy."""
        return given_strategies.as_local_beliefs(self.game, self._features_of(team), given, what)

    def playable(self, team: int, strategy: AnyArray, what: str) -> AnyArray:
        """Return local beliefs, or rows `[agent, choice]`, with no weight on a penalised action."""
        return given_strategies.playable(self.network, self._features_of(team), strategy, what)

    def _split(self, by_cell: AnyArray) -> list[AnyArray]:
        """Return each team's part of an array `[..., cell]`."""
        return [by_cell[..., cells] for cells in self.wiring.team_cells]

    # Features and prices

    @property
    def features(self) -> list[ScopeFeatures]:
        return [ScopeFeatures(team, self.network) for team in self.teams]

    def _features_of(self, team: int) -> ScopeFeatures:
        return ScopeFeatures(self.teams[team], self.network)

    def prices(self, strategies: Sequence[AnyArray]) -> list[AnyArray]:
        """Return `[..., cell]` for each team: its prices, less terms that it can't influence."""
        terms = local_gap.terms(self.network)
        beliefs = _joined(strategies)
        if is_traced((terms, beliefs)):
            graph = local_gap.graph(self.wiring)
            return self._split(local_gap.prices(graph, terms, jnp.asarray(beliefs)))
        prices_at = functools.partial(local_gap.known_prices, self.wiring, terms)
        return self._split(np.apply_along_axis(prices_at, -1, beliefs))

    def centred(self) -> Self:
        """Return the form without its penalties. Its `prices` do the rest of the centring."""
        tables = self.network.without_penalties().tables
        return jax.tree.unflatten(jax.tree.structure(self), [tables])

    def spread(self) -> float:
        """Return a bound on the range of a known network's payoffs between any two teams."""
        wiring = self.wiring
        values = local_gap.terms(self.network).values
        by_pair: Counter[tuple[int, int]] = Counter()
        for term, entries in zip(wiring.terms, wiring.entry_spans):
            pair = (wiring.scopes[term.own].team, wiring.scopes[term.other].team)
            by_pair[pair] += np.abs(values[entries]).max()
        return float(max(by_pair.values(), default=0))

    def coupling(self) -> Coupling:
        entries = self.wiring.entries
        cells = self.wiring.cell_count
        matrix = np.zeros((cells, cells))
        np.add.at(matrix, (entries.own, entries.other), local_gap.terms(self.network).values)
        return Coupling(self.features, matrix, constant=np.zeros(cells))

    def payoff_sizes(self) -> list[np.ndarray]:
        return [np.asarray(self.network.without_penalties().tables)]

    # Gaps

    def exact_teams(self) -> Sequence[bool]:
        return local_gap.exact_teams(self.wiring)

    def score(self, strategies: Sequence[AnyArray]) -> Gaps:
        """Return all the teams' gaps from one run of the elimination, with bounds where too wide.

        A strategy that does play a penalised action pays for it, so the penalties stay in.
        """
        return precisely(_score, self.network, _joined(strategies))

    def values(self, strategies: Sequence[AnyArray]) -> AnyArray:
        return self.score(strategies).values

    def payoffs(self, strategies: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Return `[trial, joint action]` for each team; empty for one too large to list."""
        payoffs = []
        for team, prices in zip(self.features, self.centred().prices(strategies)):
            if team.team.size <= MAX_LISTED:
                payoffs.append(np.asarray(team.masked(team.potentials(prices))))
            else:
                payoffs.append(np.zeros((len(prices), 0)))
        return payoffs

    def evidence(self, strategies: Sequence[np.ndarray]) -> NetworkEvidence:
        return NetworkEvidence(self, strategies)

    # Equilibria and limits

    def listed(self, what: str) -> TableForm:
        self._check_listable(what)
        return TableForm(self.game.to_team_game())

    def _check_listable(self, what: str) -> None:
        try:
            check_dense_size(self.game.actions)
        except ValueError as error:
            cause, _, _ = str(error).partition(";")
            raise ValueError(
                f"{what} needs the network's dense table, but {cause}; use a smaller network"
            ) from None

    def equilibrium(self) -> list[np.ndarray]:
        """Return joint strategies if the dense tables are small, and otherwise local beliefs."""
        for team, is_exact in enumerate(self.exact_teams()):
            if not is_exact:
                raise ValueError(
                    f"the factor graph of team {team} is too wide for solve, which needs exact "
                    "best responses; approach an equilibrium with jt.simulate and a small tau, "
                    "and judge it by jt.team_nash_gap_bounds"
                )
        if self._fits_one_program():
            return self.listed("solve").equilibrium()
        return local_lp.equilibrium(self.network)

    def _fits_one_program(self) -> bool:
        """Return whether the dense tables can be built, and are few enough for HiGHS."""
        try:
            check_dense_size(self.game.actions)
        except ValueError:
            return False
        sizes = self.game.joint_sizes
        pairs = {frozenset((link.winner, link.loser)) for link in self.wiring.links}
        entries = sum(sizes[first] * sizes[second] for first, second in pairs)
        return 2 * entries <= MAX_PROGRAM  # each of a pair has a table of its own

    def gap_bound(self, chains: Sequence[LongRun]) -> Real:
        """Return the paper's bound, in which only the allowed joint actions count."""
        bound: Real = 0.0
        for team, chain in enumerate(chains):
            if not responds(chain):
                continue
            allowed = None
            if self.network.forbids_any(team):
                allowed = self.network.allowed_joint_actions(team)
            bound = bound + chain.bound_within(allowed)
        return bound

    def check_searchable(self, chains: Sequence[LongRun]) -> None:
        self._check_listable("the limit")
        check_newton_size(self.game.joint_sizes, chains)

    def rest_point(
        self, chains: Sequence[LongRun], guess: Guess | None = None
    ) -> tuple[Sequence[AnyArray], AnyArray]:
        """Return the dense game's rest point. All networks of a size share its compiled search."""
        return self.listed("the limit").rest_point(chains, guess)

    def limit(
        self, chains: Sequence[LongRun], guess: Sequence[np.ndarray] | None = None
    ) -> tuple[Sequence[AnyArray], AnyArray]:
        """Return the rest point, with the cells' prices as unknowns if those are the fewer."""
        if self._has_few_cells():
            return super().limit(chains, guess)
        return self.listed("the limit").limit(chains, guess)

    def _has_few_cells(self) -> bool:
        sizes = self.game.joint_sizes
        basis_entries = sum(size * width for size, width in zip(sizes, self.widths))
        most_cells = min(MAX_HOST_UNKNOWNS, sum(sizes))
        return self.wiring.cell_count <= most_cells and basis_entries <= _MAX_BASES

    def from_joint(self, laws: Sequence[AnyArray]) -> list[AnyArray]:
        return list(laws)

    def gaps_of_limit(self, strategies: Sequence[AnyArray]) -> AnyArray:
        """Return each team's gap from its listed payoffs, which is exact however wide it is."""
        form = self.centred()
        beliefs = [team.belief_in(law) for team, law in zip(form.features, strategies)]
        gaps = []
        for team, law, payoffs in zip(form.features, strategies, form.joint_payoffs(beliefs)):
            shortfalls = team.masked(payoffs).max() - payoffs
            gaps.append((shortfalls.clip(min=0) * law).sum()[None])
        return _joined(gaps)

    # Running

    def loops(self, *learner_sets: Learners) -> Loops:
        return Loops(
            cpu=NetworkLoop(self.teams, self.wiring),
            accelerator=WideNetworkLoop(self.teams, self.wiring),
        )

    @property
    def launches(self) -> int:
        return 20

    # Results and words

    def play_variables(self, results: Mapping[str, np.ndarray]) -> Play:
        return local_play(self.wiring, results)

    @property
    def play_sizes(self) -> dict[str, int]:
        return {"cell": self.wiring.cell_count}

    def outline(self) -> list[str]:
        forbidden = self.network.forbidden
        lines = []
        for agent, action in forbidden[:_MOST_NAMED]:
            agent_name = self.game.agent_names[agent]
            action_name = self.game.action_names[agent][action]
            lines.append(f"a huge penalty forbids {agent_name!r} the action {action_name!r}")
        if len(forbidden) > _MOST_NAMED:
            lines.append(f"and it forbids {len(forbidden) - _MOST_NAMED:,} more actions")
        return lines


def _joined(by_team: Sequence[AnyArray]) -> AnyArray:
    """Return the teams' arrays end to end along the last axis, safely for a GPU if traced."""
    if is_traced(by_team):
        return end_to_end([jnp.asarray(part) for part in by_team], axis=-1)
    return np.concatenate(by_team, axis=-1)


def _score(network: Network, beliefs: AnyArray) -> Gaps:
    graph = local_gap.graph(network.wiring)
    return local_gap.score(network.wiring, graph, local_gap.terms(network), beliefs)
