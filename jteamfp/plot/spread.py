"""How the teams of a site game spread over the sites."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator

from jteamfp.numerics.indexing import ceil_divide
from jteamfp.plot.reading import only_point, over_trials, team_number
from jteamfp.plot.style import as_label, as_short_label, colour_of, given_or_new

_VISIBLE = 0.005  # a bar shorter than this share of the longest isn't drawn
_SITE_WIDTH = 0.9  # the share of a site's column that its teams' bars may fill
_BAR_HEIGHT = 0.9
_MOST_NAMES = 30  # of sites along the axis
_LEGEND_ROOM = 1.15  # how much taller than the bars the axis is


def loads(ds: xr.Dataset, *, ax: Axes | None = None, team: int | str | None = None) -> Axes:
    """Draw how often each site of a `SiteGame` held each load, and return the axes.

    Each site has a column of bars for each team, or for `team` alone. A bar's width is the share of
    final play with that load, as a mean over trials. A dot marks the mean load.

    >>> game = jt.catalog.patrol(guards=6, intruders=2, sites=4)
    >>> ax = jt.plot.loads(jt.simulate(game, jt.TeamFP(), steps=1000, trials=2))
    >>> round(float(ax.lines[0].get_ydata().sum()), 3)  # the guards' mean loads
    6.0
    """
    ds, game = only_point(ds)
    if "load" not in ds:
        raise ValueError(
            "the result has no loads, which only a SiteGame's has; draw it with jt.plot.strategies"
        )
    if not {"team", "site", "count"} <= set(ds["load"].dims):
        raise ValueError(
            "the loads are cut to one team, site or count; pass them whole, with team="
        )
    teams = ds["team"].values.tolist()
    if team is not None:
        teams = [teams[team_number(ds, team)]]
    mean, _ = over_trials(ds["load"].sel(team=teams))
    chances = mean.transpose("team", "site", "count").values
    counts = ds["count"].values

    ax = given_or_new(ax)
    column = _SITE_WIDTH / len(teams)
    sites = np.arange(ds.sizes["site"])
    for place, (number, by_site) in enumerate(zip(teams, chances)):
        centres = sites + column * (place - (len(teams) - 1) / 2)
        bars = _bars(centres, counts, by_site / chances.max(), column)
        label = as_label(game.team_names[number])
        ax.add_collection(PolyCollection(list(bars), color=colour_of(number), lw=0, label=label))
        ax.plot(centres, by_site @ counts, ".", color="0.15", markersize=4)

    named = sites[:: ceil_divide(len(sites), _MOST_NAMES)]
    names = [as_short_label(name) for name in ds["site_name"].values[named]]
    ax.set_xticks(named, names, rotation=45, ha="right", rotation_mode="anchor", fontsize="small")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    _, highest = ax.get_ylim()
    ax.set(xlabel="site", ylabel="agents at the site", ylim=(-0.6, highest * _LEGEND_ROOM))
    ax.legend(frameon=False, loc="upper left", ncols=len(teams))
    return ax


def _bars(centres: np.ndarray, counts: np.ndarray, shares: np.ndarray, widest: float) -> np.ndarray:
    """Return `[bar, corner, x and y]`, for each visible entry of `shares[site, count]`."""
    site, count = np.nonzero(shares > _VISIBLE)
    half_widths = widest * shares[site, count] / 2
    x = centres[site, None] + half_widths[:, None] * np.array([-1, 1, 1, -1])
    y = counts[count, None] + _BAR_HEIGHT / 2 * np.array([-1, -1, 1, 1])
    return np.stack([x, y], axis=-1)
