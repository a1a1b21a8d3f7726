"""The mean of a statistic of a finite run, with an unbiased derivative.

The derivative is the score-function estimate. With f a trial's statistic and p the probability of
its path of play,

    d E[f] = E[df + (f - baseline) * d log p].

Both derivatives on the right hold the path fixed, so they come from a replay of that path. A
trial's baseline is the mean of the other trials, which lowers the variance and adds no bias.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import chex
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.engine.options import RecordLike, Start
from jteamfp.engine.results import Rollout, as_rollout
from jteamfp.engine.rollout import (
    LearnerLike,
    as_constant,
    default_platform,
    prepare,
    rollout_of,
    run_trial,
)
from jteamfp.engine.trial import Trial
from jteamfp.games.base import Game
from jteamfp.games.checks import MAX_STEPS, whole_number
from jteamfp.learning.learners import long_runs_of, rules_of
from jteamfp.learning.schedules import read_now
from jteamfp.numerics.indexing import ceil_divide
from jteamfp.numerics.pytree import closed_over
from jteamfp.numerics.random_stream import threefry
from jteamfp.seam.form import Form
from jteamfp.seam.loop import Given, Opening, Replay, split_key
from jteamfp.seam.registry import form_of

Statistic: TypeAlias = Callable[[Rollout], chex.ArrayTree]

_MAX_TRIALS = 2**27
_MAX_REPLAYED = 2**22  # steps of a path that a derivative goes over again
_MAX_BATCH = 4096  # trials that run under one vmap
# The numbers that the trials of one batch work on: what fits a CPU's cache, or a GPU's memory.
_BATCH_NUMBERS_ON_A_CPU = 2**22
_BATCH_NUMBERS_ELSEWHERE = 2**28


def expectation(
    key: Array,
    game: Game,
    learner: LearnerLike,
    *,
    steps: int,
    trials: int = 4096,
    statistic: Statistic | None = None,
    start: Start | None = None,
    record: RecordLike = None,
) -> Any:
    """Return the mean of `statistic(rollout)` over `trials` trials; by default, of the final gap.

    The statistic may be any pytree of arrays, and the mean has the same structure. It works under
    jit and vmap, and trial i is the rollout of `jax.random.fold_in(key, i)`.

    Its derivative is an unbiased estimate of the true mean's, in tau, delta, a schedule's fields,
    the step size, the payoffs and whatever the statistic closes over. Each trial adds the
    derivative of its statistic along its own path. It also adds that of the path's
    `log_likelihood`, times how far its statistic is from the other trials' mean. The variance grows
    with the steps.

    The derivative is for Team-FP, Independent Team-FP and stationary teams, in a `TeamGame` or a
    `FeatureGame`. Others have only the mean.

    >>> def gap(tau):
    ...     game, rule = jt.catalog.oneill(), jt.TeamFP(tau=tau)
    ...     return jt.expectation(jax.random.key(0), game, rule, steps=100, trials=500)
    >>> bool(jax.grad(gap)(1.0) > 0)
    True
    """
    steps = whole_number(steps, "steps", 1, MAX_STEPS)
    trials = whole_number(trials, "trials", 1, _MAX_TRIALS)
    if statistic is None and record is None:
        record = 1  # the last step is all that the final gap needs
    if statistic is not None and not callable(statistic):
        raise ValueError(
            "statistic must be a function of a rollout, such as lambda run: run.tng[-1]"
        )
    trial, given, opening, record = prepare(key, game, learner, steps, start, record)

    form = form_of(game)
    refusal = _why_no_derivative(form, trial, given, steps)
    trial_set = _TrialSet(
        trial=trial,
        count=trials,
        steps=steps,
        marks=tuple(record.steps.tolist()),
        widths=tuple(form.widths),
        replay=None if refusal else form.replay(),
    )
    if statistic is None:
        return _mean(trial_set, _final_gap, refusal, given, opening)
    run = _sample.eval_shape(trial_set, given, opening)
    return _mean(trial_set, read_now(statistic, run), refusal, given, opening)


def _final_gap(run: Rollout) -> Array:
    return run.tng[-1]


def _why_no_derivative(form: Form, trial: Trial, given: Given, steps: int) -> str | None:
    """Return the error that a derivative raises, or None if there is a derivative."""
    mend = "take differences between paired runs, which share a key"
    if form.replay() is None:
        name = type(form.game).__name__
        return (
            f"expectation has no derivative in this {name}, only in a TeamGame, or in a "
            f"FeatureGame whose teams have under 2^31 joint actions; {mend}"
        )
    chains = long_runs_of(form.teams, given.learners)
    for rule, chain in zip(rules_of(given.learners), chains):
        if chain is None:
            return (
                f"expectation has no derivative for {rule.name}, whose paths have no known "
                f"likelihood; {mend}"
            )
    if trial.measures is not None and trial.measures.reads_traced_values:
        return (
            "expectation has no derivative if a measure reads a traced value; record actions=True, "
            "and work the measure out in the statistic"
        )
    if steps > _MAX_REPLAYED:
        return f"expectation has a derivative for at most {_MAX_REPLAYED:,} steps; {mend}"
    return None


@dataclass(frozen=True)
class _TrialSet:
    """The trials that a mean is taken over, by all that shapes their compiled program.

    Attributes:
        count: how many there are.
        marks: the recorded steps.
        widths: the length of each team's part of the beliefs.
        replay: what goes over a path again; None if there is no derivative.
    """

    trial: Trial
    count: int
    steps: int
    marks: tuple[int, ...]
    widths: tuple[int, ...]
    replay: Replay | None

    def sample(self, given: Given, start: Opening, with_actions: bool = False) -> Rollout:
        """Run one trial. The result has the derivative 0."""
        trial = self.trial.with_room(self.steps) if with_actions else self.trial
        marks = np.array(self.marks, np.int32)
        ending = run_trial(trial, as_constant, given, start, marks, np.int32(self.steps))
        return rollout_of(ending, marks, self.widths, self.steps)

    def replayed(self, given: Given, start: Opening) -> tuple[Rollout, Array]:
        """Run one trial, and return it with its log likelihood, both differentiable on its path."""
        replay = self.replay
        sampled = self.sample(given, start, with_actions=True)
        played = sampled.played
        assert replay is not None and played is not None

        keys = split_key(given.keys, len(replay.teams))
        before = replay.first_actions(given._replace(keys=keys), start)
        beliefs = replay.first_beliefs(given, start)
        log = replay.log_chance(given, beliefs, before, played, first=0)

        # One more score, at the path's end, gives the final beliefs.
        scores = replay.scores(given, beliefs, played, np.array([*self.marks, self.steps]))
        records = {name: values[:-1] for name, values in self.trial.records_of(scores).items()}
        actions = {"played": played} if self.trial.room else {}
        marks = np.array(self.marks, np.int32)
        final = scores.beliefs[-1]
        return as_rollout(marks, self.widths, final, records, actions, sampled.measures), log

    def map(
        self, function: Callable[[Given, Opening], chex.ArrayTree], given: Given, start: Opening
    ) -> chex.ArrayTree:
        """Return `function` at each trial's key, with a first axis of trials on every leaf."""

        def of_key(key: Array) -> chex.ArrayTree:
            return function(given._replace(keys=key), start)

        # A derivative works each batch out again, so that its memory doesn't grow with the trials.
        @jax.checkpoint
        def of_batch(numbers: Array) -> chex.ArrayTree:
            words = threefry(given.keys, jnp.zeros_like(numbers), numbers)  # as `fold_in` does
            return jax.vmap(of_key)(jnp.stack(words, -1))

        def by_trial(by_batch: Array) -> Array:
            return by_batch.reshape(-1, *by_batch.shape[2:])[: self.count]

        return jax.tree.map(by_trial, lax.map(of_batch, self._batches(given, start)))

    def _batches(self, given: Given, start: Opening) -> np.ndarray:
        """Return `[batch, place]`: the trials' numbers, with spare ones to fill the last batch."""
        belief_size = sum(belief.size for belief in start.beliefs)
        per_trial = (len(self.marks) + 1) * belief_size + self.trial.room
        if self.replay is not None:
            per_trial += self.replay.working_numbers(given, self.steps)
        if default_platform() == "cpu":
            budget = _BATCH_NUMBERS_ON_A_CPU
        else:
            budget = _BATCH_NUMBERS_ELSEWHERE
        widest = max(1, min(_MAX_BATCH, budget // per_trial))
        batches = ceil_divide(self.count, widest)
        width = ceil_divide(self.count, batches)
        return np.arange(batches * width, dtype=np.uint32).reshape(batches, width)


@functools.partial(jax.jit, static_argnums=0)
def _sample(trials: _TrialSet, given: Given, start: Opening) -> Rollout:
    """Run one trial. It is jitted only so that JAX remembers the shapes of its result."""
    return trials.sample(given, start)


@functools.partial(jax.jit, static_argnums=(0, 1, 2))
def _mean(
    trials: _TrialSet, statistic: Statistic, refusal: str | None, given: Given, start: Opening
) -> chex.ArrayTree:
    """Return the mean of the statistic, with the derivative that the module's docstring gives."""

    def measure(run: Rollout) -> chex.ArrayTree:
        return jax.tree.map(_as_float, statistic(run))

    def sampled(given: Given, start: Opening) -> chex.ArrayTree:
        return measure(trials.sample(given, start))

    def replayed(given: Given, start: Opening) -> tuple[chex.ArrayTree, Array]:
        run, log = trials.replayed(given, start)
        return measure(run), log

    # A custom derivative sees only arguments, so all that these close over becomes one.
    sample_all, sample_inputs = closed_over(functools.partial(trials.map, sampled), given, start)
    replay_inputs: chex.ArrayTree = ()
    if refusal is None:
        replay_each = functools.partial(trials.map, replayed)
        replay_all, replay_inputs = closed_over(replay_each, given, start)

    @jax.custom_jvp
    def statistics(sample_inputs: chex.ArrayTree, replay_inputs: chex.ArrayTree) -> chex.ArrayTree:
        return sample_all(sample_inputs)

    @statistics.defjvp
    def statistics_jvp(
        primals: tuple[chex.ArrayTree, ...], tangents: tuple[chex.ArrayTree, ...]
    ) -> tuple[chex.ArrayTree, chex.ArrayTree]:
        if refusal is not None:
            raise ValueError(refusal)
        values = statistics(*primals)
        _, inputs = primals
        _, input_tangents = tangents

        def surrogate(inputs: chex.ArrayTree) -> chex.ArrayTree:
            along_paths, logs = replay_all(inputs)
            return jax.tree.map(functools.partial(_surrogate, logs), along_paths, values)

        _, value_tangents = jax.jvp(surrogate, (inputs,), (input_tangents,))
        return values, value_tangents

    by_trial = statistics(sample_inputs, replay_inputs)
    return jax.tree.map(functools.partial(jnp.mean, axis=0), by_trial)


def _as_float(value: Array) -> Array:
    return jnp.asarray(value, jnp.result_type(value, jnp.float32))


def _surrogate(logs: Array, along_paths: Array, values: Array) -> Array:
    """Return `[trial, ...]`: terms whose derivatives, of any order, are those of the estimate.

    Args:
        logs: `[trial]`: the log likelihood of each path.
        along_paths: the statistic, as the replay of each path gives it.
        values: the statistic, as it was sampled.
    """
    values = lax.stop_gradient(values)
    others = max(1, len(values) - 1)
    baselines = (values.sum(0, keepdims=True) - values) / others
    excess = _change_in(along_paths) + values - baselines
    likelihood_ratios = jnp.exp(_change_in(logs))  # 1, with the derivatives of p over its value
    return excess * jnp.expand_dims(likelihood_ratios, range(1, values.ndim))


@jax.custom_jvp
def _change_in(x: Array) -> Array:
    """Return 0, with the derivatives of `x`. Unlike `x - stop_gradient(x)`, it needs no `x`."""
    return jnp.zeros_like(x)


@_change_in.defjvp
def _change_in_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    return _change_in(*primals), tangents[0]
