"""What the experiments share."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import jteamfp as jt

Game = jt.TeamGame | jt.SiteGame | jt.MarkovGame | jt.NetworkGame
Learner = jt.Learner | jt.ModelBased | jt.ModelFree
Results = dict[str, xr.Dataset]

GREY = "0.3"  # of a line that marks an exact answer
BAND_OPACITY = 0.18  # as in `jt.plot.gap`


class Size(NamedTuple):
    """How much to run.

    Attributes:
        steps: the steps of a trial.
        trials: the trials at each grid point.
        games: how many games the claims are tested on.
        side: how many points each side of the map has.
    """

    steps: int
    trials: int
    games: int
    side: int

    def simulate(
        self, game: Game, learner: Learner | Sequence[Learner], **options: Any
    ) -> xr.Dataset:
        """Return the result of `jt.simulate` with this many steps and trials."""
        return jt.simulate(game, learner, steps=self.steps, trials=self.trials, **options)


FULL = Size(steps=10**6, trials=10, games=32, side=16)
QUICK = Size(steps=2000, trials=2, games=2, side=2)


def one_panel(title: str) -> tuple[Figure, Axes]:
    """Return a figure and its axes."""
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    figure.suptitle(title)
    return figure, figure.subplots()


def two_panels(title: str) -> tuple[Figure, Axes, Axes]:
    """Return a figure, its left axes and its right axes."""
    figure = Figure(figsize=(10, 4), layout="constrained")
    figure.suptitle(title)
    left, right = figure.subplots(1, 2)
    return figure, left, right


def gap_figure(title: str, curves: Results, team: int | None = None) -> Figure:
    """Return a figure of several results' gaps and limits. `curves` holds them by their labels."""
    figure, ax = one_panel(title)
    for label, ds in curves.items():
        jt.plot.gap(ds, ax=ax, label=label, limit=True, team=team)
    return figure


def game_of(ds: xr.Dataset) -> Any:
    """Return the game of a result, which is of whatever kind was run."""
    return jt.recipe(ds)["game"]
