"""Opening and saving result files."""

import contextlib
import io
import sys
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from jteamfp.files.atomic import UsersPath, as_path, replacing
from jteamfp.files.checksums import add_checksums, find_damage
from jteamfp.files.run import Run

if TYPE_CHECKING:
    import xarray as xr


def open_result(source: "xr.Dataset | UsersPath") -> "xr.Dataset":
    """Return a result, given it or its file's path. Anything else is refused."""
    if isinstance(source, str | PathLike):
        source = _load(as_path(source))
    Run.read(source)
    return source


def _load(path: Path) -> "xr.Dataset":
    import xarray as xr

    if not path.is_file():
        raise ValueError(f"{path}: no such file; give the path of a result, such as run.nc")
    try:
        # Given a path, HDF5 would want a lock, which some file systems lack.
        with open(path, "rb") as file:
            damage = find_damage(file)
            if damage is None:
                file.seek(0)
                return xr.load_dataset(file, engine="h5netcdf")
    except Exception as error:  # HDF5 reports damage in many ways
        raise ValueError(
            f"{path} is damaged, or is no netCDF result; give a file that `jteamfp run` wrote"
        ) from error
    raise ValueError(f"{path} is damaged: {damage}; restore it from a copy, or run it again")


def save_result(ds: "xr.Dataset", path: UsersPath) -> None:
    """Write a result as netCDF, with checksums.

    HDF5 works in memory, since it doesn't survive a full disk.
    """
    with _without_dask_client():
        buffer = io.BytesIO(ds.to_netcdf(engine="h5netcdf"))
    add_checksums(buffer)
    with replacing(path) as file:
        file.write(buffer.getbuffer())


def _without_dask_client() -> contextlib.AbstractContextManager[object]:
    """Return a context in which xarray doesn't ask a Dask client to lock a buffer, which fails."""
    dask = sys.modules.get("dask")
    if dask is None:
        return contextlib.nullcontext()
    return dask.config.set(scheduler="synchronous")
