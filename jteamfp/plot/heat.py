"""The final gap over a grid of two fields."""

from collections.abc import Mapping, Sequence

import xarray as xr
from matplotlib.axes import Axes

from jteamfp.engine.rollout import LearnerLike
from jteamfp.files.run import Run
from jteamfp.plot.reading import gap_of, limit_gap_of, over_trials
from jteamfp.plot.style import as_label, given_or_new
from jteamfp.plot.ticks import ticks


def heatmap(
    ds: xr.Dataset,
    *,
    ax: Axes | None = None,
    team: int | str | None = None,
    limit: bool = False,
    learner: LearnerLike | None = None,
    grid: Mapping[str, Sequence[object]] | None = None,
    clim: tuple[float, float] | None = None,
) -> Axes:
    """Draw the mean final gap over a grid of two fields, the first along x, and return the axes.

    With `limit`, draw the gap of the predicted limit instead. `clim` fixes the colours' range, so
    that the two can be compared. `team`, `learner` and `grid` are as in `gap`.

    >>> grid = {"tau": [0.1, 0.2], "delta": [0.2, 0.5]}
    >>> rule = jt.IndependentTeamFP()
    >>> ds = jt.simulate(jt.catalog.oneill(), rule, steps=1000, trials=2, grid=grid)
    >>> jt.plot.heatmap(ds).get_ylabel()
    'delta'
    """
    dims = [dim for dim in Run.read(ds).axes if dim in ds.dims]
    if len(dims) != 2:
        raise ValueError(
            f"a heat map needs a grid of two fields, and this result has {dims}; select with .sel"
        )
    x_dim, y_dim = dims

    gaps = gap_of(ds, team)
    if limit:
        values = limit_gap_of(ds, team, learner, grid)
        title = f"Predicted {gaps.name}"
    else:
        values, _ = over_trials(gaps.upper.isel(step=-1, missing_dims="ignore"))
        title = f"Final {gaps.name}"
        if gaps.lower is not None:
            title = f"Upper bound on the final {gaps.name}"

    ax = given_or_new(ax)
    image = ax.imshow(values.transpose(y_dim, x_dim), origin="lower", aspect="auto", cmap="viridis")
    if clim:
        image.set_clim(clim)
    for dim, axis in ((x_dim, ax.xaxis), (y_dim, ax.yaxis)):
        places, labels = ticks(ds[dim].values)
        axis.set_ticks(places, labels)
        axis.set_label_text(as_label(dim))
    ax.figure.colorbar(image, ax=ax, label=title)
    return ax
