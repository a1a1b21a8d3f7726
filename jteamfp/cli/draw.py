"""`jteamfp plot`: one of `jt.plot`'s plots, from a result file to a picture file."""

import argparse
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from jteamfp import plot
from jteamfp.cli.output import show
from jteamfp.cli.values import assignments, number_or_name
from jteamfp.files.atomic import as_path, replacing
from jteamfp.files.outputs import check_picture_path
from jteamfp.files.result import open_result
from jteamfp.files.run import Run
from jteamfp.seam.registry import form_of

_SUFFIXES = (".png", ".pdf", ".svg", ".jpg")
_DOTS_PER_INCH = 130


def plot_command(args: argparse.Namespace) -> None:
    """Draw a result file."""
    path = None
    if args.out:
        path = check_picture(args.out)  # before the wait for a large result
    ds = open_result(args.result)
    if path is None:
        path = check_picture(as_path(args.result).with_suffix(".png"))
    ds = _selected(ds, assignments(args.select, "--select"))
    save_picture(ds, args.kind, path, **_plot_options(args))


def check_picture(name: str | Path) -> Path:
    """Return the path of a picture, having found out now whether one can be written there."""
    if as_path(name).suffix.lower() not in _SUFFIXES:
        raise ValueError(
            f"can't tell a picture's format from the name {name}; end it in .png, .pdf or .svg"
        )
    return check_picture_path(name)


def save_picture(ds: xr.Dataset, kind: str, path: Path, **options: object) -> None:
    """Draw the plot of `jt.plot` that is named `kind` to a file, with no window."""
    figure = Figure(layout="constrained")
    draw = getattr(plot, kind)
    draw(ds, ax=figure.subplots(), **options)
    file_format = path.suffix.removeprefix(".").lower()
    with replacing(path) as file:
        figure.savefig(file, format=file_format, dpi=_DOTS_PER_INCH)
    show(f"wrote {path}")


def _selected(ds: xr.Dataset, selection: dict[str, object]) -> xr.Dataset:
    """Return the result at one label of each dimension that --select names."""
    if not selection:
        return ds
    selectable = _selectable_dimensions(ds)
    for dim, value in selection.items():
        if dim not in selectable:
            raise ValueError(f"--select can't pick {dim!r}; name one of {', '.join(selectable)}")
        names = f"{dim}_name"  # a state, for one, has a name as well as a number
        if isinstance(value, str) and names in ds.coords:
            labels = ds[names].values.tolist()
        else:
            labels = ds[dim].values.tolist()
        if value not in labels:
            raise ValueError(f"the result has no {dim}={value!r}; it has {np.array(labels)}")
        ds = ds.isel({dim: labels.index(value)})
    return ds


def _selectable_dimensions(ds: xr.Dataset) -> list[str]:
    """Return the dimensions that a result has for its games, grid, trials and stage games."""
    run = Run.read(ds)
    form = form_of(run.games[0])
    stage_dims = list(form.play_sizes)[: len(form.stage_shape)]
    candidates = [*run.axes, "trial", *stage_dims]
    return [dim for dim in candidates if dim in ds.dims]


def _plot_options(args: argparse.Namespace) -> dict[str, object]:
    """Return the plot's keyword arguments. A flag that the plot has no use for is refused."""
    options: dict[str, object] = {}
    if args.limit:
        if args.kind not in ("gap", "heatmap"):
            raise ValueError("--limit is for the gap and heatmap plots; leave it out")
        options["limit"] = True
    if args.team is not None:
        if args.kind == "network":
            raise ValueError("the network plot shows every team; leave --team out")
        options["team"] = number_or_name(args.team)
    return options
