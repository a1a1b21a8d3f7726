"""Many trials in one call."""

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any, cast

from jax.typing import ArrayLike

from jteamfp.engine.options import Record, Start, as_record, as_start
from jteamfp.engine.rollout import LearnerLike
from jteamfp.files.fingerprints import of_measures
from jteamfp.files.run import Run
from jteamfp.games.base import Game
from jteamfp.games.checks import MAX_STEPS, real_number, whole_number
from jteamfp.learning.grid import (
    Grid,
    UnknownGridKeyError,
    as_grid,
    batches,
    by_owner,
    first_learner,
    learner_sets,
)
from jteamfp.learning.learners import check_learners
from jteamfp.learning.protocol import Learners
from jteamfp.numerics.pytree import is_traced
from jteamfp.numerics.types import Json
from jteamfp.seam.learners import as_learners, fit_to_games, learners_as_given
from jteamfp.seam.loop import Opening
from jteamfp.seam.registry import form_of
from jteamfp.sweep import builders, dataset, devices, driver
from jteamfp.sweep import checkpoint as checkpoints
from jteamfp.sweep.executors import check_executor
from jteamfp.sweep.result_size import check_result_size
from jteamfp.sweep.tiles import Sweep

if TYPE_CHECKING:
    import xarray as xr

_MAX_SEED = 2**63 - 1  # the largest that a result's attribute can hold


def simulate(
    game: Game | Sequence[Game] | Callable[..., Game],
    learner: LearnerLike | None = None,
    *,
    steps: int,
    trials: int = 10,
    seed: int = 0,
    grid: Mapping[str, Any] | None = None,
    start: Start | None = None,
    record: Record | ArrayLike | Sequence[int] | None = None,
    checkpoint: str | PathLike[str] | None = None,
    checkpoint_every: float = 60.0,
    executor: Executor | None = None,
    max_tasks: int = 64,
    memory: int | None = None,
    progress: bool | None = None,
    device: str = "auto",
) -> "xr.Dataset":
    """Run games x grid points x trials on all cores and devices, and return a labelled Dataset.

    Trial i's random draws depend on the seed and on i alone, so grid points and games are paired.
    Neither the memory budget, a checkpoint, nor an executor on like machines changes a number.

    Args:
        game: a game; a list of games of one shape, which may allow different actions; or a builder
            for a grid, such as `jt.catalog.airport`.
        learner: one learner for all teams, or a list with a learner for each team. It may be left
            out if the grid runs over whole learners.
        steps: the steps in a trial. In a Markov game, they are episodes, or with
            `horizon=None` stages.
        trials: the trials for each game and grid point.
        seed: a whole number from 0.
        grid: `{field: values}`. A key names that field of every learner that has it, wrapped or
            not. "1.tau" names team 1's alone, "tau.floor" a field of a schedule, and "game.cost" a
            parameter of the builder. The values of "learner", or of "1.learner", are whole
            learners, so that one call compares rules.
        start: a `Start`, with first actions and beliefs.
        record: a `Record`; or just the steps to record, or how many.
        checkpoint: a file to save progress in. The same call goes on from it, also with more steps
            or trials, and gives exactly the numbers of one unbroken run. It is kept after success.
        checkpoint_every: the seconds between saves.
        executor: a `concurrent.futures.Executor` to run the tasks, such as Dask's
            `client.get_executor()`. A process pool must spawn its workers, not fork them.
        max_tasks: the most tasks in flight on that executor.
        memory: the budget in bytes for working memory, apart from the games and the result. On a
            CPU the default is 1e9, or a quarter of the memory that the process may use if that is
            less. On a GPU it is half of the GPU's memory.
        progress: whether long work shows a bar. By default it does on a terminal or in a notebook.
        device: "cpu", "gpu" or "auto". "auto" is JAX's default device, if you set one. Otherwise
            it is a GPU, if there is one and the sweep is wide enough for it to pay. The result's
            attribute `device` names what was used.

    >>> game = jt.catalog.oneill()
    >>> ds = jt.simulate(game, jt.TeamFP(), steps=1000, trials=3, grid={"tau": [0.1, 0.2]})
    >>> dict(ds["tng"].sizes)
    {'tau': 2, 'trial': 3, 'step': 28}
    """
    steps = whole_number(steps, "steps", 1, MAX_STEPS)
    trials = whole_number(trials, "trials")
    seed = whole_number(seed, "seed", 0, _MAX_SEED)
    checkpoint_every = float(real_number(checkpoint_every, "checkpoint_every"))
    settings = _checked_settings(executor, max_tasks, memory, progress, device)
    axes = as_grid(grid)
    record = as_record(record, steps)
    if learner is None:
        learner = cast(LearnerLike, first_learner(axes))

    # The first game tells the size of the result, which is checked before any other is built.
    each_game = builders.games_of(game, axes)
    first_game = next(each_game)
    if is_traced((first_game, learner, start)):
        raise ValueError(
            "simulate can't run under jit, vmap or grad; use jt.rollout, or jt.expectation for "
            "derivatives"
        )
    learners = as_learners(first_game, learner)
    _, learner_axes = by_owner(axes)
    game_count = builders.count_games(game, axes)
    point_count = math.prod(len(values) for values in learner_axes.values())
    check_result_size(first_game, game_count, game_count * point_count * trials, steps, record)

    games = [first_game, *each_game]
    opening = as_start(first_game, start, games[1:])
    try:
        learner_batches = batches(_learners_at_each_point(games, learners, learner_axes, steps))
    except UnknownGridKeyError as error:
        builders.check_is_no_parameter(game, error.key)
        raise
    sweep = Sweep(games, learner_batches, trials, steps, seed, opening, record)

    stored_record = _stored_record(record, first_game)

    def describe(steps: int) -> Run:
        """Return this call as a result stores it, as if it had so many steps."""
        return Run.of(
            games,
            learners,
            axes,
            steps,
            game_list=isinstance(game, list | tuple),
            trials=trials,
            seed=seed,
            start=_stored_start(start, opening),
            record=stored_record,
        )

    run = describe(steps)
    dataset.check_measure_names(first_game, sweep.results, run)
    with contextlib.ExitStack() as stack:
        saver = None
        if checkpoint is not None:
            opened = checkpoints.opened(checkpoint, checkpoint_every, run, describe, sweep)
            saver = stack.enter_context(opened)
        driver.drive(sweep, settings, saver)
    platforms = "+".join(sorted(sweep.platforms)) or "cpu"
    return dataset.label(first_game, sweep.results, replace(run, device=platforms))


def _checked_settings(
    executor: Executor | None,
    max_tasks: int,
    memory: int | None,
    progress: bool | None,
    device: str,
) -> driver.Settings:
    """Return the arguments that say where and how a sweep runs, checked."""
    if memory is not None:
        memory = whole_number(memory, "memory, in bytes,")
    max_tasks = whole_number(max_tasks, "max_tasks")
    check_executor(executor)
    devices.check_device(device)
    if device == "gpu" and executor is None:
        devices.here("gpu")  # without one, fail before any work
    return driver.Settings(
        executor=executor, max_tasks=max_tasks, memory=memory, progress=progress, device=device
    )


def _learners_at_each_point(
    games: Sequence[Game], learners: Learners, grid: Grid, steps: int
) -> Iterator[Learners]:
    """Yield the learners at each point of the grid, checked against every game."""
    form = form_of(games[0])
    for at_point in learner_sets(learners, grid):
        fitted = fit_to_games(games, learners_as_given(games[0], at_point))
        check_learners(form.teams, fitted, steps)
        # This comes after the first point, so that a key that names no field is called unknown.
        dataset.check_grid_keys(grid, form)
        yield fitted


def _stored_start(start: Start | None, opening: Opening) -> dict[str, Json]:
    """Return the start as a result stores it, with None for whatever was left to the default."""
    stored: dict[str, Json] = {"actions": None, "beliefs": None}
    if start is None:
        return stored
    if start.actions is not None:
        stored["actions"] = []
        for actions in opening.actions:
            is_random = actions.min() < 0
            stored["actions"].append(None if is_random else actions.tolist())
    if start.beliefs is not None:
        stored["beliefs"] = [belief.tolist() for belief in opening.beliefs]
    return stored


def _stored_record(record: Record, game: Game) -> dict[str, Json]:
    """Return the record as a result stores it."""
    stored = {"steps": record.steps.tolist(), "beliefs": record.beliefs, "payoffs": record.payoffs}
    if record.actions:  # without this key, the result fits the first version of the format
        stored["actions"] = True
    if record.measures:
        stored["measures"] = of_measures(record.measures, form_of(game).teams)
        stored["targets"] = record.targets
    return stored
