"""A network game's agents, as a graph."""

import itertools
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, cast

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from jteamfp.files.run import Run, check_holds
from jteamfp.forms.network.game import NetworkGame
from jteamfp.games.labels import lined_up
from jteamfp.plot.reading import only_point, over_trials
from jteamfp.plot.style import as_label, colour_of, given_or_new

if TYPE_CHECKING:
    import networkx as nx

_MOST_FITTED = 300  # agents whose distances a layout can fit in reasonable time
_TOTAL_AREA = 6000  # of all agents' markers, in square points, within the next two for each
_LEAST_AREA = 6
_MOST_AREA = 200


def network(
    ds: xr.Dataset,
    *,
    ax: Axes | None = None,
    positions: ArrayLike | Mapping[Hashable, ArrayLike] | None = None,
) -> Axes:
    """Draw a network game's agents, joined where they share a factor, and return the axes.

    An agent has its team's colour, and is shaded by its final play. Its fill runs from white, for
    always its first action, to full colour, for always its last. `positions` is `[agent, 2]`, or a
    dict by node as networkx's layouts give. By default it is a layout of the graph.

    >>> ds = jt.simulate(jt.catalog.ring(agents=4), jt.TeamFP(), steps=1000, trials=2)
    >>> len(jt.plot.network(ds).get_legend().get_texts())
    3
    """
    first_game = Run.read(ds).games[0]
    if not isinstance(first_game, NetworkGame):
        raise ValueError(
            f"this plot is for a NetworkGame, and the result is of a {type(first_game).__name__}; "
            "use strategies"
        )
    ds, game_at_the_point = only_point(ds)
    game = cast(NetworkGame, game_at_the_point)
    check_holds(ds, "marginal")
    graph = _graph_of(game)
    if positions is None:
        places = _layout(graph)
    else:
        places = _checked_positions(positions, game)

    team_colours = np.array([to_rgb(colour_of(team)) for team in range(len(game.actions))])
    team_sizes = [len(team) for team in game.actions]
    rims = np.repeat(team_colours, team_sizes, axis=0)
    fills = 1 - _shades(ds, game)[:, None] * (1 - rims)  # white is (1, 1, 1)

    ax = given_or_new(ax)
    segments = [places[[one, other]] for one, other in graph.edges]
    ax.add_collection(LineCollection(segments, colors="0.8", linewidths=0.6, zorder=1))
    area = float(np.clip(_TOTAL_AREA / len(graph), _LEAST_AREA, _MOST_AREA))
    x, y = places.T
    ax.scatter(x, y, s=area, c=fills, edgecolors=rims.tolist(), linewidths=area**0.5 / 8, zorder=2)
    _add_keys(ax, game, team_colours)
    ax.set_axis_off()
    return ax


def _graph_of(game: NetworkGame) -> "nx.Graph":
    """Return the graph with a node for each agent, and an edge for each pair within a factor."""
    import networkx as nx

    graph = nx.empty_graph(len(game.agent_names))
    for factor in game.factors:
        graph.add_edges_from(itertools.combinations(factor.agents, 2))
    return graph


def _layout(graph: "nx.Graph") -> np.ndarray:
    """Return `[agent, 2]`: a place for each node."""
    import networkx as nx

    if len(graph) <= _MOST_FITTED:
        by_node = nx.kamada_kawai_layout(graph, _distances(graph))
    elif nx.is_connected(graph):
        by_node = nx.spectral_layout(graph)
    else:
        by_node = nx.spring_layout(graph, seed=0, iterations=30)
    return np.array([by_node[node] for node in graph], float)


def _distances(graph: "nx.Graph") -> dict[int, dict[int, int]]:
    """Return the distance between any two nodes.

    Separate parts of the graph are kept as close as the furthest nodes within one part.
    """
    import networkx as nx

    within_parts = dict(nx.shortest_path_length(graph))
    furthest = 1
    for reachable in within_parts.values():
        furthest = max(furthest, *reachable.values())
    distances = {}
    for node in graph:
        distances[node] = dict.fromkeys(graph, furthest) | within_parts[node]
    return distances


def _checked_positions(
    positions: ArrayLike | Mapping[Hashable, ArrayLike], game: NetworkGame
) -> np.ndarray:
    """Return a user's positions as `[agent, 2]`."""
    if isinstance(positions, Mapping):
        by_name = {str(node): place for node, place in positions.items()}
        places = np.asarray([by_name[name] for name in game.agent_names if name in by_name], float)
    else:
        places = np.asarray(lined_up(positions, [game.agent_names, None], "positions"), float)
    count = len(game.agent_names)
    if places.shape != (count, 2):
        raise ValueError(f"positions must have shape ({count}, 2), an x and a y for each agent")
    return places


def _shades(ds: xr.Dataset, game: NetworkGame) -> np.ndarray:
    """Return each agent's mean final action, on a scale from 0 for its first to 1 for its last."""
    mean_play, _ = over_trials(ds["marginal"])
    marginals = np.nan_to_num(mean_play.values)  # they are NaN past an agent's last action
    mean_actions = marginals @ np.arange(marginals.shape[1])
    last_actions = np.array([len(names) - 1 for names in game.action_names])
    return np.clip(mean_actions / np.maximum(last_actions, 1), 0, 1)


def _add_keys(ax: Axes, game: NetworkGame, team_colours: np.ndarray) -> None:
    """Add a legend of the teams' colours below the graph, and a scale of shades beside it."""
    markers = []
    for colour in team_colours:
        markers.append(Line2D([], [], marker="o", linestyle="", color=tuple(colour)))
    names = [as_label(name) for name in game.team_names]
    columns = min(4, len(names))
    ax.legend(
        markers, names, frameon=False, ncols=columns, loc="upper center", bbox_to_anchor=(0.5, 0)
    )
    scale_name = "final play: first action (0) to last (1)"
    ax.figure.colorbar(ScalarMappable(cmap="Greys"), ax=ax, shrink=0.7, label=scale_name)
