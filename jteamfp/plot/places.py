"""Where a team's agents spend their time, as a map."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from jteamfp.files.run import check_holds
from jteamfp.games.checks import is_sequence, whole_number
from jteamfp.games.crowds import agents_of
from jteamfp.games.teams import agents_by_team
from jteamfp.plot.reading import only_point, over_trials, team_number
from jteamfp.plot.style import as_label, given_or_new


def occupancy(
    ds: xr.Dataset,
    *,
    ax: Axes | None = None,
    team: int | str = 0,
    shape: tuple[int, int] | None = None,
) -> Axes:
    """Draw the mean number of a team's agents in each cell of a grid, and return the axes.

    Each agent's actions are taken as the grid's cells, row by row. `shape` is its rows and columns,
    and is by default a square. The mean is over the final play of all the trials.

    >>> game = jt.catalog.hide_and_seek(seekers=2, hiders=1, side=3)
    >>> ds = jt.simulate(game, jt.TeamFP(), steps=1000, trials=2)
    >>> agents = jt.plot.occupancy(ds, team="seekers").images[0].get_array()
    >>> agents.shape, round(float(agents.sum()), 3)
    ((3, 3), 2.0)
    """
    ds, game = only_point(ds)
    number = team_number(ds, team)
    rows, columns = _grid_shape(agents_of(game.actions[number]), shape)
    check_holds(ds, "marginal")
    marginals, _ = over_trials(ds["marginal"])
    if set(marginals.dims) != {"agent", "choice"}:
        raise ValueError(
            f"a map needs each agent's play, along 'agent' and 'choice' alone, and this result has "
            f"{marginals.dims}; select one stage and state, and keep all agents"
        )
    agents = agents_by_team(game.actions)[number]
    own = marginals.sel(agent=marginals["agent"].isin(agents), choice=np.arange(rows * columns))
    counts = own.sum("agent").values.reshape(rows, columns)

    ax = given_or_new(ax)
    image = ax.imshow(counts, vmin=0, cmap="viridis")
    ax.set(xlabel="column", ylabel="row", title=as_label(game.team_names[number]))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    ax.figure.colorbar(image, ax=ax, label="agents in the cell, on average")
    return ax


def _grid_shape(action_counts: tuple[int, ...], shape: tuple[int, int] | None) -> tuple[int, int]:
    """Return the rows and columns of a grid that has a cell for each action of every agent."""
    if len(set(action_counts)) > 1:
        raise ValueError(
            "a map needs agents who all have the same cells as actions; use jt.plot.strategies"
        )
    cells = action_counts[0]
    if shape is None:
        shape = (math.isqrt(cells), math.isqrt(cells))
    if not is_sequence(shape) or len(shape) != 2:
        raise ValueError(f"shape must be (rows, columns), not {shape!r:.60}")
    rows = whole_number(shape[0], "shape's rows")
    columns = whole_number(shape[1], "shape's columns")
    if rows * columns != cells:
        raise ValueError(
            f"the agents' {cells} actions don't fill a {rows} x {columns} grid; give "
            "shape=(rows, columns)"
        )
    return rows, columns
