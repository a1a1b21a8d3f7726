"""The compiled function that takes a tile of trials through a range of steps."""

import functools
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

import chex
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import Mesh, PartitionSpec
from jax.tree_util import PyTreeDef

from jteamfp.engine.trial import Progress, Trial, signature
from jteamfp.learning.protocol import Learners
from jteamfp.numerics.indexing import at, put
from jteamfp.numerics.pytree import pick
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.loop import Given, Opening, split_key
from jteamfp.sweep.devices import Devices

_MARKS = 96  # as many steps as the longest run records by default
_NEVER = np.iinfo(np.int32).max  # a step that no run reaches
_CACHED = 64  # programs, and sets of shapes, that are kept


class Common(NamedTuple):
    """What the trials of a tile share.

    Attributes:
        shared: the loop's arrays that are the same for all games.
        tables: the games' numbers, with a first axis of games.
        start: the first actions and beliefs.
        marks: the steps after which a record is made.
    """

    shared: chex.ArrayTree
    tables: chex.ArrayTree
    start: Opening
    marks: AnyArray


class PerTrial(NamedTuple):
    """What each trial of a tile has of its own. Every array has a first axis of trials.

    Attributes:
        game: the position of the trial's game in `Common.tables`.
        learners: the learners at its point of the grid.
        key: its two words of randomness.
    """

    game: AnyArray
    learners: Learners
    key: AnyArray


class Outputs(NamedTuple):
    """What a trial has after a task, or the shapes of that. A tile's has a first axis of trials.

    Attributes:
        progress: its state and its records.
        beliefs: all teams' beliefs, end to end.
        played: what was played in the task's steps, if that is recorded.
    """

    progress: Progress
    beliefs: AnyArray
    played: Mapping[str, AnyArray]


class Arguments(NamedTuple):
    """What a tile's compiled function takes. The last three have a first axis of slots.

    Attributes:
        start: the first step to play.
        stop: the step before which to stop.
        occupied: whether each slot holds a trial. On each device, those that do come first.
        outputs: the trials' progress so far, and room for the rest.
    """

    common: Common
    start: AnyArray
    stop: AnyArray
    occupied: AnyArray
    per_trial: PerTrial
    outputs: Outputs


# It takes the fields of `Arguments`, in their order, and returns `Outputs`.
Program: TypeAlias = jax.stages.Wrapped


@functools.lru_cache(maxsize=_CACHED)
def program(trial: Trial, wide: bool, devices: Devices) -> Program:
    """Return the compiled function of a tile, whose slots are split evenly between the devices.

    If `wide`, the trials run in lockstep under one vmap. If not, they run one after another.
    """

    def advance(
        common: Common, own: PerTrial, progress: Progress, start: Array, stop: Array
    ) -> Outputs:
        """Take one trial from `start` to `stop`."""
        given = _given(trial, common, own)
        marks = jnp.asarray(common.marks)

        def begun() -> Progress:
            return trial.begin(given, common.start, marks)

        so_far = lax.cond(start == 0, begun, lambda: progress)
        advanced, played = trial.advance(given, so_far, marks, start, stop)
        return Outputs(advanced, trial.finish(given, advanced), played)

    def tile(
        common: Common,
        start: Array,
        stop: Array,
        occupied: Array,
        per_trial: PerTrial,
        outputs: Outputs,
    ) -> Outputs:
        if wide:
            advance_all = jax.vmap(advance, in_axes=(None, 0, 0, None, None))
            return advance_all(common, per_trial, outputs.progress, start, stop)

        def advance_slot(slot: Array, outputs: Outputs) -> Outputs:
            def read(array: Array) -> Array:
                return at(array, slot)

            def write(array: Array, row: Array) -> Array:
                return put(array, slot, row)

            own = jax.tree.map(read, per_trial)
            progress = jax.tree.map(read, outputs.progress)
            return jax.tree.map(write, outputs, advance(common, own, progress, start, stop))

        return lax.fori_loop(0, occupied.sum(dtype=jnp.int32), advance_slot, outputs)

    if len(devices) == 1:
        return jax.jit(tile)
    return jax.jit(_sharded(tile, devices))


def _sharded(tile: Callable[..., Outputs], devices: Devices) -> Callable[..., Outputs]:
    whole = PartitionSpec()
    split = PartitionSpec("trial")
    return jax.shard_map(
        tile,
        mesh=Mesh(np.array(devices), ("trial",)),
        in_specs=(whole, whole, whole, split, split, split),
        out_specs=split,
        check_vma=False,
    )


def _given(trial: Trial, common: Common, own: PerTrial) -> Given:
    """Return what stays fixed through one trial."""

    def of_own_game(tables: Array) -> Array:
        if len(tables) == 1:  # with a fixed index, XLA reads the table in place
            return tables[0]
        return at(tables, own.game)

    return Given(
        shared=common.shared,
        tables=jax.tree.map(of_own_game, common.tables),
        learners=own.learners,
        keys=split_key(own.key, len(trial.loop.teams)),
    )


def with_spare_marks(trial: Trial, common: Common) -> Common:
    """Return `common` with marks that never come, so that a new number of steps compiles nothing.

    Recorded beliefs are too large to leave spare room for.
    """
    spare = _MARKS - len(common.marks)
    if trial.beliefs or spare <= 0:
        return common
    return common._replace(marks=np.pad(common.marks, (0, spare), constant_values=_NEVER))


def output_shapes(trial: Trial, common: Common, per_trial: PerTrial) -> Outputs:
    """Return the shapes of one trial's outputs, with a record for each of `common.marks`."""
    structure, leaves = signature((with_spare_marks(trial, common), pick(per_trial, 0)))
    shapes = _traced_shapes(trial, structure, leaves)
    return shapes._replace(progress=with_records(shapes.progress, len(common.marks)))


def with_records(shapes: Progress, count: int) -> Progress:
    """Return the shapes of a trial's progress, if it had room for `count` records."""
    records = {}
    for name, like in shapes.records.items():
        records[name] = jax.ShapeDtypeStruct((count, *like.shape[1:]), like.dtype)
    return shapes._replace(records=records)  # type: ignore[arg-type]


def bytes_of(tree: object) -> int:
    """Return the bytes in a tree of arrays, or of their shapes."""
    return sum(leaf.size * leaf.dtype.itemsize for leaf in jax.tree.leaves(tree))


@functools.lru_cache(maxsize=_CACHED)
def _traced_shapes(
    trial: Trial, structure: PyTreeDef, leaves: tuple[jax.ShapeDtypeStruct, ...]
) -> Outputs:
    def begin(common: Common, own: PerTrial) -> Outputs:
        given = _given(trial, common, own)
        progress = trial.begin(given, common.start, jnp.asarray(common.marks))
        return Outputs(
            progress=progress,
            beliefs=trial.finish(given, progress),
            played=trial.room_for_actions(given, progress.state),
        )

    with jax.core.eval_context():
        return jax.eval_shape(begin, *structure.unflatten(leaves))


def compiled_bytes(function: Program, arguments: Arguments) -> int:
    """Return the compiler's count of the bytes that a program needs on each device.

    The games are left out. It is 0 if the compiler doesn't tell.
    """
    counts = function.lower(*arguments).compile().memory_analysis()
    if counts is None:
        return 0
    total = counts.argument_size_in_bytes + counts.output_size_in_bytes + counts.temp_size_in_bytes
    return total - counts.alias_size_in_bytes - bytes_of(arguments.common)
