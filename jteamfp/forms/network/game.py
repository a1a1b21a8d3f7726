"""The network game: a sum of small factors, with nothing as large as a team's joint actions."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from jteamfp.forms.network import graphs
from jteamfp.forms.network.dense import dense_game
from jteamfp.forms.network.factors import (
    Factor,
    checked_wiring,
    flat_tables,
    with_names_from_labels,
)
from jteamfp.forms.network.network import Choice, Network
from jteamfp.forms.network.penalties import penalised_choices
from jteamfp.forms.network.wiring import Wiring
from jteamfp.forms.tables.game import TeamGame
from jteamfp.games.base import Game, names_of
from jteamfp.games.checks import whole_number
from jteamfp.games.crowds import agents_of
from jteamfp.games.names import ActionNames, AgentNames, Names, checked_names
from jteamfp.games.teams import as_actions
from jteamfp.numerics.pytree import STATIC, pytree
from jteamfp.numerics.types import AnyArray, Real

if TYPE_CHECKING:
    import networkx as nx

# It takes a node, the nodes that its reward depends on, and the shape of the table to return.
Reward = Callable[[Any, tuple[Any, ...], tuple[int, ...]], ArrayLike]


@pytree
@dataclass(frozen=True, eq=False, repr=False)
class NetworkGame(Game):
    """A zero-sum game in which phi^m is the sum of the factors that m wins, less those it loses.

    Agents hold beliefs only about the agents that they share a factor with. A team's strategy is
    its vector of such local beliefs, in the order of `scopes`.

    To forbid one of an agent's actions, give it a huge penalty, whatever the other agents do. That
    is noticed as the game is built. No run then starts at the action, and no rule plays it.

    >>> duel = jt.Factor(winner=0, loser=1, agents=(0, 1, 2), table=np.arange(8).reshape(2, 2, 2))
    >>> jt.NetworkGame.from_factors([[2, 2], [2]], [duel]).scopes
    (((0,), (1,), (0, 1)), ((2,),))
    """

    _wiring: Wiring = field(metadata=STATIC)
    _tables: AnyArray
    _forbidden: tuple[Choice, ...] = field(default=(), metadata=STATIC)

    @classmethod
    def from_factors(
        cls,
        actions: Sequence[Sequence[int]],
        factors: Sequence[Factor],
        *,
        team_names: Names = None,
        agent_names: AgentNames = None,
        action_names: ActionNames = None,
    ) -> "NetworkGame":
        """Return the game of these factors, given each agent's number of actions, team by team."""
        counts = tuple(map(agents_of, as_actions(actions, no_crowds_in="a NetworkGame")))
        wiring = checked_wiring(counts, factors)
        names = checked_names(counts, team_names, agent_names, action_names)
        names = with_names_from_labels(wiring, factors, names)
        tables = flat_tables(wiring, factors, names)
        forbidden = penalised_choices(wiring, tables)
        return cls(counts, **names, _wiring=wiring, _tables=tables, _forbidden=forbidden)

    @classmethod
    def from_graph(
        cls,
        graph: "nx.Graph",
        *,
        hops: int = 1,
        actions: int = 2,
        seed: int = 0,
        scale: Real = 1.0,
        reward: Reward | None = None,
    ) -> "NetworkGame":
        """Return the paper's Example 2.2 on a networkx graph whose nodes have a `team` attribute.

        Each node has a local reward against each other team, which its own team wins. It depends on
        the agents of those two teams within `hops` edges of the node, the node included.

        Args:
            graph: any networkx graph; the direction of edges is ignored. Teams are taken in sorted
                order, and their agents in the graph's order.
            hops: how far a local reward reaches, 1 or 2. An agent cares about every reward that it
                is part of, so about agents twice as far away.
            actions: the number of actions of a node that has no `actions` attribute.
            seed, scale: local rewards are uniform in [-scale, scale].
            reward: `reward(node, nodes, shape)` gives a table over `nodes` instead.

        >>> import networkx as nx
        >>> graph = nx.path_graph(4)
        >>> nx.set_node_attributes(graph, {0: "red", 1: "blue", 2: "red", 3: "blue"}, "team")
        >>> jt.NetworkGame.from_graph(graph).agent_names
        ('1', '3', '0', '2')
        """
        players = graphs.players_of(graph, actions)
        local_rewards = graphs.local_rewards(graph, players, hops)
        random = np.random.default_rng(whole_number(seed, "seed", 0))
        factors = []
        for node, (winner, loser, agents) in local_rewards:
            shape = tuple(players.counts[agent] for agent in agents)
            table: ArrayLike
            if reward is None:
                table = scale * random.uniform(-1, 1, shape)
            else:
                nodes = tuple(players.nodes[agent] for agent in agents)
                table = reward(node, nodes, shape)
            factors.append(Factor(winner=winner, loser=loser, agents=agents, table=table))
        team_names = [_team_name(label) for label in players.team_labels]
        agent_names = [str(node) for node in players.nodes]
        return cls.from_factors(
            players.actions(), factors, team_names=team_names, agent_names=agent_names
        )

    @property
    def zero_sum(self) -> bool:
        """Always true: what one team wins, another pays."""
        return True

    @property
    def factors(self) -> tuple[Factor, ...]:
        """The game's factors."""
        network = network_of(self)
        factors = []
        for number, (winner, loser, agents) in enumerate(self._wiring.links):
            table = network.table(number)
            factors.append(Factor(winner=winner, loser=loser, agents=agents, table=table))
        return tuple(factors)

    @property
    def scopes(self) -> tuple[tuple[tuple[int, ...], ...], ...]:
        """For each team, the sets of its agents that local beliefs are about.

        A team's strategy holds one distribution for each set, end to end. Each is over the set's
        joint actions, in C order.
        """
        by_team = []
        for numbers in self._wiring.team_scopes:
            by_team.append(tuple(self._wiring.scopes[number].agents for number in numbers))
        return tuple(by_team)

    def to_team_game(self) -> TeamGame:
        """Return the same game with dense tables. It is refused where they would be too large.

        >>> jt.catalog.ring(agents=3).to_team_game().joint_sizes
        (8, 8, 8)
        """
        return dense_game(network_of(self), names_of(self))


def network_of(game: NetworkGame) -> Network:
    """Return what a game is made of. As a function, it is no part of what the class promises."""
    return Network(game._wiring, game._tables, game._forbidden)


def _team_name(label: Hashable) -> str:
    if isinstance(label, int | np.integer):
        return f"team {label}"
    return str(label)
