"""The log probability of a path of play."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.engine.options import Start, as_start
from jteamfp.forms.tables.loop import TableLoop
from jteamfp.forms.tables.replay import log_chance
from jteamfp.games.base import Game
from jteamfp.games.checks import is_sequence
from jteamfp.games.strategies import check_game
from jteamfp.learning.learners import as_data, check_learners, rules_of
from jteamfp.numerics.indexing import spans, strides
from jteamfp.numerics.pytree import is_traced, namespace
from jteamfp.numerics.types import Numbers, Unchecked
from jteamfp.seam.learners import as_learners, known_long_runs
from jteamfp.seam.loop import Given


def log_likelihood(
    game: Game, learner: Unchecked, played: Unchecked, *, start: Start | None = None
) -> Array:
    """The log probability of a path of play: of all its steps after the first, given the first.

    It is differentiable in the learner and in the game, and works under jit and vmap. An impossible path gives -inf.
    It is for Team-FP, Independent Team-FP and stationary teams, in a `TeamGame` or a network small enough for one.

    Args:
        played: `[time, team]`, the joint actions from step 0 on, as in `ds["played"]`; `[time, agent]` in a network.
        start: for its `beliefs`, which matter unless the first step size is 1.

    >>> game = jt.catalog.oneill()
    >>> run = jt.rollout(jax.random.key(0), game, jt.TeamFP(tau=0.3), steps=1000, record=jt.Record(actions=True))
    >>> int(np.argmax([jt.log_likelihood(game, jt.TeamFP(tau=tau), run.played) for tau in (0.1, 0.3, 0.9)]))
    1
    """
    check_game(game)
    dense, learners = game._repeated("the likelihood of a path"), as_learners(game, learner)
    known_long_runs(
        dense, learners, "has no likelihood; use TeamFP, IndependentTeamFP or Stationary"
    )
    path, sound = _as_path(game, played)
    shape = TableLoop.of(dense, learners)
    check_learners(shape.teams, learners, len(path))
    given = Given(
        shape.shared(), shape.banks.tables(dense, jnp.result_type(float)), as_data(learners), None
    )
    beliefs = as_start(dense, start).beliefs
    return _log_likelihood(shape, given, namespace(beliefs).concatenate(beliefs), path, sound)


@functools.partial(jax.jit, static_argnums=0)
def _log_likelihood(
    shape: TableLoop, given: Given, beliefs: Array, path: Array, sound: Array
) -> Array:
    for rule in rules_of(given.learners):
        sound &= rule.is_sound(())
    return jnp.where(sound, log_chance(shape, given, beliefs, path[0], path, first=1), jnp.nan)


def _as_path(game: Game, played: Unchecked) -> tuple[Numbers, Numbers]:
    """`[time, team]`, and whether all its actions exist, which can't be checked under a trace."""
    counts = np.array(
        game.joint_sizes if game._joint else [n for team in game.actions for n in team]
    )
    form = f"[time, {'team' if game._joint else 'agent'}], with {len(counts)} columns"
    if "time" in getattr(played, "dims", ()):
        played = played.transpose("time", ...)
    try:
        path = namespace(played).asarray(played)
    except ValueError:
        raise ValueError(f"played must be a rectangular array {form}") from None
    if (
        not is_sequence(path)
        or path.shape[1:] != counts.shape
        or not len(path)
        or path.dtype.kind not in "iuf"
    ):
        raise ValueError(
            f"played has shape {path.shape}, but must be whole numbers {form}; for several paths, use vmap"
        )
    legal = (path >= 0) & (path < counts[None, :]) & (path == path.round())
    if not is_traced(path) and not legal.all():
        time, column = np.argwhere(~legal)[0]
        raise ValueError(
            f"played[{time}, {column}] is {path[time, column]}, but must be from 0 to {counts[column] - 1}"
        )
    path = path.astype(np.int32)
    if not game._joint:
        teams = zip(spans([len(team) for team in game.actions]), game.actions)
        path = namespace(path).stack(
            [path[:, own] @ np.array(strides(team)) for own, team in teams], 1
        )
    return path, legal.all()
