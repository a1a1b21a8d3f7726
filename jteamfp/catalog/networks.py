"""Seeded random games on graphs."""

from collections.abc import Iterable

from jteamfp.catalog.building import generator
from jteamfp.forms.network.factors import Factor
from jteamfp.forms.network.game import NetworkGame
from jteamfp.forms.tables.game import TeamGame
from jteamfp.forms.tables.given import check_dense_size
from jteamfp.games.checks import check_size, real_number, whole_number
from jteamfp.numerics.types import Real

MAX_AGENTS = 500_000
_MAX_DEGREE = 64


def ring(*, teams: int = 3, agents: int = 10, seed: int = 0, scale: Real = 0.3) -> NetworkGame:
    """Teams of binary agents around a ring (network).

    For each team and each i, one factor joins agents i and i+1 of that team and of the next. The
    first team wins it, and its table is uniform in [-scale, scale].

    >>> len(jt.catalog.ring(agents=100).factors)
    300
    """
    teams, agents = _checked_sizes(teams, agents, least_agents=2)
    tables = scale * generator(seed).uniform(-1, 1, (teams * agents, 2, 2, 2, 2))
    factors = []
    for winner in range(teams):
        loser = (winner + 1) % teams
        for place in range(agents):
            next_place = (place + 1) % agents
            joined = [
                winner * agents + place,
                winner * agents + next_place,
                loser * agents + place,
                loser * agents + next_place,
            ]
            table = tables[winner * agents + place]
            factors.append(Factor(winner=winner, loser=loser, agents=joined, table=table))
    return NetworkGame.from_factors([[2] * agents] * teams, factors)


def grid(
    *,
    rows: int = 4,
    columns: int = 4,
    teams: int = 2,
    hops: int = 1,
    actions: int = 2,
    seed: int = 0,
    scale: Real = 0.3,
) -> NetworkGame:
    """Example 2.2 on a square lattice, with the teams in diagonal stripes (network).

    >>> [len(team) for team in jt.catalog.grid(rows=3, columns=4).actions]
    [6, 6]
    """
    rows = whole_number(rows, "rows")
    columns = whole_number(columns, "columns")
    diagonals = rows + columns - 1
    teams = whole_number(teams, "teams", 2, max(2, diagonals))
    count = rows * columns
    _check_agent_count(count)

    team_of_node = []
    across = []
    down = []
    for node in range(count):
        row, column = divmod(node, columns)
        team_of_node.append((row + column) % teams)
        if column + 1 < columns:
            across.append((node, node + 1))
        if row + 1 < rows:
            down.append((node, node + columns))
    return _game_on_a_graph(team_of_node, across + down, hops, actions, seed, scale)


def sparse_network(
    *,
    teams: int = 3,
    agents: int = 20,
    degree: float = 3.0,
    hops: int = 1,
    actions: int = 2,
    seed: int = 0,
    scale: Real = 0.3,
) -> NetworkGame:
    """Example 2.2 on a uniformly random graph with mean degree `degree` (network).

    >>> len(jt.catalog.sparse_network(agents=5).agent_names)
    15
    """
    teams, agents = _checked_sizes(teams, agents)
    count = teams * agents
    random = generator(seed)
    degree = float(real_number(degree, "degree", min(count - 1, _MAX_DEGREE)))
    edge_count = round(degree * count / 2)

    edges: set[tuple[int, int]] = set()
    while len(edges) < edge_count:
        pairs = random.integers(count, size=(edge_count - len(edges), 2))
        for one, other in pairs.tolist():
            if one != other:
                edges.add((min(one, other), max(one, other)))
    team_of_node = [node // agents for node in range(count)]
    table_seed = seed + 1  # so that the tables don't repeat the graph's draws
    return _game_on_a_graph(team_of_node, sorted(edges), hops, actions, table_seed, scale)


def two_hop(*, seed: int = 0, scale: Real = 0.3) -> NetworkGame:
    """The paper's large setting: 3 teams of 9 binary agents, with two-hop payoffs (network).

    It is Example 2.2 on a random graph with mean degree 3. An agent's payoff sums its neighbours'
    local rewards, which depend on their neighbours.

    >>> jt.catalog.two_hop().joint_sizes
    (512, 512, 512)
    """
    return sparse_network(teams=3, agents=9, degree=3, hops=1, seed=seed, scale=scale)


def graph_game(
    *, teams: int = 3, agents: int = 3, degree: float = 3.0, seed: int = 0, scale: Real = 0.3
) -> TeamGame:
    """Example 2.2 on a small random graph, as a dense game; by default the paper's 3 teams of 3.

    >>> jt.catalog.graph_game().zero_sum
    True
    """
    teams, agents = _checked_sizes(teams, agents)
    binary_agents = (2,) * agents
    check_dense_size((binary_agents,) * teams)
    network = sparse_network(teams=teams, agents=agents, degree=degree, seed=seed, scale=scale)
    return network.to_team_game()


def _checked_sizes(teams: object, agents: object, least_agents: int = 1) -> tuple[int, int]:
    """Return the number of teams, and the number of agents in each."""
    team_count = whole_number(teams, "teams", 2, 100)
    team_size = whole_number(agents, "agents", least_agents)
    _check_agent_count(team_count * team_size)
    return team_count, team_size


def _check_agent_count(count: int) -> None:
    check_size(count, "the list of agents", "ask for fewer", MAX_AGENTS)


def _game_on_a_graph(
    team_of_node: Iterable[int],
    edges: Iterable[tuple[int, int]],
    hops: int,
    actions: int,
    seed: int,
    scale: Real,
) -> NetworkGame:
    """Return the paper's Example 2.2 on a graph whose nodes are numbered from 0."""
    import networkx as nx

    graph = nx.Graph()
    for node, team in enumerate(team_of_node):
        graph.add_node(node, team=team)
    graph.add_edges_from(edges)
    return NetworkGame.from_graph(graph, hops=hops, actions=actions, seed=seed, scale=scale)
