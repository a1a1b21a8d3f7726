"""Opening and saving result files."""

import contextlib
import io
import sys
from os import PathLike
from typing import Any

from jteamfp.files.atomic import as_path, replacing
from jteamfp.files.checksums import add_checksums, find_damage
from jteamfp.files.run import Run
from jteamfp.numerics.types import Unchecked


def open_result(source: Unchecked) -> Any:
    """A result, from its file's path or as it is."""
    import xarray as xr

    if isinstance(source, str | PathLike):
        path = as_path(source)
        if not path.is_file():
            raise ValueError(f"{path}: no such file; give the path of a result, such as run.nc")
        try:
            with open(path, "rb") as file:
                damage = find_damage(file)
                file.seek(0)  # given a path, HDF5 would want a lock, which some file systems lack
                source = None if damage else xr.load_dataset(file, engine="h5netcdf")
        except Exception as error:  # HDF5 reports damage in many ways
            raise ValueError(
                f"{path} is damaged, or is no netCDF result; give a file that `jteamfp run` wrote"
            ) from error
        if damage:
            raise ValueError(
                f"{path} is damaged: {damage}; restore it from a copy, or run it again"
            )
    Run.read(source)
    return source


def save_result(ds: Unchecked, path: Unchecked) -> None:
    """Write a result as netCDF, with checksums. HDF5 works in memory, since it doesn't survive a full disk."""
    dask = sys.modules.get(
        "dask"
    )  # while a Dask client is open, xarray would ask it to lock the buffer, and fail
    with dask.config.set(scheduler="synchronous") if dask else contextlib.nullcontext():
        buffer = io.BytesIO(ds.to_netcdf(engine="h5netcdf"))
    add_checksums(buffer)
    with replacing(path) as file:
        file.write(buffer.getbuffer())
