"""One trial as a pure function, for the caller's own jit and vmap."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import chex
import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jteamfp.engine.measures import by_name
from jteamfp.engine.meshes import bare, is_on_a_mesh, off_the_mesh, sealed
from jteamfp.engine.options import Record, RecordLike, Start, as_record, as_start
from jteamfp.engine.results import Rollout, as_rollout
from jteamfp.engine.trial import Trial, single_precision
from jteamfp.games.base import Game
from jteamfp.games.checks import MAX_STEPS, check_size, whole_number
from jteamfp.learning.episodic import Episodic
from jteamfp.learning.learners import check_learners
from jteamfp.learning.protocol import Learner
from jteamfp.learning.schedules import read_afresh
from jteamfp.numerics.pytree import Inputs, closed_over, is_traced
from jteamfp.numerics.random_stream import key_words
from jteamfp.seam.learners import as_learners
from jteamfp.seam.loop import Given, Opening, Played, split_key
from jteamfp.seam.registry import form_of

# What a user may pass as `learner`: one for all teams, or one for each.
LearnerLike: TypeAlias = Learner | Episodic | Sequence[Learner | Episodic]

_MAX_RECORDED = 2**29  # numbers in one rollout's record, which is 2 GB
_SHORT_BLOCKS = (8, 40, 200, 1000, 5000)  # a few lengths, so that short runs share compilations


class Prepared(NamedTuple):
    """The checked arguments of one trial. `given.keys` holds the two words of the trial's key."""

    trial: Trial
    given: Given
    start: Opening
    record: Record


class Ending(NamedTuple):
    """A finished trial.

    Attributes:
        beliefs: all teams' beliefs, end to end.
        records: what was recorded at the marks.
        actions: every step's actions, if they were recorded.
        measures: the variables of the user's measures, by their names.
    """

    beliefs: Array
    records: dict[str, Array]
    actions: Played
    measures: dict[str, Array]


# `guard(run, inputs)` returns `run(inputs)`, and decides what a derivative of that does.
Runner: TypeAlias = Callable[[chex.ArrayTree], Ending]
Guard: TypeAlias = Callable[[Runner, chex.ArrayTree], Ending]


def rollout(
    key: Array,
    game: Game,
    learner: LearnerLike,
    *,
    steps: int,
    start: Start | None = None,
    record: RecordLike = None,
) -> Rollout:
    """Run one trial. It is pure: jit it, and vmap it over keys, hyperparameters and games.

    Trial i of `simulate(seed=s)` is the rollout of `jax.random.fold_in(jax.random.key(s), i)`. The
    other arguments are those of `simulate`.

    Sampled actions have no useful derivative, so `jax.grad` through a rollout raises an error:
    differentiate `expectation` instead. A traced tau or delta that is out of range gives NaN.

    >>> run = jt.rollout(jax.random.key(0), jt.catalog.oneill(), jt.TeamFP(tau=0.1), steps=1000)
    >>> run.tng.shape, run.strategies[0].shape
    ((28,), (4,))
    """
    steps = whole_number(steps, "steps", 1, MAX_STEPS)
    trial, given, opening, record = prepare(key, game, learner, steps, start, record)
    ending = run_trial(trial, _refuse_derivative, given, opening, record.steps, jnp.int32(steps))
    return rollout_of(ending, record.steps, form_of(game).widths, steps)


def prepare(
    key: Array,
    game: Game,
    learner: LearnerLike,
    steps: int,
    start: Start | None,
    record: RecordLike,
) -> Prepared:
    """Check the arguments of one trial, and return them as its compiled program takes them."""
    form = form_of(game)
    learners = as_learners(game, learner)
    loops = form.loops(learners)
    record = as_record(record, steps)
    check_learners(loops.cpu.teams, learners, steps)
    opening = single_precision(as_start(game, start))
    _check_record_size(record, opening, steps * form.played_width)

    tables = single_precision(loops.cpu.tables(game))
    as_read = single_precision(read_afresh(tuple(learners)))
    given = Given(shared=loops.cpu.shared(), tables=tables, learners=as_read, keys=key_words(key))
    trial = Trial.of(loops, given, opening, record)

    # A run within one block has the same numbers with a shorter block, and draws less noise.
    for block in _SHORT_BLOCKS:
        if steps <= block < trial.block:
            trial = replace(trial, block=block)
    if record.actions:
        trial = trial.with_room(steps)
    return Prepared(trial, given, opening, record)


def _check_record_size(record: Record, opening: Opening, actions_played: int) -> None:
    per_mark = len(opening.beliefs)  # a gap for each team
    if record.beliefs:
        per_mark = sum(belief.size for belief in opening.beliefs)
    per_mark += 2 * len(record.measures or ())  # each one's value and its mean
    numbers = len(record.steps) * per_mark
    if record.actions:
        numbers += actions_played
    check_size(numbers, "the record", "record fewer steps", _MAX_RECORDED)


def rollout_of(ending: Ending, marks: ArrayLike, widths: Sequence[int], steps: int) -> Rollout:
    """Return a finished trial as a `Rollout`, without the spare rows of its last block."""
    actions = {name: rows[:steps] for name, rows in ending.actions.items()}
    return as_rollout(marks, widths, ending.beliefs, ending.records, actions, ending.measures)


def default_platform() -> str:
    """Return the platform of JAX's default device in this thread, such as "cpu"."""
    chosen = jax.config.jax_default_device  # type: ignore[attr-defined]
    if chosen is None:
        return jax.default_backend()
    return getattr(chosen, "platform", chosen)  # it is a device, or the name of a platform


def run_trial(
    trial: Trial, guard: Guard, given: Given, start: Opening, marks: ArrayLike, steps: ArrayLike
) -> Ending:
    """Run a whole trial. `guard` says what a derivative does with it.

    `trial` is a CPU's, and is widened if the default device is an accelerator. Under a trace the
    device isn't known yet, so both are traced, and the choice is made when the program is lowered.
    """
    arguments = (given, start, marks, steps)
    under_jit = is_traced(lax.iota(jnp.int32, 1))  # there, even this operation is traced
    if under_jit or is_traced(arguments):
        return _run((trial, trial.widened()), guard, *arguments)
    if default_platform() == "cpu":
        return _run((trial,), guard, *arguments)
    return _run((trial.widened(),), guard, *arguments)


@functools.partial(jax.jit, static_argnums=(0, 1))
def _run(trials: tuple[Trial, ...], guard: Guard, *arguments: chex.ArrayTree) -> Ending:
    """Run the one trial that is given; or of two, the first on a CPU and the second elsewhere."""
    runners = []
    constants = []
    for trial in trials:
        # What a schedule closes over becomes an input, since the caller may be batching it or
        # differentiating it.
        with off_the_mesh():
            runner, (closure, _) = closed_over(functools.partial(_play, trial), *bare(arguments))
        if trial.fused:
            # On a CPU a caller's vmap becomes a loop over trials, many times faster than lockstep.
            runner = jax.custom_batching.sequential_vmap(runner)
        runners.append(runner)
        constants.append(closure)

    def run_one(index: int, inputs: chex.ArrayTree) -> Ending:
        closures, leaves = inputs
        return runners[index](Inputs(constants=closures[index], arguments=leaves))

    def run(inputs: chex.ArrayTree) -> Ending:
        if len(trials) == 1:
            return run_one(0, inputs)
        on_a_cpu = functools.partial(run_one, 0)
        elsewhere = functools.partial(run_one, 1)
        return lax.platform_dependent(inputs, cpu=on_a_cpu, default=elsewhere)

    inputs = (constants, jax.tree.leaves(arguments))
    if is_on_a_mesh(inputs):
        return guard(functools.partial(sealed, run), inputs)
    return guard(run, inputs)


def _play(trial: Trial, given: Given, start: Opening, marks: Array, steps: Array) -> Ending:
    """Play a trial from its beginning to its end. If it went wrong, its records are NaN too."""
    given = given._replace(keys=split_key(given.keys, len(trial.loop.teams)))
    progress = trial.begin(given, start, marks)
    progress, actions = trial.advance(given, progress, marks, jnp.int32(0), steps)
    beliefs = trial.finish(given, progress)
    went_wrong = jnp.isnan(beliefs).any()
    records = {}
    for name, values in progress.records.items():
        records[name] = jnp.where(went_wrong, jnp.nan, values)

    measures = {}
    if trial.measures is not None:
        figures = {**progress.records, **progress.running}
        variables = by_name(trial.measures.names, trial.measures.with_targets, figures)
        for name, variable in variables.items():
            measures[name] = jnp.where(went_wrong, jnp.nan, variable)
    return Ending(beliefs, records, actions, measures)


def as_constant(run: Runner, inputs: chex.ArrayTree) -> Ending:
    """Return `run(inputs)`, with the derivative 0."""
    return run(lax.stop_gradient(inputs))


def _refuse_derivative(run: Runner, inputs: chex.ArrayTree) -> Ending:
    """Return `run(inputs)`, and raise an error if it is differentiated."""

    def refuse(primals: chex.ArrayTree, tangents: chex.ArrayTree) -> tuple[Ending, Ending]:
        raise ValueError(
            "a rollout can't be differentiated: its actions are sampled, so the derivative would "
            "miss how play responds; differentiate jt.expectation or jt.logit_equilibrium, or use "
            "jax.lax.stop_gradient"
        )

    guarded = jax.custom_jvp(run)
    guarded.defjvp(refuse)
    return guarded(inputs)
