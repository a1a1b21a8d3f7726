"""One trial of any kind of game, as a pure function that can stop and go on at the end of any block."""

import functools
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.engine.options import Record
from jteamfp.learning.learners import rules_of, step_sizes
from jteamfp.numerics.fusing import Survey, as_one_kernel, survey
from jteamfp.numerics.indexing import at, paste, put, window
from jteamfp.numerics.types import Tree
from jteamfp.seam.loop import Given, Loop, Loops, Opening, Played, Score, draw


class Progress(NamedTuple):
    """A trial between two blocks: its state, and the records so far."""

    state: Tree
    records: dict[str, Array]


class _Place(NamedTuple):
    """Where a trial stands: between stretches, or within one, with its live values as `state`."""

    step: Array
    mark: Array  # the next to be recorded
    state: Tree
    records: dict[str, Array]
    played: Played


def single(tree: Tree) -> Tree:
    """`tree` with its numbers as float32 and int32 arrays, whatever JAX's precision is set to."""

    def narrow(leaf: Tree) -> Tree:
        leaf = leaf if isinstance(leaf, jax.Array) else np.asarray(leaf)
        kind = {"f": np.float32, "i": np.int32}.get(getattr(leaf.dtype, "kind", ""))
        return leaf if kind is None else leaf.astype(kind, copy=False)

    return jax.tree.map(narrow, tree)


@functools.lru_cache(maxsize=64)
def _plan(
    shape: Loop, structure: Tree, leaves: tuple[jax.ShapeDtypeStruct, ...]
) -> tuple[int, int, Survey]:
    """A block's length, the random numbers of a step, and what a step contains."""
    given, start = structure.unflatten(leaves)
    drawn = jax.eval_shape(lambda given: draw(given, shape.teams, jnp.zeros(1, jnp.int32)), given)
    noise = sum(leaf.size for leaf in jax.tree.leaves(drawn))
    block, step = shape.block(noise), jax.ShapeDtypeStruct((), jnp.int32)

    def opened(given: Given, start: Opening) -> Tree:
        return shape.open(given, shape.begin(given, start), jnp.arange(block, dtype=jnp.int32))

    def play(context: Tree, *rest: Tree) -> Tree:
        return [player.play(context, *rest) for player, _ in shape.players(context)]

    return block, noise, survey(play, *jax.eval_shape(opened, given, start), step, step)


def signature(tree: Tree) -> tuple[Tree, tuple[jax.ShapeDtypeStruct, ...]]:
    """A tree's structure and shapes, which can key a cache."""
    leaves, structure = jax.tree.flatten(tree)
    return structure, tuple(jax.ShapeDtypeStruct(leaf.shape, leaf.dtype) for leaf in leaves)


@dataclass(frozen=True)
class Trial:
    """All that shapes a trial's compiled program."""

    shape: Loop
    block: int
    noise: int  # random numbers a step
    beliefs: bool
    payoffs: bool
    room: int  # for the actions of so many steps, in whole blocks; 0 unless they are recorded
    fused: bool
    cost: float = field(
        compare=False
    )  # the nanoseconds of a step, roughly, for cutting work into tasks
    accelerator_loop: Loop

    @classmethod
    def of(cls, loops: Loops, given: Given, start: Opening, record: Record) -> "Trial":
        """The trial of arguments like these, for a CPU, where it must not be under vmap."""
        shape = loops.cpu
        keys = np.zeros((len(shape.teams) + 2, 2), np.uint32)
        block, noise, step = _plan(shape, *signature((given._replace(keys=keys), start)))
        return cls(
            shape,
            block,
            noise,
            record.beliefs,
            record.payoffs,
            0,
            step.fusable,
            step.nanoseconds + 3 * noise,
            loops.accelerator,
        )

    def widened(self) -> "Trial":
        """The same trial for an accelerator, where many run in lockstep under vmap."""
        return replace(self, shape=self.accelerator_loop, fused=False)

    def with_room(self, steps: int) -> "Trial":
        """The trial that records the actions of up to so many steps at a time."""
        return replace(self, room=-(-steps // self.block) * self.block)

    def records_of(self, score: Score) -> dict[str, Array]:
        """What is kept of a score."""
        extras = {"payoff": score.payoff} if self.payoffs else {}
        return {**score.gaps, **extras, **({"beliefs": score.beliefs} if self.beliefs else {})}

    def _record(self, context: Tree, live: Tree) -> dict[str, Array]:
        return self.records_of(self.shape.score(context, live))

    def room_for_actions(self, given: Given, state: Tree) -> Played:
        """Zeros for what is played; nothing unless that is recorded."""
        if not self.room:
            return {}
        zero, block = jnp.int32(0), jnp.arange(self.block, dtype=jnp.int32)
        one = jax.eval_shape(
            lambda: self.shape.play(*self.shape.open(given, state, block), zero, zero)[1]
        )
        return {name: jnp.zeros((self.room, *x.shape), x.dtype) for name, x in one.items()}

    def begin(self, given: Given, start: Opening, marks: Array) -> Progress:
        """The trial before step 0, with room for its records."""
        chex.assert_shape(given.keys, (len(self.shape.teams) + 2, 2))
        chex.assert_rank(marks, 1)
        for team, actions, belief in zip(
            self.shape.teams, start.actions, start.beliefs, strict=True
        ):
            chex.assert_shape(actions, (len(team.actions),))
            chex.assert_shape(belief, (*team.stage_shape, team.size if team.joint else None))
        state = jax.tree.map(jnp.asarray, self.shape.begin(given, start))
        one = jax.eval_shape(
            lambda: self._record(*self.shape.open(given, state, jnp.zeros(1, jnp.int32)))
        )
        return Progress(
            state, {name: jnp.zeros((len(marks), *x.shape), jnp.float32) for name, x in one.items()}
        )

    def _play(
        self, context: Tree, live: Tree, played: Played, first: Array, start: Array, stop: Array
    ) -> Tree:
        def going(carry: tuple[Array, Tree, Played]) -> Array:
            return (carry[0] < stop) & ~jnp.asarray(self.shape.must_close(context, carry[1]))

        def step(carry: tuple[Array, Tree, Played]) -> tuple[Array, Tree, Played]:
            i, live, played = carry
            live, now = self.shape.play(context, live, first, i)
            return i + 1, live, {name: put(rows, i, now[name]) for name, rows in played.items()}

        def step_if_due(
            carry: tuple[Array, Tree, Played], _: None
        ) -> tuple[tuple[Array, Tree, Played], None]:
            (i, live, played), due = carry, going(carry)
            live, now = self.shape.play_if(
                due, context, live, first, jnp.minimum(i, self.block - 1)
            )
            played = {
                name: rows.at[jnp.where(due, i, self.block)].set(now[name], mode="drop")
                for name, rows in played.items()
            }
            return (i + due.astype(jnp.int32), live, played), None

        def stretch(carry: tuple[Array, Tree, Played]) -> tuple[Array, Tree, Played]:
            return lax.scan(
                step_if_due, carry, length=self.shape.steps_between_waits, unroll=self.shape.unroll
            )[0]

        return lax.while_loop(
            going, stretch if self.shape.steps_between_waits else step, (start, live, played)
        )

    def _play_in_turn(self, context: Tree, inner: _Place, first: Array, stop: Array) -> Tree:
        """`_play` by each of the loop's players, of which all but one have no step to play."""
        i, live, played = inner.step, inner.state, inner.played
        for shape, plays in self.shape.players(context):
            play, args = (
                replace(self, shape=shape)._play,
                (context, live, played, first, i, jnp.where(plays, stop, 0)),
            )
            i, live, played = as_one_kernel(play, *args) if self.fused else play(*args)
        return i, live, played

    def advance(
        self, given: Given, progress: Progress, marks: Array, start: Array, stop: Array
    ) -> tuple[Progress, Played]:
        """Play from step `start` up to `stop`, recording after each of `marks`.

        Any actions are those from `start` on, which must then be a multiple of the block.
        """
        upcoming = jnp.append(marks, np.iinfo(np.int32).max).astype(jnp.int32)

        def stretch(outer: _Place) -> _Place:
            first = outer.step - lax.rem(outer.step, jnp.int32(self.block))
            end = jnp.minimum(stop - first, self.block)
            context, live = self.shape.open(
                given, outer.state, first + jnp.arange(self.block, dtype=jnp.int32)
            )

            def to_next_mark(inner: _Place) -> _Place:
                due = at(upcoming, inner.mark) - first
                i, live, played = self._play_in_turn(context, inner, first, jnp.minimum(end, due))

                def write(records: dict[str, Array]) -> dict[str, Array]:
                    return {
                        name: put(records[name], inner.mark, x)
                        for name, x in self._record(context, live).items()
                    }

                records = lax.cond(i == due, write, lambda records: records, inner.records)
                return _Place(i, inner.mark + (i == due).astype(jnp.int32), live, records, played)

            def going(inner: _Place) -> Array:
                return (inner.step < end) & ~jnp.asarray(
                    self.shape.must_close(context, inner.state)
                )

            rows = {name: window(x, first - start, self.block) for name, x in outer.played.items()}
            last = lax.while_loop(
                going,
                to_next_mark,
                _Place(outer.step - first, outer.mark, live, outer.records, rows),
            )
            played = {
                k: paste(x, (first - start, *[0] * (x.ndim - 1)), last.played[k])
                for k, x in outer.played.items()
            }
            return _Place(
                first + last.step,
                last.mark,
                self.shape.close(context, last.state),
                last.records,
                played,
            )

        done = jnp.where(start > 0, (marks <= start).sum(dtype=jnp.int32), 0)
        place = _Place(start, done, *progress, self.room_for_actions(given, progress.state))
        place = lax.while_loop(lambda place: place.step < stop, stretch, place)
        return Progress(place.state, place.records), place.played

    def finish(self, given: Given, progress: Progress) -> Array:
        """The final beliefs: NaN if a rule played an action that doesn't exist, or traced settings were wrong."""
        sound = jnp.asarray(True)
        for rule, memory in zip(rules_of(given.learners), progress.state.memory):
            sound &= rule.is_sound(memory)
        sizes = [jax.tree.leaves(size) for size in step_sizes(given.learners)]
        for values in zip(*sizes):
            sound &= (jnp.stack(values) == values[0]).all()
        return jnp.where(sound, self.shape.beliefs(given, progress.state), jnp.nan)
