"""Exact answers in a Markov game, stage by stage from the last."""

import functools
import math
from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.forms.markov import matrix_games
from jteamfp.forms.markov.game import MarkovGame, against_others
from jteamfp.forms.markov.induction import Model, evaluate
from jteamfp.forms.tables.answers import check_newton_size, coldest, newton_work
from jteamfp.games.magnitudes import centred
from jteamfp.learning.long_run import LongRun
from jteamfp.numerics.joining import stacked
from jteamfp.numerics.newton import Guess, Player, fixed_point
from jteamfp.numerics.progress import stages_backward
from jteamfp.numerics.pytree import in_float64, is_traced, precisely
from jteamfp.numerics.types import Index, Numbers, Tree

_CHUNK = (
    2**16
)  # numbers that Newton's method works on at once, over the states that it takes together


def score(game: MarkovGame, strategies: Sequence[Numbers]) -> tuple[Numbers, Numbers, Numbers]:
    """Each team's lower and upper bound on its gap, which are equal, and its value."""
    return precisely(_score, game, strategies)


def _score(game: MarkovGame, strategies: Sequence[Numbers]) -> tuple[Array, Array, Array]:
    result = evaluate(Model.of(game), strategies)
    return result.gaps, result.gaps, result.values


def payoffs(game: MarkovGame, strategies: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Each team's Q against the others' strategies, up to a constant, for a batch of profiles."""
    with in_float64():
        return [
            np.asarray(q) for q in jax.vmap(evaluate, (None, 0))(Model.of(game), strategies).payoffs
        ]


def rest_point(
    game: MarkovGame, chains: Sequence[LongRun], guess: Guess | None = None
) -> tuple[Sequence[Array], Array]:
    """Strategies at which each team plays the long-run law of its chain in every stage game. It takes no guess."""
    check_newton_size(game.joint_sizes, chains)
    model = Model.of(game)
    if is_traced((game, chains)):
        return _rest_point(chains, model)
    # The same stages in a loop on the host, which can show progress and be interrupted.
    chains, model = jax.tree.map(jnp.asarray, (chains, model))
    values, found = _final_values(model), []
    with stages_backward(game.horizon) as stages:
        for stage in stages:
            values, limit = _stage_limit(chains, model, values, stage)
            found.append(jax.tree.map(np.asarray, limit))
    strategies, residuals = jax.tree.map(lambda *parts: jnp.asarray(np.stack(parts[::-1])), *found)
    return strategies, residuals.max()


@jax.jit
def _rest_point(chains: Sequence[LongRun], model: Model) -> tuple[Sequence[Array], Array]:
    stage, stages = (
        functools.partial(_stage_limit, chains, model),
        jnp.arange(chains[0].team.stage_shape[0]),
    )
    _, (strategies, residuals) = lax.scan(stage, _final_values(model), stages, reverse=True)
    return strategies, residuals.max()


def _final_values(model: Model) -> Array:
    """`[state, team]`: nothing is earned after the last stage."""
    teams, states = model.rewards.shape[:2]
    return jnp.zeros((states, teams), model.rewards.dtype)


@jax.jit
def _stage_limit(
    chains: Sequence[LongRun], model: Model, later: Array, stage: Index
) -> tuple[Array, Tree]:
    """From the next stage's values `[state, team]`: this stage's, and its strategies and each state's residual."""

    def cell_limit(q: Array, cell: Array) -> tuple[list[Array], Array, Array]:
        regrets = stacked([centred(q[m], m) for m in range(len(chains))])

        def earned(strategies: Sequence[Array], q: Array = regrets) -> list[Array]:
            return [against_others(q[m], m, strategies) for m in range(len(chains))]

        players = [
            Player(functools.partial(chain.law, cell=cell), chain.team.size) for chain in chains
        ]
        strategies, residual = fixed_point(earned, players, jnp.ptp(regrets), coldest(chains))
        return (
            strategies,
            residual,
            stacked([(x * p).sum() for x, p in zip(earned(strategies, q), strategies)]),
        )

    q, states = (
        jnp.stack([model.back_up(m, later[:, m]) for m in range(len(chains))], 1),
        len(later),
    )
    together = max(1, _CHUNK // newton_work(q.shape[2:], chains))
    strategies, residuals, values = _in_chunks(
        cell_limit, together, q, stage * states + jnp.arange(states)
    )
    return values, (tuple(strategies), residuals)


def _in_chunks(function: Callable[..., Tree], most: int, *arrays: Array) -> Tree:
    """`vmap`, over at most so many rows at once. The last row fills up the last chunk, so that one program serves."""
    count = len(arrays[0])
    if count <= most:
        return jax.vmap(function)(*arrays)
    chunks = math.ceil(count / most)
    rows = jnp.minimum(jnp.arange(chunks * math.ceil(count / chunks)), count - 1).reshape(
        chunks, -1
    )
    found = lax.map(lambda chunk: jax.vmap(function)(*chunk), [array[rows] for array in arrays])
    return jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:])[:count], found)


def equilibrium(game: MarkovGame) -> list[np.ndarray]:
    """A Team-Nash equilibrium of a zero-sum game of at most two teams."""
    sizes, states = game.joint_sizes, len(game.state_names)
    if len(sizes) > 2:
        raise ValueError(
            "solve takes a Markov game of two teams at most, since with more its Q tables aren't pairwise; "
            "use logit_equilibrium (or --tau)"
        )
    model, values = Model.of(game), np.zeros(states)
    strategies = [np.zeros((game.horizon, states, size)) for size in sizes]
    with stages_backward(game.horizon) as stages:
        for stage in stages:
            q = np.asarray(model.back_up(0, values)).reshape(
                states, sizes[0], -1
            )  # a lone team faces one column
            found = matrix_games.equilibria(q)
            values = matrix_games.expected(q, *found)
            for strategy, one in zip(strategies, found):
                strategy[stage] = one
    return strategies
