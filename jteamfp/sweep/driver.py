"""Feeding a sweep's tasks to an executor, a bounded number at a time, and saving on the way."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import jax

from jteamfp.numerics.progress import has_audience
from jteamfp.sweep import devices, resources, sizing, task
from jteamfp.sweep.checkpoint import Checkpoint
from jteamfp.sweep.cluster import Cluster
from jteamfp.sweep.signals import deferred_signals
from jteamfp.sweep.tiles import Part, Sweep, Tile

if TYPE_CHECKING:
    from tqdm import tqdm

Submit: TypeAlias = Callable[[task.Task], Future[task.Outcome]]

_MEMORY = 10**9  # the default budget in bytes, where the devices tell of no memory of their own
_LOCAL_SHARE = 4  # in this process, the default budget is also at most this fraction of its memory
_LOCAL_SECONDS = 0.2  # the length of a task in this process
_REMOTE_SECONDS = 3.0  # and elsewhere, where it must outweigh the trip
_REMOTE_PIECES = 16  # the fewest tiles for an executor, however many workers it has
_TASKS_BETWEEN_SAVES = 4  # at least, so that a save is never long overdue
_WIDE_GAIN = 100  # a first guess at how much less a trial-step costs on an accelerator
_SLOWDOWN = 4  # the most that one task can slow the expected pace
_POLL_SECONDS = 0.1  # between looks for a signal, a lost scheduler or a save that is due
_BAR_DELAY = 2  # seconds before the progress bar appears


class Settings(NamedTuple):
    """Where and how a sweep runs, as `simulate` takes it."""

    executor: Executor | None
    max_tasks: int
    memory: int | None
    progress: bool | None
    device: str


class _Plan(NamedTuple):
    """How the work is shared out.

    Attributes:
        local: whether tasks run in this process.
        wide: whether a tile's trials run in lockstep, as on an accelerator.
        device: what each task asks for.
        at_once: the most tasks in flight.
        task_seconds: about how long a task should take.
        tile_memory: the bytes that the compiler's count of a tile is held to, if any.
    """

    local: bool
    wide: bool
    device: devices.Wanted
    at_once: int
    task_seconds: float
    tile_memory: int | None


def drive(sweep: Sweep, settings: Settings, checkpoint: Checkpoint | None) -> None:
    """Run what is left of a sweep.

    Whatever stops it, the checkpoint gets all the work that had come back.
    """
    cluster = Cluster.of(settings.executor)
    with contextlib.ExitStack() as stack:
        if cluster:
            stack.enter_context(cluster.watched())
        plan = _cut_into_tiles(sweep, settings, checkpoint)
        submit = stack.enter_context(_submitting(settings.executor, cluster, plan.at_once))
        bar = stack.enter_context(_progress_bar(settings.progress, sweep))
        feeder = _Feeder(sweep, plan, submit, bar)

        # On the way out, these happen from the last to the first: cancel, save, act on a signal.
        signals: Sequence[int] = ()
        if checkpoint:
            signals = stack.enter_context(deferred_signals())
            stack.callback(checkpoint.save, sweep)
        stack.callback(feeder.cancel)

        while not signals:
            feeder.start_new_tiles()
            if not feeder.running:
                break
            feeder.collect()
            if cluster and feeder.running:
                cluster.check()
            if checkpoint:
                # The next chance to save may be a whole task away.
                unsaved_seconds = time.monotonic() - checkpoint.saved_at
                if unsaved_seconds + plan.task_seconds >= checkpoint.every:
                    checkpoint.save(sweep)


class _Running(NamedTuple):
    """A task in flight, which takes `tile` on to the step `stop`."""

    tile: Tile
    stop: int


class _Feeder:
    """Keeps tasks in flight, and hands their outcomes to the sweep."""

    def __init__(self, sweep: Sweep, plan: _Plan, submit: Submit, bar: "tqdm") -> None:
        self.running: dict[Future[task.Outcome], _Running] = {}
        self._sweep = sweep
        self._plan = plan
        self._submit = submit
        self._bar = bar
        self._waiting = sweep.waiting()
        # For each part, the nanoseconds that one step of one trial is expected to take.
        self._pace = [self._first_pace(part) for part in sweep.parts]

    def start_new_tiles(self) -> None:
        """Start tiles until there is no room for another task, or no tile is left."""
        while len(self.running) < self._plan.at_once:
            tile = next(self._waiting, None)
            if tile is None:
                return
            self._start(tile)

    def collect(self) -> None:
        """Wait briefly, take in the tasks that have finished, and start their tiles' next ones."""
        finished, _ = wait(self.running, timeout=_POLL_SECONDS, return_when=FIRST_COMPLETED)
        # A failure raises, so it comes last, when the good outcomes have been taken in.
        for future in sorted(finished, key=_has_failed):
            tile, stop = self.running.pop(future)
            outcome = future.result()
            trial_steps = len(tile.trials) * (stop - tile.step)
            self._sweep.accept(tile, stop, outcome)
            self._bar.update(trial_steps)
            # Only local tasks go by the measured pace, so an executor's are always the same.
            if self._plan.local:
                measured = outcome.seconds * 1e9 / trial_steps
                # The first task's time is mostly compiling, and mustn't make the next one tiny.
                self._pace[tile.part] = min(measured, _SLOWDOWN * self._pace[tile.part])
            if stop < self._sweep.steps:
                self._start(tile)

    def cancel(self) -> None:
        """Cancel the tasks that haven't begun."""
        for future in self.running:
            future.cancel()

    def _first_pace(self, part: Part) -> float:
        if not self._plan.wide:
            return part.trial.cost
        pace = part.trial.cost / _WIDE_GAIN
        if self._plan.local:
            return pace
        # An executor's pace is never measured, so it must allow for the launches of a narrow tile.
        return max(pace, devices.gpu_step(self._sweep.game) / part.width)

    def _start(self, tile: Tile) -> None:
        step_nanoseconds = self._pace[tile.part] * len(tile.trials)
        steps = int(self._plan.task_seconds * 1e9 / step_nanoseconds)
        stop = self._sweep.next_stop(tile, steps)
        work = self._sweep.task(tile, stop)
        work.device = self._plan.device
        work.memory = self._plan.tile_memory
        self.running[self._submit(work)] = _Running(tile, stop)


def _has_failed(future: Future[task.Outcome]) -> bool:
    return future.cancelled() or future.exception() is not None


def _cut_into_tiles(sweep: Sweep, settings: Settings, checkpoint: Checkpoint | None) -> _Plan:
    """Choose the devices, size the sweep's tiles for them, and return the plan for its tasks."""
    parts = [(part.trial, sweep.count(part)) for part in sweep.parts]
    wanted = devices.choose(settings.device, sweep.game, parts)
    machine = _machine(sweep, settings.executor, wanted)

    local = settings.executor is None
    if local:
        at_once = _local_tasks(machine)
        pieces = at_once
        seconds = _LOCAL_SECONDS
        default_budget = _local_budget(sweep, machine.wide)
    else:
        at_once = settings.max_tasks
        pieces = _REMOTE_PIECES
        seconds = _REMOTE_SECONDS
        default_budget = _MEMORY
    if checkpoint:
        seconds = min(seconds, checkpoint.every / _TASKS_BETWEEN_SAVES)

    # The caller's budget is for all tiles in flight. A device's own is for the tile that it runs.
    if settings.memory is None and machine.memory:
        budget = sizing.Budget(memory=machine.memory, tiles=1)
    else:
        budget = sizing.Budget(memory=settings.memory or default_budget, tiles=at_once)
    sizing.cut(sweep, budget, pieces, seconds, machine.wide)

    tile_memory = None
    if machine.memory:
        tile_memory = budget.memory // budget.tiles
    return _Plan(
        local=local,
        wide=machine.wide,
        device=wanted,
        at_once=at_once,
        task_seconds=seconds,
        tile_memory=tile_memory,
    )


def _local_tasks(machine: task.Machine) -> int:
    """Return how many tasks run at once in this process."""
    if machine.wide:
        return 1
    return max(1, resources.cores() // machine.devices)


def _local_budget(sweep: Sweep, wide: bool) -> int:
    """Return the default budget in this process, which yields to the needs of one trial."""
    one_trial = max(sizing.needs(sweep, part, wide).one_trial for part in sweep.parts)
    share = resources.memory() // _LOCAL_SHARE
    return min(_MEMORY, max(share, math.ceil(one_trial)))


def _machine(sweep: Sweep, executor: Executor | None, wanted: devices.Wanted) -> task.Machine:
    """Return what the tasks will run on.

    If that may be a worker's GPU, the executor is asked, with a task of no steps.
    """
    if executor is not None and (wanted == "cpu" or sweep.done.all()):
        return task.Machine(devices=1, wide=False, memory=None)
    question = sweep.sample_task(part=0).without_games()
    question.device = wanted
    if executor is None:
        return task.machine(question)
    return executor.submit(task.machine, question).result()


@contextlib.contextmanager
def _submitting(
    executor: Executor | None, cluster: Cluster | None, threads: int
) -> Iterator[Submit]:
    """Return a context that gives a function to start a task with."""
    if cluster is not None:
        yield cluster.submit
        return
    if executor is not None:
        yield lambda work: executor.submit(task.run, work)
        return

    # JAX keeps a default device for each thread, so the caller's must be handed on.
    default_device = devices.default_device()

    def run(work: task.Task) -> task.Outcome:
        with jax.default_device(default_device):
            return task.run(work)

    pool = ThreadPoolExecutor(threads, "jteamfp")
    try:
        yield lambda work: pool.submit(run, work)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _progress_bar(shown: bool | None, sweep: Sweep) -> "tqdm":
    from tqdm import tqdm

    if shown is None:
        shown = has_audience()
    return tqdm(
        total=sweep.steps_in_all,
        initial=sweep.steps_done(),
        unit="step",
        unit_scale=True,
        delay=_BAR_DELAY,
        leave=False,
        disable=not shown,
    )
