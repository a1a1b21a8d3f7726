"""The unit of work: a tile of trials, taken through a range of steps on the devices here."""

import copy
import time
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import jax
import numpy as np

from jteamfp.engine.rollout import default_platform
from jteamfp.engine.trial import Progress, Trial
from jteamfp.numerics.indexing import ceil_divide
from jteamfp.numerics.pytree import pick
from jteamfp.numerics.types import AnyArray
from jteamfp.sweep.devices import Devices, Wanted, budget, here
from jteamfp.sweep.program import (
    Arguments,
    Common,
    Outputs,
    PerTrial,
    compiled_bytes,
    output_shapes,
    program,
    with_spare_marks,
)
from jteamfp.sweep.unpickling import as_seen_before


class Task:
    """Some trials, and the steps to take them through.

    It is a plain object, and no dataclass, so that Dask ships it whole without looking inside.

    Attributes:
        trial: all that shapes the compiled program.
        common: what the trials share.
        games: which of the sweep's games `common` holds.
        per_trial: what each trial has of its own.
        progress: where the trials stand, with their states as lists of leaves; None at step 0.
        steps: the steps to play.
        slots: how many trials the compiled program has room for.
        token: the same for all tasks of one part of one sweep.
        device: the kind of device to run on.
        memory: if given, the compiler's count of the tile's bytes is held to it.
    """

    def __init__(
        self,
        *,
        trial: Trial,
        common: Common,
        games: range,
        per_trial: PerTrial,
        progress: Progress | None,
        steps: range,
        slots: int,
        token: str,
    ) -> None:
        self.trial = trial
        self.common = common
        self.games = games
        self.per_trial = per_trial
        self.progress = progress
        self.steps = steps
        self.slots = slots
        self.token = token
        self.device: Wanted = "default"
        self.memory: int | None = None

    @property
    def width(self) -> int:
        """The number of trials."""
        return len(self.per_trial.key)

    def without_games(self) -> "Task":
        """Return a light copy, for a worker that has `common` already or doesn't need it."""
        light = copy.copy(self)
        del light.common
        return light

    def with_games(self, common: Common) -> "Task":
        """Return the whole task again, from a light copy."""
        whole = copy.copy(self)
        whole.common = common
        return whole

    def pieces(self, slots: int) -> Iterator["Task"]:
        """Yield the same work, as tasks with so many slots that are ready to run here."""
        learners = as_seen_before(self.token, self.per_trial.learners)
        per_trial = self.per_trial._replace(learners=learners)
        for first in range(0, self.width, slots):
            rows = slice(first, first + slots)
            piece = copy.copy(self)
            piece.per_trial = pick(per_trial, rows)
            piece.progress = pick(self.progress, rows)
            piece.slots = slots
            yield piece


class Outcome(NamedTuple):
    """A finished task. Every array has a first axis of its trials.

    Attributes:
        progress: where the trials now stand, with their states as lists of leaves.
        beliefs: all teams' beliefs, end to end.
        played: what was played in the task's steps, if that is recorded.
        seconds: how long the task took.
        platform: the kind of device that ran it.
        slots: the task's, or fewer if it had to be halved.
    """

    progress: Progress
    beliefs: np.ndarray
    played: dict[str, np.ndarray]
    seconds: float
    platform: str
    slots: int


class Machine(NamedTuple):
    """The devices that a task finds.

    Attributes:
        devices: how many there are.
        wide: whether they run trials in lockstep.
        memory: the bytes that they have for a tile; None if they don't tell.
    """

    devices: int
    wide: bool
    memory: int | None


def is_wide() -> bool:
    """Return whether trials run in lockstep, as suits an accelerator, or else one after another."""
    return default_platform() != "cpu"


def machine(task: Task) -> Machine:
    """Return what a task would run on here. It does none of the task's work."""
    devices = here(task.device)
    with jax.default_device(devices[0]):
        return Machine(devices=len(devices), wide=is_wide(), memory=budget(devices))


def run(task: Task) -> Outcome:
    """Do a task, and return its outcome. This is what a worker of a cluster calls."""
    began = time.perf_counter()
    devices = here(task.device)
    with jax.default_device(devices[0]), jax.enable_x64(False):
        pieces, slots = _advance_in_pieces(task, devices)
    outputs = pieces[0]
    if len(pieces) > 1:
        outputs = jax.tree.map(_concatenated, *pieces)
    played = {name: np.asarray(rows) for name, rows in outputs.played.items()}
    return Outcome(
        progress=outputs.progress,
        beliefs=np.asarray(outputs.beliefs),
        played=played,
        seconds=time.perf_counter() - began,
        platform=devices[0].platform,
        slots=slots,
    )


def _concatenated(*arrays: np.ndarray) -> np.ndarray:
    return np.concatenate(arrays)


def _advance_in_pieces(task: Task, devices: Devices) -> tuple[list[Outputs], int]:
    """Return each piece's outputs, and the slots of a piece: the tile is halved until it fits."""
    slots = task.slots
    while True:
        try:
            return [advance(piece, devices) for piece in task.pieces(slots)], slots
        except (MemoryError, jax.errors.JaxRuntimeError) as error:
            out_of_memory = isinstance(error, MemoryError) or "RESOURCE_EXHAUSTED" in str(error)
            if not out_of_memory:
                raise
            if slots <= len(devices):
                raise ValueError(
                    f"one trial doesn't fit the {devices[0].platform}'s free memory; record less, "
                    "end other programs that use it, or choose another device= (--device)"
                ) from error
            slots = ceil_divide(slots, 2)


def advance(task: Task, devices: Devices) -> Outputs:
    """Run a task that fits its slots, and return its trials' outputs, on the host."""
    wide = is_wide()
    trial = task.trial.widened() if wide else task.trial
    function = program(trial, wide, devices)
    args = arguments(task, len(devices))
    can_be_halved = task.slots > len(devices)
    if task.memory and can_be_halved:
        needed = compiled_bytes(function, args) * len(devices)
        if needed > task.memory:
            raise MemoryError

    on_host = jax.tree.map(np.asarray, function(*args))
    outputs: Outputs = pick(on_host, _slots_of_trials(task, len(devices)))
    # The program has spare room for records and actions, which is cut off.
    records = _first_columns(outputs.progress.records, len(task.common.marks))
    leaves = jax.tree.leaves(outputs.progress.state)
    return Outputs(
        progress=outputs.progress._replace(state=leaves, records=records),
        beliefs=outputs.beliefs,
        played=_first_columns(outputs.played, len(task.steps)),
    )


def _first_columns(arrays: Mapping[str, AnyArray], count: int) -> dict:
    """Return each `[trial, column, ...]` array with only its first `count` columns."""
    return {name: array[:, :count] for name, array in arrays.items()}


def _slots_of_trials(task: Task, devices: int) -> np.ndarray:
    """Return each trial's slot. Trials are dealt to the devices in turn, as cards are."""
    slots_of_a_device = ceil_divide(task.slots, devices)
    place, device = np.divmod(np.arange(task.width), devices)
    return device * slots_of_a_device + place


def arguments(task: Task, devices: int) -> Arguments:
    """Return the arguments of the tile's program, on so many devices."""
    slots = _slots_of_trials(task, devices)
    all_slots = ceil_divide(task.slots, devices) * devices
    occupied = np.zeros(all_slots, bool)
    occupied[slots] = True
    trial_in_slot = np.zeros(all_slots, int)  # an idle slot holds a copy of the first trial
    trial_in_slot[slots] = np.arange(task.width)

    def room_for(like: jax.ShapeDtypeStruct) -> np.ndarray:
        return np.zeros((all_slots, *like.shape), like.dtype)

    common = with_spare_marks(task.trial, task.common)
    outputs = jax.tree.map(room_for, output_shapes(task.trial, common, task.per_trial))
    if task.progress is not None:
        for room, leaf in zip(jax.tree.leaves(outputs.progress), jax.tree.leaves(task.progress)):
            # The room for records may be longer than the records are.
            corner = [slice(length) for length in leaf.shape[1:]]
            room[(slots, *corner)] = leaf

    start, stop = np.array([task.steps.start, task.steps.stop], np.int32)
    return Arguments(
        common=common,
        start=start,
        stop=stop,
        occupied=occupied,
        per_trial=pick(task.per_trial, trial_in_slot),
        outputs=outputs,
    )
