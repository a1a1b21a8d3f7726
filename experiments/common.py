"""What the experiments share."""

from typing import Any, NamedTuple

import xarray as xr
from matplotlib.figure import Figure

import jteamfp as jt

Results = dict[str, xr.Dataset]


class Size(NamedTuple):
    """How much to run. `games` is for the claims, and `side` for the map."""

    steps: int
    trials: int
    games: int
    side: int

    def simulate(self, game: Any, learner: Any, **options: Any) -> xr.Dataset:
        """`jt.simulate` at this size."""
        return jt.simulate(game, learner, steps=self.steps, trials=self.trials, **options)


FULL = Size(steps=10**6, trials=10, games=32, side=16)
QUICK = Size(steps=2000, trials=2, games=2, side=2)


def panels(title: str, count: int = 1) -> tuple[Figure, Any]:
    """A figure, and its axes side by side."""
    figure = Figure(figsize=(6.4 if count == 1 else 10, 4), layout="constrained")
    figure.suptitle(title)
    return figure, figure.subplots(1, count, squeeze=False)[0]


def gap_figure(title: str, curves: Results, **options: Any) -> Figure:
    """The gaps of several results on one pair of axes, by their legend's labels, with their limits."""
    figure, (ax,) = panels(title)
    for label, ds in curves.items():
        jt.plot.gap(ds, ax=ax, label=label, limit=True, **options)
    return figure


def game_of(ds: xr.Dataset) -> Any:
    """The game of a result."""
    return jt.recipe(ds)["game"]
