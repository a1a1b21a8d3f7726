"""Seeded random games on graphs."""

from collections.abc import Iterable

from jteamfp.catalog.seeded import generator
from jteamfp.forms.network.game import Factor, NetworkGame
from jteamfp.forms.tables.game import TeamGame, check_dense_size
from jteamfp.games.checks import check_size, real_number, whole_number
from jteamfp.numerics.types import Scalar, Unchecked

MAX_AGENTS = 500_000


def _sizes(teams: int, agents: int, least: int = 1) -> tuple[int, int]:
    teams, agents = whole_number(teams, "teams", 2, 100), whole_number(agents, "agents", least)
    check_size(teams * agents, "the list of agents", "ask for fewer", MAX_AGENTS)
    return teams, agents


def _on_edges(
    owners: Iterable[int], edges: Iterable[tuple[int, int]], **options: Unchecked
) -> NetworkGame:
    import networkx as nx

    graph = nx.Graph()
    graph.add_nodes_from((node, {"team": team}) for node, team in enumerate(owners))
    graph.add_edges_from(edges)
    return NetworkGame.from_graph(graph, **options)


def ring(*, teams: int = 3, agents: int = 10, seed: int = 0, scale: Scalar = 0.3) -> NetworkGame:
    """Teams of binary agents around a ring (network).

    For each team and each i, one factor joins agents i and i+1 of that team and of the next. The first
    team wins it, and its table is uniform in [-scale, scale].

    >>> len(jt.catalog.ring(agents=100).factors)
    300
    """
    teams, n = _sizes(teams, agents, least=2)
    tables = scale * generator(seed).uniform(-1, 1, (teams * n, 2, 2, 2, 2))
    factors = [
        Factor(
            winner=m,
            loser=(m + 1) % teams,
            agents=[team * n + j % n for team in (m, (m + 1) % teams) for j in (i, i + 1)],
            table=tables[m * n + i],
        )
        for m in range(teams)
        for i in range(n)
    ]
    return NetworkGame.from_factors([[2] * n] * teams, factors)


def grid(
    *,
    rows: int = 4,
    columns: int = 4,
    teams: int = 2,
    hops: int = 1,
    actions: int = 2,
    seed: int = 0,
    scale: Scalar = 0.3,
) -> NetworkGame:
    """Example 2.2 on a square lattice, with the teams in diagonal stripes (network).

    >>> [len(team) for team in jt.catalog.grid(rows=3, columns=4).actions]
    [6, 6]
    """
    rows, columns = whole_number(rows, "rows"), whole_number(columns, "columns")
    teams, count = whole_number(teams, "teams", 2, max(2, rows + columns - 1)), rows * columns
    check_size(count, "the list of agents", "ask for fewer", MAX_AGENTS)
    edges = [(i, i + 1) for i in range(count) if (i + 1) % columns] + [
        (i, i + columns) for i in range(count - columns)
    ]
    owners = [sum(divmod(i, columns)) % teams for i in range(count)]
    return _on_edges(owners, edges, hops=hops, actions=actions, seed=seed, scale=scale)


def sparse_network(
    *,
    teams: int = 3,
    agents: int = 20,
    degree: float = 3.0,
    hops: int = 1,
    actions: int = 2,
    seed: int = 0,
    scale: Scalar = 0.3,
) -> NetworkGame:
    """Example 2.2 on a uniformly random graph with mean degree `degree` (network).

    >>> len(jt.catalog.sparse_network(agents=5).agent_names)
    15
    """
    teams, agents = _sizes(teams, agents)
    count, random = teams * agents, generator(seed)
    wanted = round(real_number(degree, "degree", min(count - 1, 64)) * count / 2)
    edges: set[tuple[int, int]] = set()
    while len(edges) < wanted:
        pairs = random.integers(count, size=(wanted - len(edges), 2)).tolist()
        edges.update((min(pair), max(pair)) for pair in pairs if pair[0] != pair[1])
    owners = [i // agents for i in range(count)]
    return _on_edges(owners, sorted(edges), hops=hops, actions=actions, seed=seed + 1, scale=scale)


def two_hop(*, seed: int = 0, scale: Scalar = 0.3) -> NetworkGame:
    """The paper's large setting: 3 teams of 9 binary agents, with two-hop payoffs (network).

    It is Example 2.2 on a random graph with mean degree 3: an agent's payoff sums its neighbours' local rewards,
    which depend on their neighbours.

    >>> jt.catalog.two_hop().joint_sizes
    (512, 512, 512)
    """
    return sparse_network(teams=3, agents=9, degree=3, hops=1, seed=seed, scale=scale)


def graph_game(
    *, teams: int = 3, agents: int = 3, degree: float = 3.0, seed: int = 0, scale: Scalar = 0.3
) -> TeamGame:
    """Example 2.2 on a small random graph, as a dense game; by default the paper's 3 teams of 3.

    >>> jt.catalog.graph_game().zero_sum
    True
    """
    teams, agents = _sizes(teams, agents)
    check_dense_size(((2,) * agents,) * teams)
    return sparse_network(
        teams=teams, agents=agents, degree=degree, seed=seed, scale=scale
    ).to_team_game()
