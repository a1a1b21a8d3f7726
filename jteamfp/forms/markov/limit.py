"""Where learning rests in a Markov game: each stage game's rest point, from the last stage back.

A stage game is a repeated game whose tables are the teams' Q. So each team has one-hot features
there, and is the same player of Newton's search as in a `TeamGame`.
"""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.forms.markov.game import MarkovGame, against_others
from jteamfp.forms.markov.induction import Model
from jteamfp.forms.markov.stage_rewards import with_stand_ins
from jteamfp.forms.tables.features import OneHot
from jteamfp.games.magnitudes import centred
from jteamfp.learning.long_run import LongRun, responds
from jteamfp.numerics.indexing import ceil_divide
from jteamfp.numerics.joining import stacked
from jteamfp.numerics.newton import Player, fixed_point
from jteamfp.numerics.progress import stages_backward
from jteamfp.numerics.pytree import is_traced
from jteamfp.numerics.types import AnyArray, Integer
from jteamfp.seam import rest_points
from jteamfp.seam.rest_points import check_newton_size, coldest, newton_work, player_of

Result = TypeVar("Result")

# How many numbers Newton's method works on at once, over the states that it takes together.
_CHUNK = 2**16


class _StageGame(NamedTuple):
    """One stage game, or with a first axis all those of a stage.

    Attributes:
        q: `[team, a_0, ..., a_last]`.
        number: `stage * states + state`.
        allowed: `[joint action]` for each team; None if nothing is forbidden.
    """

    q: Array
    number: Array
    allowed: Sequence[AnyArray] | None


class Rest(NamedTuple):
    """Each team's strategy at a rest point, and the error left in them."""

    strategies: tuple[Array, ...]
    residual: Array


def rest_point(game: MarkovGame, chains: Sequence[LongRun]) -> tuple[Sequence[Array], Array]:
    """Return strategies at which each team plays its chain's long-run law in every stage game.

    The largest residual of any stage game comes with them. Where a stage game may have several
    rest points, it takes that of its principal branch.
    """
    check_newton_size(game.joint_sizes, chains)
    model = Model.of(game)
    may_bend = _may_bend(game, chains)
    if is_traced((game, chains)):
        return _in_one_program(chains, model, may_bend)
    return _stage_by_stage(chains, model, may_bend)


@functools.partial(jax.jit, static_argnames="may_bend")
def _in_one_program(
    chains: Sequence[LongRun], model: Model, may_bend: bool
) -> tuple[Sequence[Array], Array]:
    horizon, _ = chains[0].team.stage_shape
    one_stage = functools.partial(rest_of_stage, chains, model, may_bend=may_bend)
    _, rest = lax.scan(one_stage, _final_values(model), jnp.arange(horizon), reverse=True)
    return rest.strategies, rest.residual.max()


def _stage_by_stage(
    chains: Sequence[LongRun], model: Model, may_bend: bool
) -> tuple[Sequence[Array], Array]:
    """Return the same from a loop on the host, which can show progress and be interrupted."""
    horizon, _ = chains[0].team.stage_shape
    chains, model = jax.tree.map(jnp.asarray, (chains, model))
    values: AnyArray = _final_values(model)
    from_the_last = []
    with stages_backward(horizon) as stages:
        for stage in stages:
            values, rest = rest_of_stage(chains, model, values, stage, may_bend)
            from_the_last.append(jax.tree.map(np.asarray, rest))

    def along_stages(*parts: np.ndarray) -> Array:
        return jnp.asarray(np.stack(parts))

    by_stage = [rest.strategies for rest in reversed(from_the_last)]
    largest_residual = np.max([rest.residual for rest in from_the_last])
    return jax.tree.map(along_stages, *by_stage), jnp.asarray(largest_residual)


def _may_bend(game: MarkovGame, chains: Sequence[LongRun]) -> bool:
    """Return False if every stage game is known to have one rest point."""
    if sum(map(responds, chains)) < 2:
        return False
    return is_traced(game) or len(chains) > 2 or not game.zero_sum


def _final_values(model: Model) -> np.ndarray:
    """Return `[state, team]` of zeros: nothing is earned after the last stage."""
    teams, states = model.rewards.shape[:2]
    return np.zeros((states, teams), model.rewards.dtype)


@functools.partial(jax.jit, static_argnames="may_bend")
def rest_of_stage(
    chains: Sequence[LongRun],
    model: Model,
    next_values: Array,
    stage: Integer,
    may_bend: bool = False,
) -> tuple[Array, Rest]:
    """Return a stage's values `[state, team]`, given the next stage's, and each state's rest."""
    states = len(next_values)
    tables = [model.back_up(team, next_values[:, team]) for team in range(len(chains))]
    q = jnp.stack(tables, 1)
    if model.allowed is not None:
        # A forbidden action has its own transitions, which may lead to values of any size.
        by_team = with_stand_ins(q.swapaxes(0, 1), model.allowed)
        q = jnp.swapaxes(by_team, 0, 1)
    stage_games = _StageGame(q=q, number=stage * states + jnp.arange(states), allowed=model.allowed)

    together = max(1, _CHUNK // newton_work(q.shape[2:], chains))
    rest_of_one = functools.partial(_rest_of_stage_game, chains, may_bend)
    return _in_chunks(rest_of_one, together, stage_games)


def _rest_of_stage_game(
    chains: Sequence[LongRun], may_bend: bool, stage_game: _StageGame
) -> tuple[Array, Rest]:
    """Return `[team]`: the values of one stage game at its rest point; and that point."""
    teams = range(len(chains))

    def payoffs(q: Array, strategies: Sequence[AnyArray]) -> list[Array]:
        return [jnp.asarray(against_others(q[team], team, strategies)) for team in teams]

    centred_q = stacked([centred(stage_game.q[team], team) for team in teams])
    masks = [None] * len(chains) if stage_game.allowed is None else stage_game.allowed
    features = [OneHot(chain.team, mask) for chain, mask in zip(chains, masks)]
    players = [_player(team, chain, stage_game) for team, chain in zip(features, chains)]

    is_by_arc_length: bool | AnyArray = False
    if may_bend:  # Q is not centred here, since its rounding goes with its whole size
        uncentred = functools.partial(payoffs, stage_game.q)
        is_by_arc_length = rest_points.may_bend(uncentred, features, chains)
    strategies, residual = fixed_point(
        functools.partial(payoffs, centred_q),
        players,
        jnp.ptp(centred_q),
        coldest(chains),
        may_bend=is_by_arc_length,
    )

    earned = zip(payoffs(stage_game.q, strategies), strategies)
    values = stacked([(team_payoffs * strategy).sum() for team_payoffs, strategy in earned])
    return values, Rest(tuple(strategies), residual)


def _player(features: OneHot, chain: LongRun, stage_game: _StageGame) -> Player:
    """Return a team as a player of the search in one stage game."""

    def law(payoffs: Array) -> Array:
        # A stationary team's strategy may differ from one stage game to another.
        return chain.law(features.masked(payoffs), stage_game.number)

    return player_of(features, chain)._replace(law=law)


def _in_chunks(
    function: Callable[[_StageGame], Result], most: int, stage_games: _StageGame
) -> Result:
    """Return `vmap(function)(stage_games)`, worked out for at most so many at once."""
    count = len(stage_games.number)
    if count <= most:
        return jax.vmap(function)(stage_games)
    chunks = ceil_divide(count, most)
    # The last stage game fills up the last chunk, so that one program serves them all.
    rows = jnp.arange(chunks * ceil_divide(count, chunks))
    rows = jnp.minimum(rows, count - 1).reshape(chunks, -1)
    chunked = jax.tree.map(lambda array: array[rows], stage_games)

    def joined(by_chunk: Array) -> Array:
        return by_chunk.reshape(-1, *by_chunk.shape[2:])[:count]

    return jax.tree.map(joined, lax.map(jax.vmap(function), chunked))
