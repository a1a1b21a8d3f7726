"""The unit of work: a tile of trials, advanced over a range of steps, on whatever devices are here."""

import copy
import dataclasses
import functools
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import Mesh, PartitionSpec

from jteamfp.engine.rollout import default_platform
from jteamfp.engine.trial import Progress, Trial, signature
from jteamfp.learning.grid import fields_of
from jteamfp.numerics.indexing import at, put
from jteamfp.numerics.pytree import pick
from jteamfp.numerics.types import Index, Numbers, Tree
from jteamfp.seam.loop import Given, Opening, split_key
from jteamfp.sweep.devices import Devices, Wanted, budget, here

_MARKS = 96  # the default record of the longest run


class Common(NamedTuple):
    """What the trials of a tile share. `tables` has a first axis of games."""

    shared: Tree
    tables: Tree
    start: Opening
    marks: Numbers


class Cells(NamedTuple):
    """What each trial of a tile has of its own, along a first axis."""

    game: Index
    learners: Tree
    key: Numbers


class Outcome(NamedTuple):
    progress: Progress
    beliefs: np.ndarray
    played: dict[str, np.ndarray]  # in the task's steps
    seconds: float
    platform: str
    slots: int  # the task's, or fewer if it had to be halved


class Machine(NamedTuple):
    """The devices that a task finds."""

    devices: int
    wide: bool
    memory: int | None  # for a tile, if the devices tell


class Task:
    """A plain object, which an executor ships whole. `slots` is the tile's room: see `spread`."""

    device: Wanted = "default"
    memory: int | None = None  # if given, the compiler's count of the tile's bytes is held to it
    games = range(0)  # those of the sweep's games that `common` holds

    def __init__(
        self,
        trial: Trial,
        common: Common,
        cells: Cells,
        progress: Progress | None,
        steps: range,
        slots: int,
        token: str,
    ) -> None:
        self.trial, self.common, self.cells, self.progress = trial, common, cells, progress
        self.steps, self.slots, self.token = steps, slots, token

    def without_games(self) -> "Task":
        """A light copy, for a worker that has `common` already or doesn't need it."""
        light = copy.copy(self)
        del light.common
        return light

    def pieces(self, slots: int) -> Iterator["Task"]:
        """The same work, as tasks with so many slots."""
        for first in range(0, len(self.cells.key), slots):
            piece, rows = copy.copy(self), slice(first, first + slots)
            learners = _as_seen_before(self.token, self.cells.learners)
            piece.cells, piece.progress = pick(
                (self.cells._replace(learners=learners), self.progress), rows
            )
            piece.slots = slots
            yield piece


def is_wide() -> bool:
    """Whether trials run in lockstep under one vmap, as suits an accelerator, rather than one after another."""
    return default_platform() != "cpu"


def _given(trial: Trial, common: Common, cell: Cells) -> Given:
    tables = jax.tree.map(lambda x: x[0] if len(x) == 1 else at(x, cell.game), common.tables)
    return Given(common.shared, tables, cell.learners, split_key(cell.key, len(trial.shape.teams)))


@functools.lru_cache(maxsize=64)
def _blank(trial: Trial, structure: Tree, leaves: Tree) -> tuple[Progress, Tree, Tree]:
    def begin(common: Common, cell: Cells) -> Tree:
        progress = trial.begin(given := _given(trial, common, cell), common.start, common.marks)
        return (
            progress,
            trial.finish(given, progress),
            trial.room_for_actions(given, progress.state),
        )

    with jax.core.eval_context():
        return jax.eval_shape(begin, *structure.unflatten(leaves))


def _roomy(trial: Trial, common: Common) -> Common:
    """`common` with spare marks that never come, so that a new number of steps compiles nothing."""
    spare = 0 if trial.beliefs else max(0, _MARKS - len(common.marks))
    return common._replace(
        marks=np.pad(common.marks, (0, spare), constant_values=np.iinfo(np.int32).max)
    )


def shapes(trial: Trial, common: Common, cells: Cells) -> tuple[Progress, Tree, Tree]:
    """The shapes of one trial's progress, of its final beliefs, and of one task's actions."""
    blank, beliefs, played = _blank(
        trial, *signature((_roomy(trial, common), jax.tree.map(lambda x: x[0], cells)))
    )
    records = jax.tree.map(
        lambda x: x.update(shape=(len(common.marks), *x.shape[1:])), blank.records
    )
    return blank._replace(records=records), beliefs, played


@functools.lru_cache(maxsize=64)
def program(trial: Trial, wide: bool, devices: tuple[Tree, ...]) -> Callable[..., Any]:
    """The compiled function of a tile. On each device, the live trials come first."""

    def one(common: Common, cell: Cells, progress: Progress, start: Array, stop: Array) -> Tree:
        given = _given(trial, common, cell)
        progress = lax.cond(
            start == 0, lambda: trial.begin(given, common.start, common.marks), lambda: progress
        )
        progress, played = trial.advance(given, progress, common.marks, start, stop)
        return progress, trial.finish(given, progress), played

    def tile(
        common: Common, start: Array, stop: Array, live: Array, cells: Cells, held: Tree
    ) -> Tree:
        if wide:
            return jax.vmap(one, (None, 0, 0, None, None))(common, cells, held[0], start, stop)

        def in_turn(i: Array, held: Tree) -> Tree:
            cell, progress = jax.tree.map(lambda x: at(x, i), (cells, held[0]))
            return jax.tree.map(
                lambda x, new: put(x, i, new), held, one(common, cell, progress, start, stop)
            )

        return lax.fori_loop(0, live.sum(dtype=jnp.int32), in_turn, held)

    if len(devices) == 1:
        return jax.jit(tile)
    whole, split = PartitionSpec(), PartitionSpec("trial")
    mesh = Mesh(np.array(devices), ("trial",))
    return jax.jit(
        jax.shard_map(
            tile, mesh=mesh, in_specs=(whole,) * 3 + (split,) * 3, out_specs=split, check_vma=False
        )
    )


def spread(count: int, slots: int, devices: int) -> tuple[np.ndarray, np.ndarray]:
    """Deal `count` trials to devices with `slots` between them: each trial's slot, and each slot's trial."""
    each = -(-slots // devices)
    slot = np.arange(count) % devices * each + np.arange(count) // devices
    source = np.zeros(each * devices, int)
    source[slot] = np.arange(count)
    return slot, source


def arguments(task: Task, devices: int) -> tuple[np.ndarray, tuple[Tree, ...]]:
    """Each trial's slot, and the arguments of `program`."""
    cells = task.cells._replace(learners=_as_seen_before(task.token, task.cells.learners))
    (slot, source), common = (
        spread(len(cells.key), task.slots, devices),
        _roomy(task.trial, task.common),
    )
    held = jax.tree.map(
        lambda x: np.zeros((len(source), *x.shape), x.dtype), shapes(task.trial, common, cells)
    )
    if task.progress is not None:
        for held_leaf, leaf in zip(jax.tree.leaves(held[0]), jax.tree.leaves(task.progress)):
            held_leaf[(slot, *map(slice, leaf.shape[1:]))] = leaf
    steps, live = (
        np.int32([task.steps.start, task.steps.stop]),
        np.isin(np.arange(len(source)), slot),
    )  # type: ignore[arg-type]
    return slot, (common, *steps, live, jax.tree.map(lambda x: x[source], cells), held)  # type: ignore[misc]


def machine(task: Task) -> Machine:
    """Where a task would run here. It does none of the task's work."""
    found = here(task.device)
    with jax.default_device(found[0]):
        return Machine(len(found), is_wide(), budget(found))


def run(task: Task) -> Outcome:
    """Do a task, as a worker of a cluster does. A tile that doesn't fit its devices is halved until it does."""
    began, devices, slots = time.perf_counter(), here(task.device), task.slots
    with jax.default_device(devices[0]), jax.enable_x64(False):
        while True:
            try:
                pieces = [_advance(piece, devices) for piece in task.pieces(slots)]
                break
            except (MemoryError, jax.errors.JaxRuntimeError) as error:
                if not isinstance(error, MemoryError) and "RESOURCE_EXHAUSTED" not in str(error):
                    raise
                if slots <= len(devices):
                    raise ValueError(
                        f"one trial doesn't fit the {devices[0].platform}'s free memory; record less, end other "
                        "programs that use it, or choose another device= (--device)"
                    ) from error
                slots = -(-slots // 2)
    progress, beliefs, played = (
        jax.tree.map(lambda *x: np.concatenate(x), *pieces) if pieces[1:] else pieces[0]
    )
    return Outcome(
        progress, beliefs, played, time.perf_counter() - began, devices[0].platform, slots
    )


def compiled_bytes(function: Tree, args: tuple[Tree, ...]) -> int:
    """The compiler's count of the memory that a `program` needs on each device, apart from the games; 0 if unknown."""
    if (found := function.lower(*args).compile().memory_analysis()) is None:
        return 0
    total = found.argument_size_in_bytes + found.output_size_in_bytes + found.temp_size_in_bytes
    return total - found.alias_size_in_bytes - sum(leaf.nbytes for leaf in jax.tree.leaves(args[0]))


def _advance(task: Task, devices: Devices) -> tuple[Progress, np.ndarray, dict[str, np.ndarray]]:
    wide, (slot, args) = is_wide(), arguments(task, len(devices))
    function = program(task.trial.widened() if wide else task.trial, wide, devices)
    if (
        task.memory
        and task.slots > len(devices)
        and compiled_bytes(function, args) * len(devices) > task.memory
    ):
        raise MemoryError
    progress, beliefs, played = jax.tree.map(lambda x: np.asarray(x)[slot], function(*args))
    records = {name: x[:, : len(task.common.marks)] for name, x in progress.records.items()}
    played = {name: x[:, : len(task.steps)] for name, x in played.items()}
    return Progress(jax.tree.leaves(progress.state), records), beliefs, played


_structures: OrderedDict[str, Any] = OrderedDict()
_lock = threading.Lock()


def _as_seen_before(token: str, learners: Tree) -> Tree:
    """The learners, in the structure of its sweep's first task here.

    Unpickling makes a new function of a schedule each time, which would compile anew.
    """
    with _lock:
        if token not in _structures:
            _register(learners)
            _structures[token] = jax.tree.structure(learners)
            if len(_structures) > 64:
                _structures.popitem(last=False)
        return _structures[token].unflatten(jax.tree.leaves(learners))


def _register(node: Tree) -> None:
    """Make pytrees again of a user's dataclasses that were pickled by value, as those of a script are."""
    for leaf in jax.tree.leaves(node):
        if dataclasses.is_dataclass(leaf) and jax.tree_util.all_leaves([leaf]):
            names = fields_of(leaf)
            data = [
                n
                for n in names
                if all(
                    hasattr(x, "shape") or dataclasses.is_dataclass(x)
                    for x in jax.tree.leaves(getattr(leaf, n))
                )
            ]
            jax.tree_util.register_dataclass(type(leaf), data, [n for n in names if n not in data])
            _register(leaf)
