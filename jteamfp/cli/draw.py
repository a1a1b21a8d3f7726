"""The plot command."""

import argparse
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from jteamfp import plot
from jteamfp.cli.games import assignments
from jteamfp.cli.output import show
from jteamfp.files.atomic import as_path, replacing
from jteamfp.files.outputs import check_picture_path
from jteamfp.files.result import open_result
from jteamfp.files.run import Run
from jteamfp.numerics.types import Unchecked


def check_picture(path: Unchecked) -> Path:
    """Find out now whether a picture can be written there."""
    if as_path(path).suffix.lower() not in (".png", ".pdf", ".svg", ".jpg"):
        raise ValueError(
            f"can't tell a picture's format from the name {path}; end it in .png, .pdf or .svg"
        )
    return check_picture_path(path)


def save_picture(ds: xr.Dataset, kind: str, path: Path, **options: Unchecked) -> None:
    """Draw one of `jt.plot`'s plots to a file, with no window."""
    figure = Figure(layout="constrained")
    getattr(plot, kind)(ds, ax=figure.subplots(), **options)
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=130)
    show(f"wrote {path}")


def plot_command(args: argparse.Namespace) -> None:
    """Draw a result file."""
    path = check_picture(args.out) if args.out else None
    ds = open_result(args.result)
    path = path or check_picture(as_path(args.result).with_suffix(".png"))
    dims = [dim for dim in (*Run.read(ds).axes, "trial", "stage", "state") if dim in ds.dims]
    for dim, value in assignments(args.select, "--select").items():
        if dim not in dims:
            raise ValueError(f"--select can't pick {dim!r}; name one of {', '.join(dims)}")
        labels = ds[
            "state_name" if dim == "state" and isinstance(value, str) else dim
        ].values.tolist()
        if value not in labels:
            raise ValueError(f"the result has no {dim}={value!r}; it has {np.array(labels)}")
        ds = ds.isel({dim: labels.index(value)})
    if args.limit and args.kind not in ("gap", "heatmap"):
        raise ValueError("--limit is for the gap and heatmap plots; leave it out")
    options: dict[str, Unchecked] = {"limit": True} if args.limit else {}
    if args.team is not None:
        if args.kind == "network":
            raise ValueError("the network plot shows every team; leave --team out")
        options["team"] = int(args.team) if args.team.isdecimal() else args.team
    save_picture(ds, args.kind, path, **options)
