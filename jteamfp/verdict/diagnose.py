"""Whether a run can be trusted."""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jteamfp.engine.rollout import LearnerLike
from jteamfp.files.result import open_result
from jteamfp.files.run import Run
from jteamfp.files.stored import first_missing
from jteamfp.games.base import Game
from jteamfp.games.checks import real_number
from jteamfp.learning.grid import LEARNER, at_point, by_owner
from jteamfp.learning.protocol import Learners
from jteamfp.seam.form import Form
from jteamfp.seam.learners import as_learners, learners_as_given
from jteamfp.seam.registry import form_of
from jteamfp.verdict.coverage import sure_limit
from jteamfp.verdict.judgement import Report, judge
from jteamfp.verdict.outlook import Outlook

if TYPE_CHECKING:
    import xarray as xr


class _Point(NamedTuple):
    """One game and grid point of a result. If its learners weren't stored, `unknown` says why."""

    game: Game
    learners: Learners | None
    unknown: str = ""


def diagnose(
    ds: "xr.Dataset | str | PathLike[str]",
    *,
    tolerance: float = 0.02,
    learner: LearnerLike | None = None,
    grid: Mapping[str, Sequence[object]] | None = None,
) -> "xr.Dataset":
    """Judge each trial of a result of `simulate`, and return the verdicts as a Dataset.

    `ds` is the result, its file, or a selection from it by game, grid point and trial. A schedule
    that was given as a function isn't stored in a result: pass the same `learner` or `grid` again.
    A rule of your own has no known limit.

    The `verdict` is the first of these that holds:

    - "converged": every team is within `tolerance` in L1 of the predicted limit, and no schedule is
      about to move it.
    - "stuck": a relaxation time, or a lower bound on one, exceeds the steps run, and the run is in
      the trap that makes it so.
    - "moving": the limit and all relaxation times are known, and more steps will help.
    - "unknown".

    Where a repeated game may have several limits, a trial's limit is the rest point nearest to it,
    if that is stable under `mean_dynamics`. The trial is "moving" only if those dynamics lead there
    from its beliefs. A trial that is cycling is "unknown".

    In a network the distance is that of the furthest local belief. In a Markov game it is that of
    the furthest stage, with each state weighted by how often the limit's play, or another team's
    best response, comes there.

    The other variables are these, with NaN for what can't be known:

    - `advice`: what to change. For a moving or stuck trial it also says if the gap is already
      within 5% of the limit's.
    - `steps_needed`: a rough estimate of the total steps that bring a moving trial within the
      tolerance, or the steps run if it has converged.
    - `covered`: whether the paper's theorem applies.
    - `team_distance`: each team's distance to the limit. `distance` is the largest.
    - `limit_tng`: the gap at the limit.
    - `relaxation_time`: each team's, at the beliefs reached. `relaxation_is_bound` says whether it
      is only a lower bound.
    - `stable`: whether the trial has a limit to be judged against: the only one, or a stable one.
    - `cycling`: whether its beliefs go round and round instead of settling.
    - `equilibrium`: at which one a converged or moving trial ends, and -1 for other trials. At each
      grid point they are numbered from 0, the commonest first.
    - `equilibrium_trials`: how many trials end at that one.
    - `equilibrium_name`: each team's likeliest joint action there, where there may be several.
    - `principal`: whether it is the one that `predicted_limit` gives.

    >>> trap = jt.catalog.coordination_trap()
    >>> all_ones = jt.Start(actions=[7, 7], beliefs=[np.eye(8)[7]] * 2)
    >>> ds = jt.simulate(trap, jt.TeamFP(tau=0.1), steps=10_000, trials=2, start=all_ones)
    >>> jt.diagnose(ds)["verdict"].values.tolist()
    ['stuck', 'stuck']
    """
    ds = open_result(ds)
    run = Run.read(ds)
    tolerance = float(real_number(tolerance, "tolerance"))
    form = form_of(run.games[0])
    if form.final_play not in ds:
        raise ValueError(
            "the result has no final strategies; pass the whole Dataset, or a selection of its "
            "trials"
        )
    points = list(_points(ds, run, learner, grid))
    _check_whole(ds, run, form)

    reports = []
    for point, final in zip(points, _final_play(ds, run, form)):
        if point.learners is None:
            reports.append(Report.unknown(len(final), len(form.teams), point.unknown))
        else:
            reports.append(judge(point.game, point.learners, final, run.steps, tolerance))

    labelled = _labelled(reports, ds, run, form)
    labelled.attrs.update(tolerance=tolerance, steps=run.steps)
    return labelled


def limit_gaps(
    ds: "xr.Dataset",
    learner: LearnerLike | None = None,
    grid: Mapping[str, Sequence[object]] | None = None,
) -> "xr.DataArray":
    """Return `[..., team]`: the gap at the predicted limit, for each game and grid point.

    It is NaN where no limit is sure.
    """
    import xarray as xr  # slow to load

    run = Run.read(ds)
    gaps = []
    for game, learners, _ in _points(ds, run, learner, grid):
        limit = None
        if learners is not None:
            limit = sure_limit(game, learners, Outlook(learners, run.steps).last_step).limit
        if limit is None:
            gaps.append(np.full(len(game.actions), np.nan))
        else:
            gaps.append(np.asarray(limit.team_tng))

    dims = [dim for dim in run.axes if dim in ds.dims]
    shape = [ds.sizes[dim] for dim in dims]
    coords = {dim: ds[dim].variable for dim in dims}
    by_point = np.reshape(gaps, (*shape, -1))
    return xr.DataArray(by_point, coords, [*dims, "team"])


def _points(
    ds: "xr.Dataset",
    run: Run,
    learner: LearnerLike | None,
    grid: Mapping[str, Sequence[object]] | None,
) -> Iterator[_Point]:
    """Yield the game and the learners at each point of a result, in C order."""
    run.check_unjoined(ds)
    own_learners = run.restored_learners(learner)
    _, learner_grid = by_owner(run.values(grid))
    selected = [run.positions(ds, dim) for dim in run.axes]
    for positions in itertools.product(*selected):
        place = dict(zip(run.axes, positions))
        game = run.game_at(place)
        settings = {key: values[place[key]] for key, values in learner_grid.items()}
        learners = own_learners
        if run.replaces_learners:
            learners = settings[LEARNER]
        missing = first_missing(learners, *settings.values())
        if missing is None:
            in_play = at_point(learners_as_given(game, learners), settings)
            yield _Point(game, as_learners(game, in_play))
        elif run.has_own_rule:  # passing it again would tell no more
            yield _Point(game, None, "a rule of your own has no known limit")
        else:
            yield _Point(game, None, str(missing))


def _check_whole(ds: "xr.Dataset", run: Run, form: Form) -> None:
    """Refuse a selection that cuts into a trial."""
    sizes = {**form.play_sizes, "team": len(form.teams)}
    cut = []
    for dim, size in sizes.items():
        if dim not in ds.dims or not np.array_equal(ds[dim].values, np.arange(size)):
            cut.append(dim)
    last_recorded = run.record["steps"][-1]
    if "step" in ds.coords and last_recorded not in ds["step"].values:
        cut.append("step")
    if cut:
        raise ValueError(
            "a verdict is on a whole trial at its end, but this result is cut or reordered along "
            f"{cut[0]!r}; select only by game, grid point and trial"
        )


def _final_play(ds: "xr.Dataset", run: Run, form: Form) -> np.ndarray:
    """Return the final play as `[point, trial, ...]`, whichever dimensions a selection dropped."""
    leading = [*run.axes, "trial"]
    final = ds.variables[form.final_play]
    dropped = [dim for dim in leading if dim not in final.dims]
    final = final.set_dims([*dropped, *final.dims])
    final = final.transpose(*leading, *form.play_sizes)
    return final.values.reshape(-1, *final.shape[len(run.axes) :])


def _labelled(reports: Sequence[Report], ds: "xr.Dataset", run: Run, form: Form) -> "xr.Dataset":
    """Return the reports on all points as one Dataset, with the result's own dimensions."""
    import xarray as xr  # slow to load

    leading = [*run.axes, "trial"]
    dims = [dim for dim in leading if dim in ds.variables[form.final_play].dims]
    shape = [ds.sizes[dim] for dim in dims]

    variables = {}
    for field in dataclasses.fields(Report):
        values = np.concatenate([getattr(report, field.name) for report in reports])
        if values.ndim == 2:
            by_team = values.reshape(*shape, -1)
            variables[field.name] = ([*dims, "team"], by_team)
        elif dims:
            variables[field.name] = (dims, values.reshape(shape))
        else:
            variables[field.name] = (dims, values[0])

    coords = {}
    for name in (*leading, "team", "team_name"):
        if name in ds.coords:
            coords[name] = ds.variables[name]
    labelled = xr.Dataset(variables, coords)
    description = "estimate of the total steps to come within the tolerance"
    labelled.variables["steps_needed"].attrs["long_name"] = description
    return labelled
