"""Whether a run can be trusted."""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

import numpy as np

from jteamfp.files.result import open_result
from jteamfp.files.run import Run
from jteamfp.files.stored import first_missing
from jteamfp.games.base import Game
from jteamfp.games.checks import real_number
from jteamfp.games.strategies import PLAY_DIMS
from jteamfp.learning.grid import at_point, by_owner
from jteamfp.learning.protocol import Learners
from jteamfp.numerics.types import Unchecked
from jteamfp.verdict.coverage import sure_limit
from jteamfp.verdict.judgement import judge
from jteamfp.verdict.outlook import Outlook

if TYPE_CHECKING:
    import xarray as xr

_BY_TEAM = ("team_distance", "relaxation_time", "relaxation_is_bound")


def diagnose(
    ds: Unchecked, *, tolerance: float = 0.02, learner: Unchecked = None, grid: Unchecked = None
) -> "xr.Dataset":
    """Judge each trial of a result of `simulate`, of its file, or of a selection by game, grid point and trial.

    The `verdict` is "converged" if every team is within `tolerance` in L1 of the predicted limit, and no schedule
    is about to move it. Short of that it is "stuck" if a relaxation time, or a lower bound on one, exceeds the steps
    run, and the run is in the trap that makes it so; "moving" if the limit and all times are known, and more steps
    will help; and otherwise "unknown". In a network the distance is that of the furthest local belief. In a Markov
    game it is that of the furthest stage, with states weighted by how often the limit's play, or another team's best
    response, comes there.

    The other variables are `advice`; `steps_needed`, a rough estimate of the total steps that bring a moving trial
    within the tolerance, or the steps run if it has converged; `covered`, whether the paper's theorem applies;
    `distance`, the largest `team_distance` to the limit; `limit_tng`, the gap there; and by team `relaxation_time` at
    the beliefs reached, with `relaxation_is_bound`. What can't be known is NaN. A schedule given as a function isn't
    stored in a result: pass the same `learner` or `grid` again. A rule of your own has no known limit.

    >>> trap = jt.catalog.coordination_trap()
    >>> all_ones = jt.Start(actions=[7, 7], beliefs=[np.eye(8)[7]] * 2)
    >>> ds = jt.simulate(trap, jt.TeamFP(tau=0.1), steps=10_000, trials=2, start=all_ones)
    >>> jt.diagnose(ds)["verdict"].values.tolist()
    ['stuck', 'stuck']
    """
    import xarray as xr

    ds = open_result(ds)
    run, tolerance = Run.read(ds), real_number(tolerance, "tolerance")
    dims = list(run.axes)
    name = "local_belief" if "local_belief" in ds else "strategy"
    if name not in ds:
        raise ValueError(
            "the result has no final strategies; pass the whole Dataset, or a selection of its trials"
        )
    points = list(_points(ds, run, learner, grid))
    _check_whole(ds, run)
    lead = [*dims, "trial"]
    final = (
        ds[name]
        .drop_vars(lead, errors="ignore")
        .expand_dims([dim for dim in lead if dim not in ds[name].dims])
    )
    final = final.transpose(*lead, *PLAY_DIMS, missing_dims="ignore")
    by_point = final.values.reshape(len(points), *final.shape[len(dims) :])
    rows = [
        judge(game, learners, one, run.steps, tolerance)
        for (game, learners), one in zip(points, by_point)
    ]
    kept = [dim for dim in lead if dim in ds[name].dims]
    shape = [ds.sizes[dim] for dim in kept]
    variables = {
        key: (
            [*kept, *["team"] * (key in _BY_TEAM)],
            np.stack([row[key] for row in rows]).reshape(*shape, *rows[0][key].shape[1:])
            if shape or key in _BY_TEAM
            else rows[0][key][0],
        )
        for key in rows[0]
    }
    coords = {key: ds[key].variable for key in (*lead, "team", "team_name") if key in ds.coords}
    report = xr.Dataset(variables, coords, {"tolerance": tolerance, "steps": run.steps})
    report["steps_needed"].attrs["long_name"] = (
        "estimate of the total steps to come within the tolerance"
    )
    return report


def limit_gaps(
    ds: "xr.Dataset", learner: Unchecked = None, grid: Unchecked = None
) -> "xr.DataArray":
    """Each team's gap at the predicted limit, for each game and grid point; NaN where none is sure."""
    import xarray as xr

    run = Run.read(ds)
    kept, gaps = [dim for dim in run.axes if dim in ds.dims], []
    for game, learners in _points(ds, run, learner, grid):
        limit = (
            None
            if isinstance(learners, str)
            else sure_limit(game, learners, Outlook(learners, run.steps).last_step)[0]
        )
        gaps.append(np.full(len(game.actions), np.nan) if limit is None else limit.team_tng)
    values = np.reshape(gaps, (*(ds.sizes[dim] for dim in kept), -1))
    return xr.DataArray(values, {dim: ds[dim].variable for dim in kept}, [*kept, "team"])


def _points(
    ds: "xr.Dataset", run: Run, learner: Unchecked, grid: Unchecked
) -> Iterator[tuple[Game, Learners | str]]:
    """The game and learners at each point of a result; in place of a learners that wasn't stored, why."""
    run.check_unjoined(ds)
    learners, values = run.restored_learners(learner), by_owner(run.values(grid))[1]
    for positions in itertools.product(*(run.positions(ds, dim) for dim in run.axes)):
        place = dict(zip(run.axes, positions))
        settings = {key: axis[place[key]] for key, axis in values.items()}
        if missing := first_missing(learners, *settings.values()):
            # Passing a user's rule again would tell no more.
            yield (
                run.game_at(place),
                "a rule of your own has no known limit" if run.has_own_rule else str(missing),
            )
        else:
            yield run.game_at(place), at_point(cast(Learners, learners), settings)


def _check_whole(ds: "xr.Dataset", run: Run) -> None:
    """Refuse a selection that cuts into a trial."""
    game = run.games[0]
    sizes = {"action": max(game._widths)} if game._joint else {"cell": sum(game._widths)}
    sizes.update(zip(("stage", "state"), game._cells), team=len(game.actions))
    cut = [
        dim
        for dim, size in sizes.items()
        if dim not in ds.dims or not np.array_equal(ds[dim], np.arange(size))
    ]
    if "step" in ds.coords and run.record["steps"][-1] not in ds["step"].values:
        cut.append("step")
    if cut:
        raise ValueError(
            f"a verdict is on a whole trial at its end, but this result is cut or reordered along {cut[0]!r}; "
            "select only by game, grid point and trial"
        )
