"""Feed a sweep's tasks to an executor, a bounded number at a time, saving along the way."""

import contextlib
import functools
import math
import signal
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from typing import Any

import jax

from jteamfp.numerics.types import Tree
from jteamfp.sweep import devices, resources, task
from jteamfp.sweep.checkpoint import Checkpoint
from jteamfp.sweep.cluster import Cluster
from jteamfp.sweep.tiles import Sweep, Tile

_MEMORY = 10**9  # the default budget, where the devices tell of no memory of their own
_LOCAL_SECONDS = 0.2  # the length of a task in this process
_REMOTE_SECONDS = 3.0  # and elsewhere, where it must outweigh the trip
_REMOTE_PIECES = 16  # the fewest tiles for an executor, however many workers it has


def drive(
    sweep: Sweep,
    executor: Executor | None,
    checkpoint: Checkpoint | None,
    memory: int | None,
    max_tasks: int,
    progress: bool | None,
    device: str,
) -> None:
    """Run what is left of a sweep. Whatever stops it, the checkpoint gets all the work that had come back."""
    cluster = Cluster.of(executor)
    with cluster.watched() if cluster else contextlib.nullcontext():
        _feed(sweep, executor, cluster, checkpoint, memory, max_tasks, progress, device)


def _feed(
    sweep: Sweep,
    executor: Executor | None,
    cluster: Cluster | None,
    checkpoint: Checkpoint | None,
    memory: int | None,
    max_tasks: int,
    progress: bool | None,
    device: str,
) -> None:
    wanted = devices.choose(
        device, sweep.game, [(part.trial, sweep.count(part)) for part in sweep.parts]
    )
    local, machine = executor is None, _machine(sweep, executor, wanted)
    wide = machine.wide
    seconds = min(
        _LOCAL_SECONDS if local else _REMOTE_SECONDS,
        checkpoint.every / 4 if checkpoint else float("inf"),
    )
    at_once = (
        max_tasks if not local else 1 if wide else max(1, resources.cores() // machine.devices)
    )
    default = _local_budget(sweep, wide) if local else _MEMORY
    # The caller's budget is for all tiles in flight. A device's own is for the one tile that it runs.
    budget, sharing = (
        (machine.memory, 1) if machine.memory and not memory else (memory or default, at_once)
    )
    sweep.cut(budget, sharing, at_once if local else _REMOTE_PIECES, seconds, wide)
    # Nanoseconds a trial-step. Only local tasks go by the measured pace, so an executor's are always the same.
    pace = [part.trial.cost / (100 if wide else 1) for part in sweep.parts]
    if wide and not local:
        pace = [
            max(each, devices.gpu_step(sweep.game) / part.width)
            for each, part in zip(pace, sweep.parts)
        ]
    running: dict[Future[task.Outcome], tuple[Tile, int]] = {}
    run = functools.partial(_run_on, jax.config.jax_default_device) if local else task.run  # type: ignore[attr-defined]

    def submit(tile: Tile) -> None:
        stop = sweep.next_stop(tile, int(seconds * 1e9 / (pace[tile.part] * len(tile.cells))))
        work = sweep.task(tile, stop)
        work.device, work.memory = wanted, budget // sharing if machine.memory else None
        running[cluster.submit(work) if cluster else pool.submit(run, work)] = tile, stop

    with contextlib.ExitStack() as stack:
        pool = executor or ThreadPoolExecutor(at_once, "jteamfp")
        if local:
            stack.callback(pool.shutdown, wait=False, cancel_futures=True)
        bar = stack.enter_context(_bar(progress, sweep))
        signals = stack.enter_context(_deferred_signals()) if checkpoint else []
        if checkpoint:
            stack.callback(checkpoint.save, sweep)
        stack.callback(lambda: [future.cancel() for future in running])
        waiting = sweep.waiting()
        while not signals:
            while len(running) < at_once and (new := next(waiting, None)):
                submit(new)
            if not running:
                break
            finished = wait(running, timeout=0.1, return_when=FIRST_COMPLETED).done
            for future in sorted(
                finished, key=lambda f: f.cancelled() or f.exception() is not None
            ):
                (tile, stop), outcome = running.pop(future), future.result()
                work = len(tile.cells) * (stop - tile.step)
                sweep.accept(tile, stop, outcome)
                bar.update(work)
                if local:  # the first task's time is mostly compiling
                    pace[tile.part] = min(outcome.seconds * 1e9 / work, 4 * pace[tile.part])
                if stop < sweep.steps:
                    submit(tile)
            if cluster and running:
                cluster.check()
            if checkpoint and time.monotonic() - checkpoint.saved_at >= checkpoint.every - seconds:
                checkpoint.save(sweep)


def _local_budget(sweep: Sweep, wide: bool) -> int:
    """The default budget in this process: a quarter of its memory at most, unless one trial needs more."""
    one_trial = max(
        each + scratch for _, each, scratch in (sweep.needs(part, wide) for part in sweep.parts)
    )
    return min(_MEMORY, max(resources.memory() // 4, math.ceil(one_trial)))


def _machine(sweep: Sweep, executor: Executor | None, wanted: devices.Wanted) -> task.Machine:
    """Where the tasks will run. If that may be a worker's GPU, the executor is asked, with a task of no steps."""
    if executor is not None and (wanted == "cpu" or sweep.done.all()):
        return task.Machine(1, False, None)
    question = sweep.task(Tile(0, range(1)), 0).without_games()
    question.device = wanted
    return (
        task.machine(question)
        if executor is None
        else executor.submit(task.machine, question).result()
    )


def _run_on(default_device: Tree, work: task.Task) -> task.Outcome:
    """Run a task with the caller's default device, which JAX keeps for each thread."""
    with jax.default_device(default_device):
        return task.run(work)


def _bar(progress: bool | None, sweep: Sweep) -> Any:
    from tqdm import tqdm

    if progress is None:
        notebook = type(sys.stderr).__module__.startswith("ipykernel")
        progress = notebook or bool(sys.stderr and sys.stderr.isatty())
    total, done = len(sweep.done) * sweep.steps, sweep.steps_done()
    return tqdm(
        total=total,
        initial=done,
        unit="step",
        unit_scale=True,
        delay=2,
        leave=False,
        disable=not progress,
    )


@contextlib.contextmanager
def _deferred_signals() -> Iterator[list[int]]:
    """Hold back Ctrl-C and SIGTERM until the block ends, so that they never cut into bookkeeping or a save.

    A signal that the caller's program handles itself is left alone.
    """
    caught: list[int] = []
    usual: dict[int, Any] = {
        signal.SIGINT: signal.default_int_handler,
        signal.SIGTERM: signal.SIG_DFL,
    }
    in_main = threading.current_thread() is threading.main_thread()
    taken = [
        number
        for number, handler in usual.items()
        if in_main and signal.getsignal(number) == handler
    ]
    for number in taken:
        signal.signal(number, lambda number, _: caught.append(number))
    try:
        yield caught
    finally:
        for number in taken:
            signal.signal(number, usual[number])
    if caught:
        raise KeyboardInterrupt if caught[0] == signal.SIGINT else SystemExit(128 + caught[0])
