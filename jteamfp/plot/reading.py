"""Reading from a result what the plots show."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from jteamfp.engine.rollout import LearnerLike
from jteamfp.files.run import Run, check_holds
from jteamfp.games.base import Game
from jteamfp.games.escaping import storable
from jteamfp.plot.style import as_label
from jteamfp.verdict.diagnose import limit_gaps


class Point(NamedTuple):
    """One game and grid point: its position along each dimension, and its label in a legend."""

    place: dict[str, int]
    label: str


class Gap(NamedTuple):
    """The gap of all teams or of one, along a result's grid, `trial` and `step`.

    Attributes:
        name: what the gap is called on an axis.
        upper: the gap, or its upper bound where it isn't exact. Where nothing bounds it from
            above, this is its lower bound, and `name` says so.
        lower: its lower bound; None where `upper` is all there is to draw.
    """

    name: str
    upper: xr.DataArray
    lower: xr.DataArray | None


def points(ds: xr.Dataset) -> Iterator[Point]:
    """Yield each game and grid point of a result, or of results that were joined."""
    Run.read(ds)  # refuses what is no result
    check_holds(ds, "tng")
    dims = [str(dim) for dim in ds["tng"].dims if dim not in ("trial", "step")]
    ranges = [range(ds.sizes[dim]) for dim in dims]
    for positions in itertools.product(*ranges):
        place = dict(zip(dims, positions))
        settings = []
        for dim, position in place.items():
            value = ds[dim].values[position].item()
            settings.append(f"{as_label(dim)} = {as_label(value)}")
        yield Point(place, ", ".join(settings))


def only_point(ds: xr.Dataset) -> tuple[xr.Dataset, Game]:
    """Return a result at its only game and grid point, and that game."""
    first, *others = itertools.islice(points(ds), 2)
    if others:
        raise ValueError(
            f"this plot shows one game and grid point; pick one, as in ds.isel({first.place})"
        )
    ds = ds.isel(first.place)
    run = Run.read(ds)
    place_in_the_sweep = {dim: run.positions(ds, dim)[0] for dim in run.game_dims}
    return ds, run.game_at(place_in_the_sweep)


def over_trials(values: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """Return the mean and the standard deviation over trials, also if one trial was selected."""
    if "trial" not in values.dims:
        values = values.drop_vars("trial", errors="ignore").expand_dims("trial")
    return values.mean("trial", skipna=False), values.std("trial", skipna=False)


def team_number(ds: xr.Dataset, team: int | str) -> int:
    """Return a team's number, given that or its name."""
    check_holds(ds, "team_name")
    names = ds["team_name"].values.tolist()
    if isinstance(team, str):
        team = storable(team)
    if team in names:
        return names.index(team)
    if team not in range(len(names)):
        raise ValueError(f"unknown team {team!r}; give one of {names}, or its number from 0")
    return int(team)


def gap_of(ds: xr.Dataset, team: int | str | None) -> Gap:
    """Return one team's gap, or the sum over teams if `team` is None."""
    Run.read(ds)  # refuses what is no result
    name = "Team-Nash gap"
    variable = "tng"
    selection = {}
    if team is not None:
        number = team_number(ds, team)
        name += f" of {as_label(ds['team_name'].values[number])}"
        variable = "team_tng"
        selection = {"team": number}

    check_holds(ds, variable)
    exact = ds[variable].isel(selection)
    if "tng_upper" not in ds or exact.notnull().all():
        return Gap(name, upper=exact, lower=None)
    check_holds(ds, f"{variable}_upper", f"{variable}_lower")
    upper = ds[f"{variable}_upper"].isel(selection)
    lower = ds[f"{variable}_lower"].isel(selection)
    if np.isinf(upper).any():
        return Gap(f"{name}, lower bound", upper=lower, lower=None)
    return Gap(name, upper, lower)


def limit_gap_of(
    ds: xr.Dataset,
    team: int | str | None,
    learner: LearnerLike | None,
    grid: Mapping[str, Sequence[object]] | None,
) -> xr.DataArray:
    """Return the gap at the predicted limit for each grid point; NaN where no limit is sure."""
    by_team = limit_gaps(ds, learner, grid)
    if team is None:
        return by_team.sum("team", skipna=False)
    return by_team.isel(team=team_number(ds, team))
