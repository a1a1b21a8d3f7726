"""The user's own measures: functions of the actions played, which are followed along a trial.

The loop that plays the steps only notes each step's actions, and forgets them at the end of the
block. In between, the measures are taken of many steps at once, in vector code. So a measure may
use any of JAX's operations without slowing that loop.
"""

import functools
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.extend import core
from jax.typing import ArrayLike

from jteamfp.games.checks import as_array
from jteamfp.learning.functions import Fingerprint, fingerprint_of
from jteamfp.learning.units import Team
from jteamfp.numerics.average import two_sum
from jteamfp.numerics.fusing import survey
from jteamfp.numerics.indexing import at, put, window
from jteamfp.numerics.pytree import is_traced
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.loop import Loop

# It takes one vector for each team, with that team's agents' actions, and returns one number.
Measure: TypeAlias = Callable[..., ArrayLike]

NEVER = np.iinfo(np.int32).max  # stands for the step of a target that hasn't been reached
# A trial's records, `[mark, measure]`, and what it carries on, `[measure]`, have these names.
VALUE = "measure"
MEAN = "measure_mean"
REACHED = "measure_reached"
_TOTAL = "measure_total"
_ROUNDING = "measure_rounding"  # what float32 has lost of the total

_NAME = re.compile(r"\w([\w .-]*\w)?")  # one that a netCDF file can hold
_BATCH_LENGTHS = (1000, 200, 40, 8)  # each divides the longer ones, and so any longer block
_BATCH_NANOSECONDS = 1e5  # about the most work in one batch, so that its arrays stay in the cache


def as_measures(measures: object) -> dict[str, Measure]:
    """Return a user's `measures`, with their names checked."""
    if measures is None:
        return {}
    if not isinstance(measures, Mapping) or not all(map(callable, measures.values())):
        raise ValueError(
            "measures must be a dict from names to functions of the teams' actions, such as "
            "{'at_zero': lambda ours, theirs: (ours == 0).sum()}"
        )
    for name in measures:
        if not isinstance(name, str) or not _NAME.fullmatch(name):
            raise ValueError(
                f"a measure can't be called {name!r}; use letters, digits, underscores and spaces"
            )
        for suffix in ("_mean", "_reached"):
            if name + suffix in measures:
                raise ValueError(
                    f"the result needs the name {name + suffix!r} for the measure {name!r}; "
                    "call the other measure something else"
                )
    return dict(measures)


def as_targets(targets: object, measures: Mapping[str, Measure]) -> dict[str, float]:
    """Return a user's `targets`, checked against the measures."""
    if targets is None:
        return {}
    if not isinstance(targets, Mapping):
        raise ValueError(
            "targets must be a dict from measures' names to numbers, as in {'seen': 5}"
        )
    checked = {}
    for name, target in targets.items():
        if name not in measures:
            raise ValueError(
                f"the target {name!r} is for no measure; the measures are {list(measures)}"
            )
        number = as_array(target, f"the target {name!r}")
        if number.ndim or is_traced(number):
            raise ValueError(f"the target {name!r} must be one known number, not {target!r:.60}")
        checked[name] = float(number)
    return checked


class Segment(NamedTuple):
    """The steps that were played between a loop's `open` and its `close`.

    Attributes:
        actions: `[step, ...]`: what was played, with a row for each step of the block.
        first: the number of the block's first step.
        start, stop: the rows that were played.
        mark: the number of the first mark that hadn't been recorded before.
    """

    actions: Array
    first: Array
    start: Array
    stop: Array
    mark: Array


class _Following(NamedTuple):
    """What the measuring carries from batch to batch."""

    mark: Array
    records: dict[str, Array]
    running: dict[str, Array]


@dataclass(frozen=True)
class Measures:
    """The measures of one call, as they were when it was made. They can key a compiled program.

    Attributes:
        loop: the loop whose actions are measured.
        names: the measures' names.
        targets: each one's target; None where there is none.
        fingerprint: of what they compute.
        functions: the user's functions.
    """

    loop: Loop
    names: tuple[str, ...]
    targets: tuple[float | None, ...]
    fingerprint: Fingerprint
    functions: tuple[Measure, ...] = field(compare=False)

    @classmethod
    def of(cls, loop: Loop, measures: Mapping[str, Measure], targets: Mapping[str, float]) -> Self:
        """Trace the measures now. Refuse one that can't be traced, or gives no single number."""
        if loop.teams[0].stage_shape:
            raise ValueError(
                "measures are for repeated games; in a Markov game, record actions=True, and "
                "measure `played` and `visited` afterwards"
            )
        for name, function in measures.items():
            _check_measure(name, function, loop.teams)
        functions = tuple(measures.values())
        every_measure = functools.partial(_values, functions)
        return cls(
            loop=loop,
            names=tuple(measures),
            targets=tuple(targets.get(name) for name in measures),
            fingerprint=fingerprint_of(every_measure, *_action_shapes(loop.teams)),
            functions=functions,
        )

    def __getstate__(self) -> dict[str, object]:
        """Return what is sent to a worker, which traces the functions again."""
        return {name: value for name, value in vars(self).items() if name != "_program"}

    @functools.cached_property
    def _program(self) -> core.ClosedJaxpr:
        """All the measures as one trace, with copies of the NumPy arrays that they read."""
        every_measure = functools.partial(_values, self.functions)
        shapes = _action_shapes(self.loop.teams)
        if self.fingerprint.can_be_checked_here:
            if fingerprint_of(every_measure, *shapes).outline != self.fingerprint.outline:
                raise ValueError(
                    "a measure reads a variable that has another value in the worker than in the "
                    "program that called simulate; bind that value with functools.partial"
                )
        traced = jax.make_jaxpr(every_measure)(*shapes)
        constants = [_own_copy(constant) for constant in traced.consts]
        return core.ClosedJaxpr(traced.jaxpr, constants)

    @property
    def with_targets(self) -> list[str]:
        """The names of the measures that have a target."""
        return [name for name, target in zip(self.names, self.targets) if target is not None]

    @property
    def reads_traced_values(self) -> bool:
        """Whether a measure closes over something that the caller is transforming."""
        return is_traced(self._program.consts)

    @functools.cached_property
    def nanoseconds(self) -> float:
        """Roughly how long the measures of one step take."""
        program = core.jaxpr_as_fun(self._program)
        return survey(program, *_action_shapes(self.loop.teams)).nanoseconds

    def first_records(self, marks: int) -> dict[str, Array]:
        """Return room for the records. One at step 0 stays NaN, since nothing has been played."""
        room = jnp.full((marks, len(self.names)), jnp.nan, jnp.float32)
        return {VALUE: room, MEAN: room}

    def first_running(self) -> dict[str, Array]:
        """Return what a trial carries on from block to block, as it is before step 0."""
        zeros = jnp.zeros(len(self.names), jnp.float32)
        never = jnp.full(len(self.names), NEVER, jnp.int32)
        return {_TOTAL: zeros, _ROUNDING: zeros, REACHED: never}

    def follow(
        self,
        segment: Segment,
        marks: Array,
        records: dict[str, Array],
        running: dict[str, Array],
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """Return a trial's records and running figures after one more segment.

        The last of `marks` must be one that no run reaches.
        """
        length = self._batch_length(len(segment.actions))

        def follow_batch(batch: Array, so_far: _Following) -> _Following:
            return self._follow_batch(segment, batch * length, length, marks, so_far)

        is_at_step_zero = at(marks, segment.mark) == 0
        so_far = _Following(segment.mark + is_at_step_zero, records, running)
        first_batch = segment.start // length
        last_batch = (segment.stop - 1) // length
        so_far = lax.fori_loop(first_batch, last_batch + 1, follow_batch, so_far)
        return so_far.records, so_far.running

    def _batch_length(self, block: int) -> int:
        for length in _BATCH_LENGTHS:
            if block % length == 0 and length * self.nanoseconds <= _BATCH_NANOSECONDS:
                return length
        return 1

    def _of_one_step(self, played: Array) -> Array:
        """Return `[measure]`: the measures of what was played in one step."""
        (values,) = core.jaxpr_as_fun(self._program)(*self.loop.choices_in(played))
        return values

    def _follow_batch(
        self, segment: Segment, first_row: Array, length: int, marks: Array, so_far: _Following
    ) -> _Following:
        """Measure `length` rows of a block, and make the records that fall among them."""
        rows = first_row + jnp.arange(length, dtype=jnp.int32)
        was_played = ((rows >= segment.start) & (rows < segment.stop))[None, :]
        steps = (segment.first + rows + 1)[None, :]  # counted from 1, as marks are
        actions = window(segment.actions, first_row, length)
        values = jax.vmap(self._of_one_step, out_axes=1)(actions)  # [measure, step]
        values = jnp.where(was_played, values, 0)
        before = so_far.running
        last_step = segment.first + jnp.minimum(first_row + length, segment.stop)

        def is_due(now: _Following) -> Array:
            return at(marks, now.mark) <= last_step

        def record(now: _Following) -> _Following:
            step = at(marks, now.mark)
            in_batch = jnp.where(steps <= step, values, 0).sum(axis=1)
            total = before[_TOTAL] + (before[_ROUNDING] + in_batch)
            records = dict(now.records)
            records[VALUE] = put(records[VALUE], now.mark, at(values, step - steps[0, 0], axis=1))
            records[MEAN] = put(records[MEAN], now.mark, total / step)
            return now._replace(mark=now.mark + 1, records=records)

        so_far = lax.while_loop(is_due, record, so_far)

        running = dict(before)
        addition = before[_ROUNDING] + values.sum(axis=1)
        running[_TOTAL], running[_ROUNDING] = two_sum(before[_TOTAL], addition)
        if any(target is not None for target in self.targets):
            targets = np.array(self.targets, np.float32)[
                :, None
            ]  # None is NaN, which nothing meets
            reaching = jnp.where(was_played & (values >= targets), steps, NEVER)
            running[REACHED] = jnp.minimum(before[REACHED], reaching.min(axis=1))
        return so_far._replace(running=running)


def by_name(
    names: Sequence[str], with_targets: Sequence[str], figures: Mapping[str, AnyArray]
) -> dict[str, AnyArray]:
    """Return a result's variables, from a trial's records and running figures, or many trials'."""
    variables = {}
    for number, name in enumerate(names):
        variables[name] = figures[VALUE][..., number]
        variables[f"{name}_mean"] = figures[MEAN][..., number]
        if name in with_targets:
            step = figures[REACHED][..., number]
            xp = np if isinstance(step, np.ndarray) else jnp
            variables[f"{name}_reached"] = xp.where(step == NEVER, np.nan, step)
    return variables


def _action_shapes(teams: Sequence[Team]) -> list[jax.ShapeDtypeStruct]:
    return [jax.ShapeDtypeStruct((len(team.actions),), np.int32) for team in teams]


def _values(functions: Sequence[Measure], *choices: Array) -> Array:
    """Return `[measure]`: each function of the teams' actions."""
    return jnp.stack([jnp.asarray(function(*choices), jnp.float32) for function in functions])


def _own_copy(constant: object) -> object:
    if isinstance(constant, np.ndarray):
        return constant.copy()
    return constant


def _check_measure(name: str, function: Measure, teams: Sequence[Team]) -> None:
    def unseen(*choices: Array) -> object:  # or JAX would hand back its earlier trace
        return function(*choices)

    try:
        result = jax.eval_shape(unseen, *_action_shapes(teams))
    except jax.errors.UnexpectedTracerError:
        raise
    except (TypeError, ValueError, IndexError) as error:
        cause, *_ = str(error).splitlines() or [type(error).__name__]
        raise ValueError(
            f"the measure {name!r} can't be traced by JAX. It must take a vector of actions for "
            f"each of the {len(teams)} teams, and use jax.numpy, not NumPy, sets or `if`: {cause}"
        ) from error
    if getattr(result, "shape", None) != ():
        found = getattr(result, "shape", type(result).__name__)
        raise ValueError(
            f"the measure {name!r} must return one number, not {found}; sum it, or make a measure "
            "of each entry"
        )
