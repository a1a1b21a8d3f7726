"""The call that made a result."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, cast

from jteamfp.engine.measures import Measure, as_measures
from jteamfp.engine.options import Record, Start
from jteamfp.engine.rollout import LearnerLike
from jteamfp.files.fingerprints import of_measures
from jteamfp.files.result import open_result
from jteamfp.files.run import Run
from jteamfp.files.stored import NotStoredError, first_missing
from jteamfp.games.base import Game
from jteamfp.learning.grid import Grid, by_owner
from jteamfp.learning.protocol import Learners
from jteamfp.seam.registry import form_of
from jteamfp.sweep import devices
from jteamfp.sweep.builders import games_of, stored_builder

if TYPE_CHECKING:
    import xarray as xr


def recipe(
    ds: "xr.Dataset | str | PathLike[str]",
    *,
    game: Game | Sequence[Game] | Callable[..., Game] | None = None,
    learner: LearnerLike | None = None,
    grid: Mapping[str, Any] | None = None,
    measures: Mapping[str, Measure] | None = None,
) -> dict[str, Any]:
    """Return the arguments of the `simulate` call that made a result.

    They are those of the whole sweep, also for a selection from it. For a grid over the game,
    `game` is a builder that looks up the stored games. `device` is the one that was used, or "auto"
    if this machine lacks it. Another kind of device may round differently.

    Args:
        ds: a result, or the path of its file.
        game: the same game, list or builder again, if it couldn't be stored. A `FeatureGame`
            can't be if one of its teams is too large to list.
        learner: the same learner again, if it couldn't be stored. A schedule that was given as a
            function can't be, and nor can a rule of your own.
        grid: the same grid again, if it holds such a value.
        measures: the same measures again, if the run had any; or `{}`, to go without them.

    >>> ds = jt.simulate(jt.catalog.oneill(), jt.TeamFP(), steps=1000, trials=3)
    >>> jt.simulate(**jt.recipe(ds)).equals(ds)
    True
    """
    run = Run.read(open_result(ds))
    learners = run.restored_learners(learner)
    axes = run.values(grid)
    grid_values = []
    for values in axes.values():
        grid_values.extend(values)
    not_stored = first_missing(learners, *grid_values)
    if not_stored is not None:
        raise not_stored
    if game is None:
        game = _game_argument(run, axes)
    else:
        run.check_same_games(list(games_of(game, axes)))
    return {
        "game": game,
        "learner": list(cast(Learners, learners)),
        "steps": run.steps,
        "trials": run.trials,
        "seed": run.seed,
        "grid": axes,
        "start": Start(**run.start),
        "record": _record_argument(run, measures),
        "device": _device_argument(run),
    }


def _game_argument(run: Run, axes: Grid) -> Game | list[Game] | Callable[..., Game]:
    first = run.games[0]
    only_described = form_of(first).stored.only_described(first)
    if only_described is not None:
        raise NotStoredError(f"a result can't hold {only_described}; pass the game again, as game=")
    game_axes, _ = by_owner(axes)
    if game_axes:
        return stored_builder(run.games, game_axes)
    if run.game_list:
        return run.games
    return run.games[0]


def _record_argument(run: Run, measures: Mapping[str, Measure] | None) -> Record:
    settings = dict(run.record)
    described = settings.pop("measures", {})
    targets = settings.pop("targets", None)
    if measures is None and described:
        raise NotStoredError(
            f"the measures {list(described)} can't be stored as data; pass them again, as "
            "measures=, or go without them, with measures={}"
        )
    if not measures:
        return Record(**settings)
    if of_measures(as_measures(measures), form_of(run.games[0]).teams) != described:
        raise ValueError("these measures aren't those that made the result; pass those")
    return Record(**settings, measures=measures, targets=targets)


def _device_argument(run: Run) -> str:
    if run.device == "cpu":
        return "cpu"
    if run.device == "gpu" and devices.gpus():
        return "gpu"
    return "auto"
