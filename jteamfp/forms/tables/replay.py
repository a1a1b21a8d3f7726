"""A given path of play in a `TeamGame`, gone through again so that all that follows from it has derivatives."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.forms.tables.loop import TableLoop
from jteamfp.forms.tables.views import Standing, view_of
from jteamfp.learning.learners import (
    long_runs_of,
    step_size_of,
)
from jteamfp.learning.schedules import Decay, is_schedule, value_at
from jteamfp.numerics.joining import matmul
from jteamfp.numerics.types import Tree
from jteamfp.seam.loop import Given, Opening, Score

LEG = 32  # steps that are worked out together
KEPT = 2**22  # the most numbers that a derivative keeps of its way forward


def _step_sizes(given: Given, steps: Array, dtype: Tree) -> Array:
    size = step_size_of(given.learners)
    return value_at(Decay() if size is None else size, steps, dtype)


def numbers_a_step(shape: TableLoop, given: Given) -> int:
    """Roughly what `log_chance` works on."""
    options = sum(len(team.actions) * max(team.actions) for team in shape.teams)
    crowds = [
        one.law_cost // one.team.size
        for one in long_runs_of(shape.teams, given.learners)
        if one and one.team.members
    ]
    banks = sum(bank.width * (options if bank.factored else 1) for bank in shape.banks.every)
    return banks + 8 * options + 8 * sum(crowds)


def log_chance(
    shape: TableLoop, given: Given, beliefs: Array, before: Array, played: Array, first: int
) -> Array:
    """The log probability of `played[time, team]` from step `first` on, after the actions `before` step 0."""
    banks, tables, dtype = shape.banks, given.tables, beliefs.dtype
    chains, legs = long_runs_of(shape.teams, given.learners), -(-len(played) // LEG)
    path = jnp.pad(
        jnp.concatenate([before[None], played], dtype=jnp.int32),
        ((0, legs * LEG - len(played)), (0, 0)),
        "edge",
    )

    def one_step(step: Array, last: Array, now: Array, sums: list[Array]) -> Array:
        parts = sums, [jnp.zeros_like(one) for one in sums]
        standing = Standing(
            shape.teams,
            banks,
            tables,
            step,
            tuple(last),
            parts,
            (beliefs, beliefs),
            jnp.ones((), dtype),
        )
        there = jax.tree.map(
            lambda x: value_at(x, step, dtype) if is_schedule(x) else x, chains, is_leaf=is_schedule
        )
        views = [
            view_of(team, standing, switches) for team, switches in zip(shape.teams, given.shared)
        ]
        return jnp.stack(
            [chain.log_chance(view, action) for chain, view, action in zip(there, views, now)]
        ).sum()

    def leg(sums: list[Array], inputs: tuple[Array, Array, Array]) -> tuple[list[Array], Array]:
        numbers, last, now = inputs
        steps = jnp.minimum(numbers, len(played) - 1)
        weights, rows = (
            _weights(_step_sizes(given, steps, dtype)),
            jax.vmap(banks.rows, (None, 0))(tables, list(now.T)),
        )
        along = [old[None, :] + matmul(weights, new - old[None, :]) for old, new in zip(sums, rows)]
        logs = jax.vmap(one_step)(steps, last, now, [one[:-1] for one in along])
        return [one[-1] for one in along], jnp.where(
            (numbers >= first) & (numbers == steps), logs, 0
        ).sum()

    inputs = jnp.arange(legs * LEG, dtype=jnp.int32), path[:-1], path[1:]
    by_leg = [x.reshape(legs, LEG, *x.shape[1:]) for x in inputs]
    long = (
        len(played) * numbers_a_step(shape, given) > KEPT
    )  # then a derivative keeps only the sums between legs
    return lax.scan(
        jax.checkpoint(leg) if long else leg, banks.summed(tables, beliefs), tuple(by_leg)
    )[1].sum()  # type: ignore[arg-type]


def _weights(alphas: Array) -> Array:
    """`[i, j]`: the weight of a leg's step j in the beliefs before its step i, for i up to the leg's length."""
    later = np.tri(LEG, k=-1, dtype=bool)
    after = jnp.cumprod(jnp.where(later, 1 - alphas[:, None], 1), 0) * alphas[None, :]
    return jnp.pad(jnp.where(later.T, 0, after), ((1, 0), (0, 0)))


def scores(
    shape: TableLoop, given: Given, beliefs: Array, played: Array, marks: np.ndarray
) -> Score:
    """What can be recorded after each of `marks`, the last of which is the path's length."""
    steps = np.arange(len(played))
    alphas, segment = (
        _step_sizes(given, jnp.asarray(steps), beliefs.dtype),
        np.searchsorted(marks, steps, side="right"),
    )

    def join(later: tuple[Array, Array], earlier: tuple[Array, Array]) -> tuple[Array, Array]:
        return jnp.where(earlier[1], earlier[0], earlier[0] * later[0]), earlier[1] | later[1]

    # What the later steps up to the next mark leave of each step's weight.
    is_last = np.append(np.diff(segment) > 0, True)
    left = lax.associative_scan(
        join, (jnp.where(is_last, 1, 1 - jnp.roll(alphas, -1)), is_last), reverse=True
    )[0]
    places = played.astype(jnp.int32) + np.array([[span.start for span in shape.spans]], np.int32)
    gained = (
        jnp.zeros((len(marks), len(beliefs)), beliefs.dtype)
        .at[segment[:, None], places]
        .add((alphas * left)[:, None])
    )

    def to_mark(before: Array, new: Array) -> tuple[Array, Array]:
        return (after := before * (1 - new[shape.spans[0]].sum()) + new), after

    return jax.vmap(shape.score_of, (None, 0))(given.tables, lax.scan(to_mark, beliefs, gained)[1])


@dataclass(frozen=True)
class TableReplay:
    """The `Replay` of a `TeamGame`."""

    loop: TableLoop

    def numbers_a_step(self, given: Given) -> int:
        return numbers_a_step(self.loop, given)

    def working_numbers(self, given: Given, steps: int) -> int:
        each = numbers_a_step(self.loop, given)
        return min(steps * each, KEPT) + LEG * each

    def first_actions(self, given: Given, start: Opening) -> Array:
        return jnp.stack(self.loop.first_actions(given, start))

    def log_chance(
        self, given: Given, beliefs: Array, before: Array, played: Array, first: int
    ) -> Array:
        return log_chance(self.loop, given, beliefs, before, played, first)

    def scores(self, given: Given, beliefs: Array, played: Array, marks: np.ndarray) -> Score:
        return scores(self.loop, given, beliefs, played, marks)
