"""Exact answers in a repeated game with tables."""

import functools
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.forms.tables import equilibrium as lp
from jteamfp.forms.tables.factored import LowRank, Table, spread
from jteamfp.forms.tables.game import TeamGame
from jteamfp.games.checks import check_size
from jteamfp.games.magnitudes import shortfall
from jteamfp.learning.long_run import LongRun
from jteamfp.numerics.joining import end_to_end, largest, stacked, times
from jteamfp.numerics.newton import MAX_UNKNOWNS, Guess, Player, fixed_point
from jteamfp.numerics.pytree import is_traced, namespace
from jteamfp.numerics.types import Numbers, Scalar


def score(game: TeamGame, strategies: Sequence[Numbers]) -> tuple[Numbers, Numbers, Numbers]:
    """Each team's lower and upper bound on its gap, which are equal, and its value."""
    traced = is_traced((game, strategies))
    stack, earned = (
        (stacked, _traced_payoffs)
        if traced
        else (namespace(game, strategies).stack, TeamGame._payoffs)
    )
    gaps = stack([shortfall(q, p) for q, p in zip(earned(game._centred(), strategies), strategies)])
    return gaps, gaps, stack([(q * p).sum() for q, p in zip(earned(game, strategies), strategies)])


def _traced_payoffs(game: TeamGame, strategies: Sequence[Numbers]) -> list[Numbers]:
    """`game._payoffs` of one profile, in products that are safe to compile for a GPU."""
    found = [jnp.zeros_like(strategy) for strategy in strategies]
    for key, table in game.potentials.items():
        found[key[0]] += (
            times(_features(table), _weights(key, table, strategies)) if key[1:] else table
        )
    return found


def _features(table: Table) -> Numbers:
    """`[joint action, feature]`. What a table pays is these, times their `_weights`."""
    return table.left if isinstance(table, LowRank) else table.reshape(len(table), -1)


def _weights(key: tuple[int, ...], table: Table, strategies: Sequence[Array]) -> Array:
    if len(key) == 1:
        return jnp.ones(1)
    return (
        times(table.right.T, strategies[key[1]])
        if isinstance(table, LowRank)
        else strategies[key[1]]
    )


def payoffs(game: TeamGame, strategies: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Each team's expected potential for each joint action, up to a constant, for a batch of profiles."""
    return game._centred()._payoffs(strategies)


def equilibrium(game: TeamGame) -> list[np.ndarray]:
    """A Team-Nash equilibrium of a zero-sum game."""
    return lp.equilibrium(game.joint_sizes, game.potentials)


def rest_point(
    game: TeamGame, chains: Sequence[LongRun], guess: Guess | None = None
) -> tuple[Sequence[Array], Array]:
    """Strategies at which each team plays the long-run law of its chain, and the residual."""
    check_searchable(game, chains)
    return _rest_point(game._centred(), chains, guess or Guess(game._uniform(), False))


def check_searchable(game: TeamGame, chains: Sequence[LongRun]) -> None:
    """Refuse a game whose rest point is too large to search for."""
    check_newton_size(
        [_unknowns(game, m) for m in range(len(chains))] if game._ranks else game.joint_sizes,
        chains,
    )


def _unknowns(game: TeamGame, team: int) -> int:
    """A team's features, if it has a factored table and they are fewer; otherwise its joint actions."""
    sizes, ranks = game.joint_sizes, [(key, rank) for key, rank in game._ranks if key[0] == team]
    features = sum(rank or (sizes[key[1]] if key[1:] else 1) for key, rank in ranks)
    return min(features, sizes[team]) if any(rank for _, rank in ranks) else sizes[team]


@jax.jit
def _rest_point(
    game: TeamGame, chains: Sequence[LongRun], guess: Guess
) -> tuple[Sequence[Array], Array]:
    players, own = (
        [],
        [{key: t for key, t in game.potentials.items() if key[0] == m} for m in range(len(chains))],
    )
    for m, chain in enumerate(chains):
        count, basis = _unknowns(game, m), None
        if count < chain.team.size:
            basis = end_to_end([_features(table).T for table in own[m].values()]).T
        players.append(Player(chain.law, count, basis, chain.team.log_multiplicity))

    def unknowns(strategies: Sequence[Array]) -> list[Array]:
        return [
            q
            if one.basis is None
            else end_to_end([_weights(*item, strategies) for item in tables.items()])
            for one, tables, q in zip(players, own, _traced_payoffs(game, strategies))
        ]

    widest = largest([jnp.zeros(()), *map(spread, game.potentials.values())])
    return fixed_point(unknowns, players, widest, coldest(chains), guess)


def check_newton_size(unknowns: Sequence[int], chains: Sequence[LongRun]) -> None:
    """Refuse a search that would be too large."""
    mend = "give the tables as jt.LowRank if their rank is low, or simulate the game"
    check_size(
        sum(unknowns) - max(unknowns), "each side of Newton's linear system", mend, MAX_UNKNOWNS
    )
    work = newton_work(unknowns, chains)
    check_size(
        work,
        "the derivatives of the teams' long-run play",
        "simulate a game this large instead",
        2**26,
    )


def newton_work(unknowns: Sequence[int], chains: Sequence[LongRun]) -> int:
    """How many numbers one search works on at once."""
    return max(sum(unknowns) - max(unknowns), 8) * sum(chain.law_cost for chain in chains)


def coldest(chains: Sequence[LongRun]) -> Scalar:
    """The lowest temperature."""
    return functools.reduce(
        jnp.minimum, [chain.tau for chain in chains if chain.tau is not None], jnp.array(jnp.inf)
    )
