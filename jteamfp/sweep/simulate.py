"""Many trials in one call: the engine's entry point."""

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any, cast

from jteamfp.engine.options import Record, Start, as_record, as_start
from jteamfp.files.result import open_result
from jteamfp.files.run import Run
from jteamfp.files.stored import first_missing
from jteamfp.games.base import Game
from jteamfp.games.checks import MAX_STEPS, real_number, whole_number
from jteamfp.learning.grid import Grid, as_grid, batches, by_owner, learner_sets
from jteamfp.learning.learners import check_learners
from jteamfp.learning.protocol import Learners
from jteamfp.numerics.pytree import is_traced
from jteamfp.numerics.types import Json, Unchecked
from jteamfp.seam.learners import as_learners, teams_of
from jteamfp.seam.loop import Opening
from jteamfp.sweep import checkpoint as checkpoints
from jteamfp.sweep import dataset, devices
from jteamfp.sweep.builders import games_of, stored_builder
from jteamfp.sweep.driver import drive
from jteamfp.sweep.executors import check_executor
from jteamfp.sweep.tiles import Sweep

if TYPE_CHECKING:
    import xarray as xr


def simulate(
    game: Game | Sequence[Game] | Callable[..., Game],
    learner: Unchecked,
    *,
    steps: int,
    trials: int = 10,
    seed: int = 0,
    grid: Mapping[str, Unchecked] | None = None,
    start: Start | None = None,
    record: Unchecked = None,
    checkpoint: str | PathLike[str] | None = None,
    checkpoint_every: float = 60.0,
    executor: Executor | None = None,
    max_tasks: int = 64,
    memory: int | None = None,
    progress: bool | None = None,
    device: str = "auto",
) -> "xr.Dataset":
    """Run games x grid points x trials on all cores and devices, and label the result.

    Trial i's random draws depend on the seed and i alone, so grid points and games are paired. Neither the
    memory budget, a checkpoint, nor an executor on like machines changes a number.

    Args:
        game: a game; a list of games of one shape; or a builder, such as `jt.catalog.airport`, for a grid.
        learner: a learner for all teams, or a list with one a team.
        steps: steps in a trial; episodes in a Markov game.
        trials: trials for each game and grid point.
        seed: a whole number from 0.
        grid: `{field: values}`. A key names that field of every learner that has it, wrapped or not;
            "1.tau" names team 1's alone, "tau.floor" a field of a schedule, and "game.cost" a parameter of
            the builder.
        start: a `Start`, with first actions and beliefs.
        record: a `Record`; or just the steps to record, or how many.
        checkpoint: a file to save progress in. The same call goes on from it, also with more steps or trials,
            and gives exactly the numbers of one unbroken run. It is kept after success.
        checkpoint_every: seconds between saves.
        executor: a `concurrent.futures.Executor` to run the tasks, such as Dask's `client.get_executor()`.
            A process pool must spawn its workers, not fork them.
        max_tasks: the most tasks in flight on that executor.
        memory: the budget in bytes for working memory, apart from the games and the result. By default it is 1e9 on
            a CPU, or a quarter of the memory that the process may use if that is less; and half of a GPU's memory.
        progress: whether long work shows a bar; by default only on a terminal or in a notebook.
        device: "cpu", "gpu" or "auto". That is JAX's default device if you set one; and otherwise a GPU, if there is
            one and the sweep is wide enough for it to pay. The result's attribute `device` names what was used.

    >>> ds = jt.simulate(jt.catalog.oneill(), jt.TeamFP(), steps=1000, trials=3, grid={"tau": [0.1, 0.2]})
    >>> dict(ds["tng"].sizes)
    {'tau': 2, 'trial': 3, 'step': 28}
    """
    steps, trials = whole_number(steps, "steps", 1, MAX_STEPS), whole_number(trials, "trials")
    seed = whole_number(seed, "seed", 0, 2**63 - 1)
    memory = None if memory is None else whole_number(memory, "memory, in bytes,")
    every, max_tasks = (
        real_number(checkpoint_every, "checkpoint_every"),
        whole_number(max_tasks, "max_tasks"),
    )
    check_executor(executor)
    devices.check_device(device)
    if device == "gpu" and executor is None:
        devices.here("gpu")  # without one, fail before any work
    axes, record = as_grid(grid), as_record(record, steps)
    game_axes, learner_axes = by_owner(axes)
    others = games_of(game, game_axes)
    first_game = next(others)
    if is_traced((first_game, learner, start)):
        raise ValueError(
            "simulate can't run under jit, vmap or grad; use jt.rollout, or jt.expectation for derivatives"
        )
    learners, game_list = as_learners(first_game, learner), isinstance(game, list | tuple)
    points, listed = (
        math.prod(map(len, axes.values())),
        len(game) if isinstance(game, list | tuple) else 1,
    )
    built = math.prod(map(len, game_axes.values()))
    dataset.check_result_size(first_game, listed * built, listed * points * trials, steps, record)
    games, first = [first_game, *others], as_start(first_game, start)
    sweep = Sweep(
        games,
        batches(_checked(first_game, learners, learner_axes, steps)),
        trials,
        steps,
        seed,
        first,
        record,
    )
    settings = {
        "game_list": game_list,
        "trials": trials,
        "seed": seed,
        **_as_data(start, first, record),
    }

    def describe(steps: int) -> Run:
        return Run.of(games, learners, axes, steps, **settings)

    run = describe(steps)
    saving = (
        contextlib.nullcontext()
        if checkpoint is None
        else checkpoints.opened(checkpoint, every, run, describe, sweep)
    )
    with saving as saver:
        drive(sweep, executor, saver, memory, max_tasks, progress, device)
    return dataset.label(
        first_game, sweep.results, replace(run, device="+".join(sorted(sweep.platforms)) or "cpu")
    )


def _as_data(start: Start | None, first: Opening, record: Record) -> dict[str, Json]:
    """The start and the record, as a result stores them."""
    start = start or Start()
    actions = (
        None
        if start.actions is None
        else [a.tolist() if a.min() >= 0 else None for a in first.actions]
    )
    beliefs = None if start.beliefs is None else [belief.tolist() for belief in first.beliefs]
    recorded = {
        "steps": record.steps.tolist(),
        "beliefs": record.beliefs,
        "payoffs": record.payoffs,
    }
    return {
        "start": {"actions": actions, "beliefs": beliefs},
        "record": recorded | ({"actions": True} if record.actions else {}),
    }


def recipe(ds: Unchecked, *, learner: Unchecked = None, grid: Unchecked = None) -> dict[str, Any]:
    """The arguments of the `simulate` call that made a result, which is a Dataset or the path of its file.

    They are those of the whole sweep, also for a selection from it. A schedule given as a function, or a rule of
    your own, isn't stored: pass the same `learner` or `grid` again. For a grid over the game, `game` is a builder
    that looks up the stored games. `device` is the one that was used, or "auto" if this machine lacks it; another
    kind of device may round differently.

    >>> ds = jt.simulate(jt.catalog.oneill(), jt.TeamFP(), steps=1000, trials=3)
    >>> jt.simulate(**jt.recipe(ds)).equals(ds)
    True
    """
    run = Run.read(open_result(ds))
    learners, axes = run.restored_learners(learner), run.values(grid)
    if missing := first_missing(learners, *(value for values in axes.values() for value in values)):
        raise missing
    game_axes = by_owner(axes)[0]
    return {
        "game": stored_builder(run.games, game_axes)
        if game_axes
        else run.games
        if run.game_list
        else run.games[0],
        "learner": list(cast(Learners, learners)),
        "steps": run.steps,
        "trials": run.trials,
        "seed": run.seed,
        "grid": axes,
        "start": Start(**run.start),
        "record": Record(**run.record),
        "device": run.device
        if run.device == "cpu" or (run.device == "gpu" and devices.gpus())
        else "auto",
    }


def _checked(game: Game, learners: Learners, grid: Grid, steps: int) -> Iterator[Learners]:
    teams = teams_of(game)
    for point in learner_sets(learners, grid):
        check_learners(teams, point, steps)
        if clash := dataset.RESERVED.intersection(grid):
            key = min(clash)
            raise ValueError(
                f"the grid key {key!r} is also a name in the result; name its team, as in '0.{key}'"
            )
        yield point
