"""One trial as a pure function, for the caller's own jit and vmap."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array, lax

from jteamfp.engine.meshes import bare, off_the_mesh, sealed
from jteamfp.engine.options import Record, Start, as_record, as_start
from jteamfp.engine.trial import Trial, single
from jteamfp.games.base import Game
from jteamfp.games.checks import MAX_STEPS, check_size, whole_number
from jteamfp.games.strategies import check_game
from jteamfp.learning.learners import as_data, check_learners
from jteamfp.numerics.indexing import spans
from jteamfp.numerics.pytree import closed_over, is_traced
from jteamfp.numerics.random_stream import key_words
from jteamfp.numerics.types import Tree, Unchecked
from jteamfp.seam.learners import as_learners
from jteamfp.seam.loop import Given, Opening, split_key
from jteamfp.seam.registry import form_of


class _Unpacked(NamedTuple):
    steps: Array
    tng: Array
    team_tng: Array
    tng_lower: Array
    tng_upper: Array
    strategies: tuple[Array, ...]
    beliefs: tuple[Array, ...] | None
    payoffs: Array | None


class Rollout(_Unpacked):
    """One trial, as a named tuple of its first eight attributes. The paths have one entry for each of `steps`.

    Attributes:
        steps: the recorded steps.
        tng: the Team-Nash gap, summed over teams; NaN where a network's gap has only bounds.
        team_tng: `[step, team]`.
        tng_lower, tng_upper: bounds on `tng`; equal to it where it is exact.
        strategies: the final beliefs, one array a team.
        beliefs: the path of the beliefs, one array a team, if recorded.
        payoffs: `[step, team]`, if recorded.
        played: every step's joint actions, if recorded: `[time, team]`; `[time, stage, team]` in a Markov game; and in
            a network each agent's action, `[time, agent]`.
        visited: with those, a Markov game's states: `[time, stage]`.

    >>> jt.Rollout._fields[:3]
    ('steps', 'tng', 'team_tng')
    """

    played: Array | None = None
    visited: Array | None = None

    def _with(self, actions: Mapping[str, Array]) -> Self:
        vars(self).update(actions)
        return self

    def _replace(self, **changes: Tree) -> Self:  # type: ignore[override]
        actions = {name: changes.pop(name, value) for name, value in vars(self).items()}
        return super()._replace(**changes)._with(actions)


def _flatten(run: Rollout) -> tuple[list[tuple[Tree, Tree]], tuple[str, ...]]:
    extra = tuple(sorted(vars(run)))
    return [
        (jax.tree_util.GetAttrKey(name), getattr(run, name)) for name in (*run._fields, *extra)
    ], extra


jax.tree_util.register_pytree_with_keys(
    Rollout,
    _flatten,
    lambda extra, parts: Rollout(*[*parts][:8])._with(dict(zip(extra, [*parts][8:]))),
)


def prepare(
    key: Array, game: Game, learner: Unchecked, steps: int, start: Unchecked, record: Unchecked
) -> tuple[Trial, Given, Opening, Record]:
    """Check the arguments of one trial. `Given.keys` is the key's two words."""
    check_game(game)
    learners = as_learners(game, learner)
    loops = form_of(game).loops(learners)
    shape, record = loops.cpu, as_record(record, steps)
    check_learners(shape.teams, learners, steps)
    first = single(as_start(game, start))
    numbers = len(record.steps) * sum(
        belief.size if record.beliefs else 1 for belief in first.beliefs
    )
    check_size(
        numbers + record.actions * steps * game._played_width,
        "the record",
        "record fewer steps",
        2**29,
    )
    given = Given(
        shape.shared(), single(shape.tables(game)), single(as_data(learners)), key_words(key)
    )
    trial = Trial.of(loops, given, first, record)
    # A run within one block has the same numbers with a shorter one, and draws less noise.
    trial = replace(
        trial,
        block=min([trial.block, *(size for size in (8, 40, 200, 1000, 5000) if size >= steps)]),
    )
    return trial.with_room(steps * record.actions), given, first, record


def rollout(
    key: Array,
    game: Game,
    learner: Unchecked,
    *,
    steps: int,
    start: Start | None = None,
    record: Unchecked = None,
) -> Rollout:
    """Run one trial. It is pure: jit it, and vmap it over keys, hyperparameters and games.

    Trial i of `simulate(seed=s)` is the rollout of `jax.random.fold_in(jax.random.key(s), i)`. The other
    arguments are those of `simulate`. Sampled actions have no useful derivative, so `jax.grad` through a
    rollout raises an error: differentiate `expectation` instead. A traced tau or delta that is out of range gives NaN.

    >>> run = jt.rollout(jax.random.key(0), jt.catalog.oneill(), jt.TeamFP(tau=0.1), steps=1000)
    >>> run.tng.shape, run.strategies[0].shape
    ((28,), (4,))
    """
    steps = whole_number(steps, "steps", 1, MAX_STEPS)
    trial, given, first, record = prepare(key, game, learner, steps, start, record)
    final, records, actions = run_trial(
        trial, _refused, given, first, record.steps, jnp.int32(steps)
    )
    return as_rollout(record.steps, game._widths, final, records)._with(
        {k: v[:steps] for k, v in actions.items()}
    )


def as_rollout(
    marks: Tree, widths: Sequence[int], final: Array, records: Mapping[str, Array]
) -> Rollout:
    """A trial's arrays under their public names."""

    def by_team(beliefs: Array) -> tuple[Array, ...]:
        return tuple(beliefs[..., span] for span in spans(widths))

    gaps, path = records["team_tng"], by_team(records["beliefs"]) if "beliefs" in records else None
    lower, upper = (records.get(f"team_tng_{side}", gaps).sum(-1) for side in ("lower", "upper"))
    return Rollout(
        jnp.asarray(marks),
        gaps.sum(-1),
        gaps,
        lower,
        upper,
        by_team(final),
        path,
        records.get("payoff"),
    )


def default_platform() -> str:
    """The platform of JAX's default device in this thread."""
    chosen = jax.config.jax_default_device  # type: ignore[attr-defined]
    return jax.default_backend() if chosen is None else getattr(chosen, "platform", chosen)


def run_trial(
    trial: Trial, guard: Callable[..., Tree], *args: Tree
) -> tuple[Array, dict[str, Array], dict[str, Array]]:
    """The final beliefs, the records and the actions. `guard` says what a derivative does with them.

    `trial` is a CPU's. It is widened for an accelerator: under a trace, wherever the program is lowered for one.
    """
    if is_traced(
        (args, lax.iota(jnp.int32, 1))
    ):  # under jit, even an operation on no argument is traced
        return _run((trial, trial.widened()), guard, *args)
    return _run((trial if default_platform() == "cpu" else trial.widened(),), guard, *args)


@functools.partial(jax.jit, static_argnums=(0, 1))
def _run(trials: tuple[Trial, ...], guard: Callable[..., Tree], *args: Tree) -> Tree:
    """Run the one trial given; or of two, the first on a CPU and the second elsewhere."""
    with off_the_mesh():
        # What a schedule closes over becomes an argument, since the caller may be batching or differentiating it.
        pure, closures = zip(
            *(closed_over(functools.partial(_play, trial), *bare(args)) for trial in trials)
        )

    def branch(i: int) -> Callable[[Tree], Tree]:
        # On a CPU, a caller's vmap becomes a loop over trials, which is many times faster than lockstep.
        run = jax.custom_batching.sequential_vmap(pure[i]) if trials[i].fused else pure[i]
        return lambda inputs: run((inputs[0][i], inputs[1]))

    def either(inputs: Tree) -> Tree:
        return lax.platform_dependent(inputs, cpu=branch(0), default=branch(1))

    function = either if len(trials) > 1 else branch(0)
    inputs = [closure for closure, _ in closures], jax.tree.leaves(args)
    on_a_mesh = not all(jax.typeof(leaf).sharding.mesh.empty for leaf in jax.tree.leaves(inputs))
    return guard(functools.partial(sealed, function) if on_a_mesh else function, inputs)


def _play(trial: Trial, given: Given, start: Opening, marks: Array, steps: Array) -> Tree:
    given = given._replace(keys=split_key(given.keys, len(trial.shape.teams)))
    progress, actions = trial.advance(
        given, trial.begin(given, start, marks), marks, jnp.int32(0), steps
    )
    final = trial.finish(given, progress)
    return (
        final,
        jax.tree.map(lambda x: jnp.where(jnp.isnan(final).any(), jnp.nan, x), progress.records),
        actions,
    )


def as_constant(function: Callable[..., Tree], inputs: Tree) -> Tree:
    """The guard under which a trial's derivative is 0."""
    return function(lax.stop_gradient(inputs))


def _refused(function: Callable[..., Tree], inputs: Tree) -> Tree:
    def refuse(primals: Tree, tangents: Tree) -> Tree:
        raise ValueError(
            "a rollout can't be differentiated: its actions are sampled, so the derivative would miss how play "
            "responds; differentiate jt.expectation or jt.logit_equilibrium, or use jax.lax.stop_gradient"
        )

    guarded = jax.custom_jvp(function)
    guarded.defjvp(refuse)
    return guarded(inputs)
