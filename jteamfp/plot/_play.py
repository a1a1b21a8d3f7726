"""Plots of final play."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb

from jteamfp.files.run import Run, check_holds
from jteamfp.forms.network.game import NetworkGame
from jteamfp.games.base import Game
from jteamfp.games.crowds import is_crowded
from jteamfp.numerics.types import Unchecked
from jteamfp.plot._style import COLOURS, axes, over_trials, points, short, team_number, text


def _one_point(ds: xr.Dataset) -> tuple[xr.Dataset, Any]:
    """The result at its only game and grid point, and that game."""
    found = list(itertools.islice(points(ds), 2))
    if len(found) > 1:
        raise ValueError(
            f"this plot shows one game and grid point; pick one, as in ds.isel({found[0][0]})"
        )
    ds = ds.isel(found[0][0])
    run = Run.read(ds)
    return ds, run.game_at({dim: run.positions(ds, dim)[0] for dim in run.game_dims})


def strategies(
    ds: xr.Dataset, *, ax: Axes | None = None, team: int | str | None = None, most: int = 12
) -> Axes:
    """Draw final play as bars: the mean over trials, with one standard deviation.

    It shows each team's `most` likely joint actions, or only those of `team`. For a Markov game that is at the
    first stage and likeliest first state, unless you select others; for a network, it is its first agents' actions.

    >>> ds = jt.simulate(jt.catalog.oneill(), jt.TeamFP(), steps=1000, trials=3)
    >>> len(jt.plot.strategies(ds).patches)
    8
    """
    ds, game = _one_point(ds)
    check_holds(ds, *(["strategy"] if game._joint else ["marginal", "agent_team"]))
    names: list[str] = []
    ax, title = axes(ax), "share of final play"
    if "stage" in ds.coords:
        check_holds(ds, "state_name")
        first = {"stage": 0, "state": int(np.argmax(game.initial[ds["state"].values]))}
        ds = ds.isel(first, missing_dims="ignore")
        title += f" at stage {int(ds['stage'])}, {text(ds['state_name'].item())}"
    for m in range(len(game.actions)) if team is None else [team_number(ds, team)]:
        if not game._joint:
            agents = np.flatnonzero(ds["agent_team"].values == m)[
                : max(1, most // max(game.actions[m]))
            ]
            shown = [(i, c) for i in agents for c in range(len(game.action_names[i]))][:most]
            mean, spread = (x.values[tuple(np.array(shown).T)] for x in over_trials(ds["marginal"]))
            labels = [f"{game.agent_names[i]}: {game.action_names[i][c]}" for i, c in shown]
        else:
            mean, spread = (
                x.values[: game.joint_sizes[m]] for x in over_trials(ds["strategy"].isel(team=m))
            )
            likely = np.sort(np.argsort(-mean, kind="stable")[:most])
            mean, spread, labels = (
                mean[likely],
                spread[likely],
                [game._joint_name(m, a, brief=True) for a in likely],
            )
        rows = len(names) + np.arange(len(labels))
        ax.barh(
            rows,
            mean,
            xerr=spread,
            color=COLOURS[m % len(COLOURS)],
            ecolor="0.25",
            label=text(game.team_names[m]),
        )
        names += labels
    ax.set_yticks(
        range(len(names)),
        [short(name) for name in names],
        fontsize="small" if len(names) <= 26 else "xx-small",
    )
    ax.set(
        xlabel=title,
        ylabel=_rows_are(game),
        ylim=(len(names) - 0.4, -0.6),
    )
    ax.set_xlim(0, ax.get_xlim()[1] * 1.3)  # room for the legend
    ax.legend(frameon=False, loc="upper right")
    return ax


def _rows_are(game: Game) -> str:
    if any(map(is_crowded, game.actions)):
        return "joint action, with a crowd's counts at each action"
    return "joint action" if game._joint else "action of each team's first agents"


def _layout(graph: Unchecked) -> list[Any]:
    import networkx as nx

    if len(graph) > 300:  # where distances take too long to fit
        found = (
            nx.spectral_layout(graph)
            if nx.is_connected(graph)
            else nx.spring_layout(graph, seed=0, iterations=30)
        )
    else:  # separate parts are kept as close as the furthest agents of one
        distances = dict(nx.shortest_path_length(graph))
        far = max(1, *(max(row.values()) for row in distances.values()))
        found = nx.kamada_kawai_layout(
            graph, {i: {j: distances[i].get(j, far) for j in graph} for i in graph}
        )
    return [found[i] for i in graph]


def network(ds: xr.Dataset, *, ax: Axes | None = None, positions: Unchecked = None) -> Axes:
    """Draw a network game's agents, joined where they share a factor, coloured by team and shaded by final play.

    An agent's fill runs from white, for always its first action, to full colour, for always its last.
    `positions` is `[agent, 2]`, or a dict by node as networkx's layouts give; by default a layout of the graph.

    >>> ds = jt.simulate(jt.catalog.ring(agents=4), jt.TeamFP(), steps=1000, trials=2)
    >>> len(jt.plot.network(ds).get_legend().get_texts())
    3
    """
    import networkx as nx
    from matplotlib.cm import ScalarMappable
    from matplotlib.lines import Line2D

    if not isinstance(game := Run.read(ds).games[0], NetworkGame):
        raise ValueError(
            f"this plot is for a NetworkGame, and the result is of a {type(game).__name__}; use strategies"
        )
    ds, game = _one_point(ds)
    check_holds(ds, "marginal")
    count = len(game.agent_names)
    graph = nx.empty_graph(count)
    graph.add_edges_from(
        pair for _, _, agents in game._wiring.links for pair in itertools.combinations(agents, 2)
    )
    if isinstance(positions, Mapping):
        by_name = {str(node): place for node, place in positions.items()}
        positions = [by_name[name] for name in game.agent_names if name in by_name]
    xy = np.asarray(_layout(graph) if positions is None else positions, float)
    if xy.shape != (count, 2):
        raise ValueError(f"positions must have shape ({count}, 2), an x and a y for each agent")
    play = np.nan_to_num(over_trials(ds["marginal"])[0].values)
    shade = np.clip(
        play @ np.arange(play.shape[1]) / np.maximum(1, np.array(game._wiring.counts) - 1), 0, 1
    )
    palette = np.array([to_rgb(COLOURS[m % len(COLOURS)]) for m in range(len(game.actions))])
    colours, ax = palette[game._wiring.team_of], axes(ax)
    ax.add_collection(
        LineCollection(
            [xy[list(edge)] for edge in graph.edges], colors="0.8", linewidths=0.6, zorder=1
        )
    )
    size = float(np.clip(6000 / count, 6, 200))
    ax.scatter(
        xy[:, 0],
        xy[:, 1],
        s=size,
        c=1 - shade[:, None] * (1 - colours),
        edgecolors=colours.tolist(),
        linewidths=size**0.5 / 8,
        zorder=2,
    )
    handles = [Line2D([], [], marker="o", linestyle="", color=tuple(colour)) for colour in palette]
    names = [text(name) for name in game.team_names]
    ax.legend(
        handles,
        names,
        frameon=False,
        ncols=min(4, len(names)),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
    )
    ax.figure.colorbar(
        ScalarMappable(cmap="Greys"),
        ax=ax,
        shrink=0.7,
        label="final play: first action (0) to last (1)",
    )
    ax.set_axis_off()
    return ax
