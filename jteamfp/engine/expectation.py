"""The mean of a statistic of a finite run, with an unbiased derivative."""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.engine.options import Start
from jteamfp.engine.rollout import (
    Rollout,
    as_constant,
    as_rollout,
    default_platform,
    prepare,
    run_trial,
)
from jteamfp.engine.trial import Trial
from jteamfp.forms.tables import replay
from jteamfp.forms.tables.loop import TableLoop
from jteamfp.games.base import Game
from jteamfp.games.checks import MAX_STEPS, whole_number
from jteamfp.learning.learners import long_runs_of, rules_of
from jteamfp.numerics.pytree import closed_over
from jteamfp.numerics.random_stream import threefry
from jteamfp.numerics.types import Tree, Unchecked
from jteamfp.seam.loop import Given, Opening, split_key

Statistic = Callable[[Rollout], Tree]
_ON_A_CPU, _ELSEWHERE = 2**22, 2**28  # the numbers that the trials of one batch work on


def expectation(
    key: Array,
    game: Game,
    learner: Unchecked,
    *,
    steps: int,
    trials: int = 4096,
    statistic: Statistic | None = None,
    start: Start | None = None,
    record: Unchecked = None,
) -> Tree:
    """The mean of `statistic(rollout)` over `trials` trials, by default of the final gap, `run.tng[-1]`.

    Its derivative is an unbiased estimate of the true mean's, in tau, delta, a schedule's fields, the step size, the
    payoffs and whatever the statistic closes over. Each trial adds the derivative of its statistic along its own path,
    and that of the path's `log_likelihood` times how far its statistic is from the other trials' mean. The variance
    grows with the steps. It works under jit and vmap, and trial i is the rollout of `jax.random.fold_in(key, i)`.

    The derivative is for Team-FP, Independent Team-FP and stationary teams in a `TeamGame`. Others have only the mean.

    >>> def gap(tau):
    ...     return jt.expectation(jax.random.key(0), jt.catalog.oneill(), jt.TeamFP(tau=tau), steps=100, trials=500)
    >>> bool(jax.grad(gap)(1.0) > 0)
    True
    """
    steps, trials = (
        whole_number(steps, "steps", 1, MAX_STEPS),
        whole_number(trials, "trials", 1, 2**27),
    )
    if statistic is None:
        statistic, record = _final_gap, 1 if record is None else record
    if not callable(statistic):
        raise ValueError(
            "statistic must be a function of a rollout, such as lambda run: run.tng[-1]"
        )
    trial, given, first, record = prepare(key, game, learner, steps, start, record)
    refusal = _refusal(game, trial, given, steps)
    return _mean(
        trial, tuple(record.steps.tolist()), steps, trials, statistic, refusal, given, first
    )


def _final_gap(run: Rollout) -> Array:
    return run.tng[-1]


@jax.custom_jvp
def _change(x: Array) -> Array:
    """0, with the derivatives of `x`. Unlike `x - stop_gradient(x)`, it doesn't make anyone work `x` out."""
    return jnp.zeros_like(x)


_change.defjvp(lambda primals, tangents: (_change(*primals), tangents[0]))


def _refusal(game: Game, trial: Trial, given: Given, steps: int) -> str | None:
    """Why there is no derivative, if there is none."""
    shape, mend = trial.shape, "take differences between paired runs, which share a key"
    if not isinstance(shape, TableLoop):
        return (
            f"expectation has no derivative in a {type(game).__name__}, only in a TeamGame; {mend}"
        )
    for rule, chain in zip(rules_of(given.learners), long_runs_of(shape.teams, given.learners)):
        if chain is None:
            return f"expectation has no derivative for {rule.name}, whose paths have no known likelihood; {mend}"
    return (
        None
        if steps <= 2**22
        else f"expectation has a derivative for at most {2**22:,} steps; {mend}"
    )


@functools.partial(jax.jit, static_argnums=range(6))
def _mean(
    trial: Trial,
    marks: tuple[int, ...],
    steps: int,
    trials: int,
    statistic: Statistic,
    refusal: str | None,
    given: Given,
    first: Opening,
) -> Tree:
    widths, recorded = [belief.shape[-1] for belief in first.beliefs], np.array(marks, np.int32)
    work = (len(marks) + 1) * sum(belief.size for belief in first.beliefs) + trial.room
    if isinstance(trial.shape, TableLoop) and not refusal:
        each = replay.numbers_a_step(trial.shape, given)
        work += min(steps * each, replay.KEPT) + replay.LEG * each
    batches = -(
        -trials
        // max(1, min(4096, (_ON_A_CPU if default_platform() == "cpu" else _ELSEWHERE) // work))
    )
    numbers = np.arange(batches * -(-trials // batches), dtype=np.uint32).reshape(batches, -1)

    def sample(trial: Trial, given: Given, first: Opening) -> Rollout:
        final, records, actions = run_trial(
            trial, as_constant, given, first, recorded, np.int32(steps)
        )
        return as_rollout(recorded, widths, final, records)._with(
            {k: v[:steps] for k, v in actions.items()}
        )

    def measured(run: Rollout) -> Tree:
        return jax.tree.map(
            lambda x: jnp.asarray(x, jnp.result_type(x, jnp.float32)), statistic(run)
        )

    def over_trials(one: Callable[..., Tree], given: Given, first: Opening) -> Tree:
        def batch(numbers: Array) -> Tree:
            keys = jnp.stack(threefry(given.keys, jnp.zeros_like(numbers), numbers), -1)
            return jax.vmap(lambda key: one(given._replace(keys=key), first))(keys)

        return jax.tree.map(
            lambda x: x.reshape(-1, *x.shape[2:])[:trials], lax.map(jax.checkpoint(batch), numbers)
        )

    def replayed(given: Given, first: Opening) -> tuple[Tree, Array]:
        """A trial's statistic and log likelihood, as functions of the parameters along its fixed path."""
        shape, beliefs = trial.shape, jnp.concatenate(first.beliefs)
        assert isinstance(shape, TableLoop)
        played = sample(trial.with_room(steps), given, first).played
        assert played is not None
        before = jnp.stack(
            shape.first_actions(given._replace(keys=split_key(given.keys, len(shape.teams))), first)
        )
        found = replay.scores(shape, given, beliefs, played, np.array([*marks, steps]))
        records = jax.tree.map(lambda x: x[:-1], trial.records_of(found))
        run = as_rollout(recorded, widths, found.beliefs[-1], records)
        log = replay.log_chance(shape, given, beliefs, before, played, first=0)
        return measured(run._with({"played": played} if trial.room else {})), log

    plain, inputs = closed_over(
        functools.partial(over_trials, lambda *args: measured(sample(trial, *args))), given, first
    )
    again, more = (
        (None, ())
        if refusal
        else closed_over(functools.partial(over_trials, replayed), given, first)
    )
    values = jax.custom_jvp(lambda inputs, more: plain(inputs))

    @values.defjvp
    def _(primals: Tree, tangents: Tree) -> tuple[Tree, Tree]:
        if again is None:
            raise ValueError(refusal)
        found = values(*primals)
        others = jax.tree.map(
            lambda x: (x.sum(0, keepdims=True) - x) / max(1, trials - 1), lax.stop_gradient(found)
        )

        def surrogate(more: Tree) -> Tree:
            statistics, logs = again(more)
            odds = jnp.exp(_change(logs))  # 1, with the derivatives of the path's probability

            def term(replayed: Array, value: Array, baseline: Array) -> Array:
                excess = _change(replayed) + lax.stop_gradient(value) - baseline
                return excess * odds.reshape(-1, *(1,) * (value.ndim - 1))

            return jax.tree.map(term, statistics, found, others)

        return found, jax.jvp(surrogate, primals[1:], tangents[1:])[1]

    return jax.tree.map(lambda x: x.mean(0), values(inputs, more))
