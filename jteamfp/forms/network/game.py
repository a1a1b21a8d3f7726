"""The network game: a sum of small factors, with nothing as large as a team's joint action space."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jteamfp.forms.network.graphs import neighbourhoods
from jteamfp.forms.network.wiring import Link, Wiring, wiring
from jteamfp.forms.tables.game import TeamGame, check_dense_size
from jteamfp.games import checks
from jteamfp.games.base import Game, Names, as_actions, members, roster
from jteamfp.numerics.pytree import STATIC, is_traced, namespace, pytree
from jteamfp.numerics.types import Numbers, Scalar, Unchecked

MAX_FACTOR = 2**20  # entries in one factor's table
MAX_FACTORS = 2**24  # entries in all of them
MAX_CHOICES = 2**24  # agents, times the most actions that one of them has


@dataclass(frozen=True, eq=False, kw_only=True)
class Factor:
    """A payoff among a few agents of two teams: team `winner` gains `table`, and team `loser` pays it.

    `table` has one axis for each of `agents`, which are numbered from 0, team by team.

    >>> jt.Factor(winner=0, loser=1, agents=(0, 2), table=[[1, -1], [-1, 1]]).agents
    (0, 2)
    """

    winner: int
    loser: int
    agents: Sequence[int]
    table: Numbers


@pytree
@dataclass(frozen=True, eq=False, repr=False)
class NetworkGame(Game):
    """A zero-sum game in which phi^m is the sum of the factors that m wins, less those that it loses.

    Agents hold beliefs only about the agents that they share a factor with. A team's strategy is its
    vector of such local beliefs, in the order of `scopes`.

    >>> duel = jt.Factor(winner=0, loser=1, agents=(0, 1, 2), table=np.arange(8).reshape(2, 2, 2))
    >>> jt.NetworkGame.from_factors([[2, 2], [2]], [duel]).scopes
    (((0,), (1,), (0, 1)), ((2,),))
    """

    _kind = "network"
    _joint = False

    _wiring: Wiring = field(metadata=STATIC)
    _tables: Numbers

    @classmethod
    def from_factors(
        cls,
        actions: Sequence[Sequence[int]],
        factors: Sequence[Factor],
        *,
        team_names: Names = None,
        agent_names: Unchecked = None,
        action_names: Unchecked = None,
    ) -> "NetworkGame":
        """Build a network game from each agent's number of actions, team by team, and a list of factors."""
        shape = as_actions(actions, "a NetworkGame")
        agents = Wiring(shape, ())
        checks.check_size(
            len(agents.counts) * max(agents.counts),
            "the agents' strategies",
            "use fewer agents or actions",
            MAX_CHOICES,
        )
        if not checks.is_sequence(factors) or not all(
            isinstance(factor, Factor) for factor in factors
        ):
            raise ValueError("factors must be a list of jt.Factor")
        links = tuple(_link(agents, factor, f"factor {f}") for f, factor in enumerate(factors))
        shapes = [[agents.counts[i] for i in link[2]] for link in links]
        checks.check_size(
            sum(map(math.prod, shapes)), "the factors", "use fewer or smaller ones", MAX_FACTORS
        )
        tables = [
            checks.as_table(
                factor.table,
                axes,
                f"the table of factor {f}",
                f"one axis for each of agents {link[2]}",
            )
            for f, (factor, link, axes) in enumerate(zip(factors, links, shapes))
        ]
        flat = namespace(tables).concatenate(
            [np.zeros(0), *(table.reshape(-1) for table in tables)]
        )
        names = roster(shape, team_names, agent_names, action_names)
        return cls(
            *names, _wiring=wiring(shape, links), _tables=checks.as_array(flat, "the factors")
        )

    @classmethod
    def from_graph(
        cls,
        graph: Unchecked,
        *,
        hops: int = 1,
        actions: int = 2,
        seed: int = 0,
        scale: Scalar = 1.0,
        reward: Callable[[Any, tuple[Numbers, ...], tuple[int, ...]], Any] | None = None,
    ) -> "NetworkGame":
        """The paper's Example 2.2 on a networkx graph whose nodes have a `team` attribute.

        Each node has a local reward against each other team, which its own team wins. It depends on the
        agents of those two teams within `hops` edges of the node, the node included.

        Args:
            graph: any networkx graph; the direction of edges is ignored. Teams are taken in sorted order,
                and their agents in the graph's order.
            hops: how far a local reward reaches, 1 or 2. An agent cares about every reward that it is part of,
                so about agents twice as far away.
            actions: the number of actions of a node that has no `actions` attribute.
            seed, scale: local rewards are uniform in [-scale, scale].
            reward: `reward(node, nodes, shape)` gives a table over `nodes` instead.

        >>> import networkx as nx
        >>> graph = nx.path_graph(4)
        >>> nx.set_node_attributes(graph, {0: "red", 1: "blue", 2: "red", 3: "blue"}, "team")
        >>> jt.NetworkGame.from_graph(graph).agent_names
        ('1', '3', '0', '2')
        """
        teams, counts, reaches = neighbourhoods(graph, hops, actions, MAX_FACTOR, MAX_FACTORS)
        nodes = [node for team in teams.values() for node in team]
        random = np.random.default_rng(checks.whole_number(seed, "seed", 0))
        factors = []
        for owner, (winner, loser, agents) in reaches:
            shape = tuple(counts[nodes[i]] for i in agents)
            if reward is None:
                table = scale * random.uniform(-1, 1, shape)
            else:
                table = reward(owner, tuple(nodes[i] for i in agents), shape)
            factors.append(Factor(winner=winner, loser=loser, agents=agents, table=table))
        names = [
            f"team {team}" if isinstance(team, int | np.integer) else str(team) for team in teams
        ]
        sizes = [[counts[node] for node in team] for team in teams.values()]
        return cls.from_factors(
            sizes, factors, team_names=names, agent_names=[str(node) for node in nodes]
        )

    @property
    def zero_sum(self) -> bool:
        """Always true: what one team wins, another pays."""
        return True

    @property
    def factors(self) -> tuple[Factor, ...]:
        """The game's factors."""
        counts = self._wiring.counts
        return tuple(
            Factor(
                winner=m,
                loser=n,
                agents=agents,
                table=self._tables[span].reshape([counts[i] for i in agents]),
            )
            for (m, n, agents), span in zip(self._wiring.links, self._wiring.table_spans)
        )

    @property
    def scopes(self) -> tuple[tuple[tuple[int, ...], ...], ...]:
        """For each team, the sets of its agents that local beliefs are about.

        A team's strategy lays one distribution a set end to end, each over the set's joint actions in C order.
        """
        return tuple(
            tuple(a for m, a in self._wiring.scopes if m == team)
            for team in range(len(self.actions))
        )

    def to_team_game(self) -> TeamGame:
        """The same game with dense tables. Refused where they would be too large.

        >>> jt.catalog.ring(agents=3).to_team_game().joint_sizes
        (8, 8, 8)
        """
        check_dense_size(self.actions)
        plan, scopes = self._wiring, list(self._wiring.scopes)
        potentials: dict[tuple[int, int], Numbers] = {}
        for term in plan.terms:
            rows, columns = (plan.cells_of_joint(*scopes[s]) - plan.starts[s] for s in term[:2])
            key = scopes[term.own][0], scopes[term.other][0]
            potentials[key] = (
                potentials.get(key, 0) + term.sign * self._tables[term.source][rows][:, columns]
            )
        return TeamGame.from_potentials(self.actions, potentials, **self._names())

    @property
    def _widths(self) -> tuple[int, ...]:
        return tuple(cells.stop - cells.start for cells in self._wiring.team_cells)

    @property
    def _structure(self) -> Wiring:
        return self._wiring

    def _uniform(self) -> list[np.ndarray]:
        flat = 1 / self._wiring.sizes[self._wiring.scope_of]
        return [flat[cells] for cells in self._wiring.team_cells]

    def _by_team(self, array: Numbers) -> list[Numbers] | None:
        return (
            [array[..., cells] for cells in self._wiring.team_cells]
            if array.shape[-1] == sum(self._widths)
            else None
        )

    def _as_strategy(self, team: int, given: Unchecked, what: str) -> Numbers:
        beliefs, shape = checks.as_array(given, what), (self._widths[team],)
        is_joint = beliefs.shape != shape or (
            not is_traced(beliefs) and abs(beliefs.sum() - 1) < 1e-3
        )
        if is_joint and beliefs.shape == (self.joint_sizes[team],):
            return self._local(team, checks.as_distribution(beliefs, what))
        if beliefs.shape != shape:
            raise ValueError(
                f"{what} has shape {beliefs.shape}, but team {team}'s local beliefs have shape {shape}: "
                "one distribution for each of game.scopes, end to end"
            )
        if not is_traced(beliefs):
            scope = self._wiring.scope_of[self._wiring.team_cells[team]]
            totals = np.bincount(scope - scope[0], beliefs)
            if beliefs.min() < -1e-6 or np.abs(totals - 1).max() > 1e-4:
                raise ValueError(
                    f"{what} must hold one distribution for each of game.scopes, each summing to 1"
                )
        return beliefs

    def _repeated(self, what: str) -> TeamGame:
        try:
            return self.to_team_game()
        except ValueError as error:
            cause = str(error).split(";")[0]
            raise ValueError(
                f"{what} needs the network's dense table, but {cause}; use a smaller network"
            ) from None

    def _local(self, team: int, strategy: Numbers) -> Numbers:
        """The local beliefs that are the marginals of a small team's joint strategy."""
        table, agents = strategy.reshape(self.actions[team]), members(self.actions)[team]
        outside = [
            tuple(k for k, i in enumerate(agents) if i not in scope) for scope in self.scopes[team]
        ]
        return namespace(strategy).concatenate([table.sum(axes).reshape(-1) for axes in outside])


def _link(agents: Wiring, factor: Factor, what: str) -> Link:
    last_team, last_agent = len(agents.actions) - 1, len(agents.counts) - 1
    winner = checks.whole_number(factor.winner, f"the winner of {what}", 0, last_team)
    loser = checks.whole_number(factor.loser, f"the loser of {what}", 0, last_team)
    if winner == loser:
        raise ValueError(
            f"{what} has team {winner} as both winner and loser; name two different teams"
        )
    if not checks.is_sequence(factor.agents) or not 1 <= len(factor.agents) <= 32:
        raise ValueError(f"the agents of {what} must be a list of 1 to 32 agents' numbers")
    scope = tuple(
        checks.whole_number(i, f"an agent of {what}", 0, last_agent) for i in factor.agents
    )
    for place, i in enumerate(scope):
        if i in scope[:place]:
            raise ValueError(f"{what} repeats agent {i}; list each agent once")
        if agents.team_of[i] not in (winner, loser):
            raise ValueError(
                f"{what} reaches agent {i} of team {agents.team_of[i]}, outside its teams {winner} and {loser}; "
                "split it into one factor for each pair of teams"
            )
    size = math.prod(agents.counts[i] for i in scope)
    checks.check_size(
        size,
        f"the table of {what}, on agents {scope},",
        "split it into smaller ones, or if it has a low rank, use a TeamGame with jt.LowRank",
        MAX_FACTOR,
    )
    return winner, loser, scope
