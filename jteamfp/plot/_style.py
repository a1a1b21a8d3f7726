"""What the plots share."""

import itertools
from collections.abc import Iterator

import xarray as xr
from matplotlib.axes import Axes

from jteamfp.files.run import Run, check_holds
from jteamfp.games.escaping import printable, storable
from jteamfp.numerics.types import Tree, Unchecked

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    return ax


def text(value: Unchecked) -> str:
    """A user's text as a label: with no control character or mathematics, nor hidden from a legend by an underscore."""
    lines = (f"{value:.4g}" if isinstance(value, float) else str(value)).split("\n")
    label = "\n".join(map(printable, lines)).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label


def short(name: str) -> str:
    """A name as a label of at most 30 characters."""
    return text(name if len(name) <= 30 else name[:29] + "…")


def points(ds: xr.Dataset) -> Iterator[tuple[dict[str, int], str]]:
    """The position and the label of each game and grid point of a result, or of results that were joined."""
    Run.read(ds)
    check_holds(ds, "tng")
    dims = [str(dim) for dim in ds["tng"].dims if dim not in ("trial", "step")]
    for place in itertools.product(*(range(ds.sizes[dim]) for dim in dims)):
        yield (
            dict(zip(dims, place)),
            ", ".join(f"{text(d)} = {text(ds[d].values[i].item())}" for d, i in zip(dims, place)),
        )


def over_trials(values: xr.DataArray) -> tuple[Tree, Tree]:
    """The mean and the standard deviation over trials."""
    values = (
        values
        if "trial" in values.dims
        else values.drop_vars("trial", errors="ignore").expand_dims("trial")
    )
    return values.mean("trial", skipna=False), values.std("trial", skipna=False)


def team_number(ds: xr.Dataset, team: int | str) -> int:
    """A team's number, from that or from its name."""
    check_holds(ds, "team_name")
    names = ds["team_name"].values.tolist()
    team = storable(team) if isinstance(team, str) else team
    if team in names:
        return names.index(team)
    if team not in range(len(names)):
        raise ValueError(f"unknown team {team!r}; give one of {names}, or its number from 0")
    return int(team)
