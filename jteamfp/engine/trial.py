"""One trial of any form of game, as a pure function that can stop and go on after any block.

A trial is three nested loops. The outer one opens a segment, which is a block of steps or a part of
one, and draws its noise. The middle one goes from one recorded step, or *mark*, to the next. The
inner one plays steps.
"""

import functools
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self, TypeVar

import chex
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.engine.measures import Measures, Segment
from jteamfp.engine.options import Record
from jteamfp.engine.users_code import UsersCode
from jteamfp.learning.functions import call_with_copies
from jteamfp.learning.learners import rules_of, step_sizes
from jteamfp.learning.schedules import STEP_SHAPE
from jteamfp.numerics.fusing import Survey, as_one_kernel, survey
from jteamfp.numerics.indexing import at, paste, put, round_up, window
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.loop import Given, Loop, Loops, Opening, Played, Score, draw

Arrays = TypeVar("Arrays")  # any pytree of arrays

_NEVER = np.iinfo(np.int32).max  # a mark that no run reaches
_NANOSECONDS_PER_DRAW = 3  # of one random number on a CPU, roughly


class Progress(NamedTuple):
    """A trial between two blocks.

    Attributes:
        state: its loop's state.
        records: the records so far, each `[mark, ...]`.
        running: what the user's measures carry on; nothing if there are none.
    """

    state: Any  # each form of loop has a type of its own
    records: dict[str, Array]
    running: dict[str, Array]


class _Place(NamedTuple):
    """Where a trial stands.

    Between segments, `step` counts from the trial's start. Within one it counts from the block's
    start, and `state` holds the loop's live values.
    """

    step: Array
    mark: Array  # the number of the next mark to be recorded
    state: chex.ArrayTree
    records: dict[str, Array]
    running: dict[str, Array]
    played: Played


class _Playing(NamedTuple):
    """What the inner loop carries: the step within the block, the live values, and the actions."""

    step: Array
    live: chex.ArrayTree
    played: Played


class _Plan(NamedTuple):
    """A block's length, the random numbers of one step, and what one step contains."""

    block: int
    noise: int
    step: Survey


@dataclass(frozen=True)
class Trial:
    """All that shapes a trial's compiled program, and so that program's key.

    Attributes:
        loop: the loop that plays the steps.
        block: the steps whose noise is drawn at once.
        noise: the random numbers of one step.
        beliefs, payoffs: whether those are recorded.
        room: the steps whose actions there is room for, in whole blocks; 0 if none are recorded.
        fused: whether the inner loop is compiled as one native function.
        cost: the nanoseconds of a step, roughly, for cutting work into tasks.
        accelerator_loop: what takes the place of `loop` on an accelerator.
        users_code: what users' schedules and rules compute at this call; None if there are none.
        measures: the user's measures; None if there are none.
    """

    loop: Loop
    block: int
    noise: int
    beliefs: bool
    payoffs: bool
    room: int
    fused: bool
    cost: float = field(compare=False)
    accelerator_loop: Loop
    users_code: UsersCode | None
    measures: Measures | None

    @classmethod
    def of(cls, loops: Loops, given: Given, start: Opening, record: Record) -> Self:
        """Return the trial for arguments like these. It is a CPU's, and must not be under vmap."""
        keys = np.zeros(_shape_of_keys(loops.cpu), np.uint32)
        given = given._replace(keys=keys)
        users_code = UsersCode.of(loops.cpu, given, start)
        plan = _plan(loops.cpu, users_code, *signature((given, start)))
        cost = plan.step.nanoseconds + _NANOSECONDS_PER_DRAW * plan.noise
        measures = None
        if record.measures:
            measures = Measures.of(loops.cpu, record.measures, record.targets or {})
            cost += measures.nanoseconds
        return cls(
            loop=loops.cpu,
            block=plan.block,
            noise=plan.noise,
            beliefs=record.beliefs,
            payoffs=record.payoffs,
            room=0,
            fused=plan.step.fusable,
            cost=cost,
            accelerator_loop=loops.accelerator,
            users_code=users_code,
            measures=measures,
        )

    def widened(self) -> Self:
        """Return the same trial for an accelerator, where many run in lockstep under vmap."""
        return replace(self, loop=self.accelerator_loop, fused=False)

    def with_room(self, steps: int) -> Self:
        """Return the trial that records the actions of up to so many steps at a time."""
        return replace(self, room=round_up(steps, self.block))

    def records_of(self, score: Score) -> dict[str, Array]:
        """Return what is kept of a score, by the names of the result's variables."""
        records = dict(score.gaps)
        if self.payoffs:
            records["payoff"] = score.payoff
        if self.beliefs:
            records["beliefs"] = score.beliefs
        return records

    def room_for_actions(self, given: Given, state: chex.ArrayTree) -> Played:
        """Return zeros, `[room, ...]`, for what is played; nothing unless that is recorded."""
        if not self.room:
            return {}
        return self._rows_for_actions(given, state, self.room)

    def _rows_for_actions(self, given: Given, state: chex.ArrayTree, count: int) -> Played:
        """Return zeros for what is played in so many steps."""
        zero = jnp.int32(0)
        steps = jnp.arange(self.block, dtype=jnp.int32)

        def play_one_step() -> Played:
            context, live = self.loop.open(given, state, steps)
            _, played = self.loop.play(context, live, zero, zero)
            return played

        rows = {}
        for name, one in jax.eval_shape(play_one_step).items():
            rows[name] = jnp.zeros((count, *one.shape), one.dtype)
        return rows

    def begin(self, given: Given, start: Opening, marks: Array) -> Progress:
        """Return the trial before step 0, with room for a record at each of `marks`."""
        self._check_shapes(given, start, marks)
        if self.users_code is None:
            state = self.loop.begin(given, start)
        else:
            self.users_code.check_unchanged(given, start)
            state = call_with_copies(self.loop.begin, given, start)
        state = jax.tree.map(jnp.asarray, state)

        def record_once() -> dict[str, Array]:
            context, live = self.loop.open(given, state, jnp.zeros(1, jnp.int32))
            return self.records_of(self.loop.score(context, live))

        records = {}
        for name, one in jax.eval_shape(record_once).items():
            records[name] = jnp.zeros((len(marks), *one.shape), jnp.float32)
        if self.measures is None:
            return Progress(state, records, running={})
        records.update(self.measures.first_records(len(marks)))
        return Progress(state, records, self.measures.first_running())

    def advance(
        self, given: Given, progress: Progress, marks: Array, start: Array, stop: Array
    ) -> tuple[Progress, Played]:
        """Play from step `start` up to `stop`, recording after each of `marks`.

        Returns:
            The progress at `stop`, and any actions from `start` on. If actions are recorded,
            `start` must be a multiple of the block.
        """
        upcoming = jnp.append(marks, _NEVER).astype(jnp.int32)

        def is_unfinished(place: _Place) -> Array:
            return place.step < stop

        def play_segment(place: _Place) -> _Place:
            return self._play_segment(given, place, upcoming, start, stop)

        # A mark at step 0 is still to be recorded when the trial begins.
        marks_passed = jnp.where(start > 0, (marks <= start).sum(dtype=jnp.int32), 0)
        played = self.room_for_actions(given, progress.state)
        place = _Place(start, marks_passed, *progress, played)
        place = lax.while_loop(is_unfinished, play_segment, place)
        return Progress(place.state, place.records, place.running), place.played

    def finish(self, given: Given, progress: Progress) -> Array:
        """Return all teams' final beliefs, end to end.

        They are NaN if a rule played an action that doesn't exist, or traced settings were wrong.
        """
        is_sound = jnp.asarray(True)
        for rule, memory in zip(rules_of(given.learners), progress.state.memory):
            is_sound &= rule.is_sound(memory)

        # Beliefs are common, so all teams must have the same step size.
        by_team = [jax.tree.leaves(step_size) for step_size in step_sizes(given.learners)]
        for values in zip(*by_team):
            is_sound &= (jnp.stack(values) == values[0]).all()
        return jnp.where(is_sound, self.loop.beliefs(given, progress.state), jnp.nan)

    def play_steps(
        self,
        context: chex.ArrayTree,
        live: chex.ArrayTree,
        played: Played,
        first: Array,
        start: Array,
        stop: Array,
    ) -> _Playing:
        """Play steps `start` up to `stop` of the block that begins at step `first`.

        This is the inner loop. It ends early if the loop says that the segment must close.
        """

        def goes_on(now: _Playing) -> Array:
            return (now.step < stop) & ~jnp.asarray(self.loop.must_close(context, now.live))

        def one_step(now: _Playing) -> _Playing:
            live, actions = self.loop.play(context, now.live, first, now.step)
            next_step = now.step + 1
            played = {}
            for name, rows in now.played.items():
                played[name] = put(rows, now.step, actions[name])
            return _Playing(next_step, live, played)

        def one_step_if_due(now: _Playing, _: None) -> tuple[_Playing, None]:
            is_due = goes_on(now)
            step = jnp.minimum(now.step, self.block - 1)
            live, actions = self.loop.play_if(is_due, context, now.live, first, step)
            played = {}
            for name, rows in now.played.items():
                row = jnp.where(is_due, now.step, self.block)  # a row past the end is dropped
                played[name] = rows.at[row].set(actions[name], mode="drop")
            return _Playing(now.step + is_due.astype(jnp.int32), live, played), None

        def several_steps(now: _Playing) -> _Playing:
            # The host waits for an accelerator at each test of a while loop, but not in a scan.
            length = self.loop.steps_between_waits
            after, _ = lax.scan(one_step_if_due, now, length=length, unroll=self.loop.unroll)
            return after

        if self.loop.steps_between_waits:
            return lax.while_loop(goes_on, several_steps, _Playing(start, live, played))
        return lax.while_loop(goes_on, one_step, _Playing(start, live, played))

    def _play_segment(
        self, given: Given, place: _Place, upcoming: Array, start: Array, stop: Array
    ) -> _Place:
        """Open a segment, play to its end or to step `stop`, and close it."""
        first = place.step - lax.rem(place.step, jnp.int32(self.block))
        end = jnp.minimum(stop - first, self.block)
        steps = first + jnp.arange(self.block, dtype=jnp.int32)
        context, live = self.loop.open(given, place.state, steps)

        def goes_on(inner: _Place) -> Array:
            return (inner.step < end) & ~jnp.asarray(self.loop.must_close(context, inner.state))

        def play_to_mark(inner: _Place) -> _Place:
            return self._play_to_mark(context, inner, upcoming, first, end)

        rows = {}
        for name, every_row in place.played.items():
            rows[name] = window(every_row, first - start, self.block)
        if self.measures is not None and not rows:
            rows = self._rows_for_actions(given, place.state, self.block)
        opened = place._replace(step=place.step - first, state=live, played=rows)
        inner = lax.while_loop(goes_on, play_to_mark, opened)

        records, running = inner.records, inner.running
        if self.measures is not None:
            segment = Segment(inner.played["played"], first, opened.step, inner.step, opened.mark)
            records, running = self.measures.follow(segment, upcoming, records, running)

        played = {}
        for name, every_row in place.played.items():
            corner = [first - start] + [0] * (every_row.ndim - 1)
            played[name] = paste(every_row, tuple(corner), inner.played[name])
        step = first + inner.step
        state = self.loop.close(context, inner.state)
        return _Place(step, inner.mark, state, records, running, played)

    def _play_to_mark(
        self, context: chex.ArrayTree, place: _Place, upcoming: Array, first: Array, end: Array
    ) -> _Place:
        """Play up to the next mark and record there, or up to `end` if that comes sooner."""
        due = at(upcoming, place.mark) - first
        now = _Playing(place.step, place.state, place.played)
        now = self._play_in_turn(context, now, first, jnp.minimum(end, due))

        def write(records: dict[str, Array]) -> dict[str, Array]:
            written = dict(records)
            for name, value in self.records_of(self.loop.score(context, now.live)).items():
                written[name] = put(records[name], place.mark, value)
            return written

        def keep(records: dict[str, Array]) -> dict[str, Array]:
            return records

        is_at_mark = now.step == due
        records = lax.cond(is_at_mark, write, keep, place.records)
        next_mark = place.mark + is_at_mark.astype(jnp.int32)
        return _Place(now.step, next_mark, now.live, records, place.running, now.played)

    def _play_in_turn(
        self, context: chex.ArrayTree, now: _Playing, first: Array, stop: Array
    ) -> _Playing:
        """Run the inner loop of each of the loop's players. All but one have no step to play."""
        for player, plays in self.loop.players(context):
            play = replace(self, loop=player).play_steps
            if self.users_code is not None:
                play = functools.partial(call_with_copies, play)
            if self.fused:
                play = functools.partial(as_one_kernel, play)
            own_stop = jnp.where(plays, stop, 0)
            now = play(context, now.live, now.played, first, now.step, own_stop)
        return now

    def _check_shapes(self, given: Given, start: Opening, marks: Array) -> None:
        chex.assert_shape(given.keys, _shape_of_keys(self.loop))
        chex.assert_rank(marks, 1)
        by_team = zip(self.loop.teams, start.actions, start.beliefs, strict=True)
        for team, actions, belief in by_team:
            chex.assert_shape(actions, (len(team.actions),))
            if team.joint:
                chex.assert_shape(belief, (*team.stage_shape, team.size))


def single_precision(tree: Arrays) -> Arrays:
    """Return `tree` with its numbers as float32 and int32 arrays, whatever JAX's precision is."""

    def narrow(leaf: AnyArray) -> AnyArray:
        if not isinstance(leaf, jax.Array):
            leaf = np.asarray(leaf)
        kind = getattr(leaf.dtype, "kind", None)  # a random key has none
        if kind == "f":
            return leaf.astype(np.float32, copy=False)
        if kind == "i":
            return leaf.astype(np.int32, copy=False)
        return leaf

    return jax.tree.map(narrow, tree)


def signature(tree: object) -> tuple[jax.tree_util.PyTreeDef, tuple[jax.ShapeDtypeStruct, ...]]:
    """Return a tree's structure and the shapes of its leaves, which together can key a cache."""
    leaves, structure = jax.tree.flatten(tree)
    shapes = [jax.ShapeDtypeStruct(leaf.shape, leaf.dtype) for leaf in leaves]
    return structure, tuple(shapes)


def _shape_of_keys(loop: Loop) -> tuple[int, int]:
    """Return the shape of `Given.keys`: two words for each team, for chance and for the start."""
    return len(loop.teams) + 2, 2


@functools.lru_cache(maxsize=64)
def _plan(
    loop: Loop,
    users_code: UsersCode | None,
    structure: jax.tree_util.PyTreeDef,
    shapes: tuple[jax.ShapeDtypeStruct, ...],
) -> _Plan:
    """Trace one step, to find its noise and its cost. `users_code` serves only to key the cache."""
    given, start = structure.unflatten(shapes)

    def draw_one_step(given: Given) -> chex.ArrayTree:
        return draw(given, loop.teams, jnp.zeros(1, jnp.int32))

    drawn = jax.tree.leaves(jax.eval_shape(draw_one_step, given))
    noise = sum(leaf.size for leaf in drawn)
    block = loop.block(noise)

    def open_first_block(given: Given, start: Opening) -> chex.ArrayTree:
        state = loop.begin(given, start)
        return loop.open(given, state, jnp.arange(block, dtype=jnp.int32))

    def play(context: chex.ArrayTree, live: chex.ArrayTree, first: Array, step: Array) -> object:
        return [player.play(context, live, first, step) for player, _ in loop.players(context)]

    context, live = jax.eval_shape(open_first_block, given, start)
    return _Plan(block, noise, survey(play, context, live, STEP_SHAPE, STEP_SHAPE))
