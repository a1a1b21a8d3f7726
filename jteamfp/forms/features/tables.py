"""A game of features as its loops read it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.forms.features.features import FunctionFeatures
from jteamfp.numerics.joining import times
from jteamfp.numerics.layout import aligned_stack
from jteamfp.numerics.pytree import is_traced
from jteamfp.numerics.types import AnyArray


class Tables(NamedTuple):
    """One game's numbers.

    Attributes:
        potentials: as in the game, but a diagonal table of two teams is just its diagonal. A step
            then costs the number of features, and not its square.
        features: each team's.
        uniform: each team's mean features when its agents play uniformly.
    """

    potentials: dict[tuple[int, ...], AnyArray]
    features: tuple[FunctionFeatures, ...]
    uniform: tuple[AnyArray, ...]

    @classmethod
    def of(
        cls, potentials: Mapping[tuple[int, ...], AnyArray], features: Sequence[FunctionFeatures]
    ) -> Self:
        """Return the tables of a game whose teams have these features."""
        compact = {teams: _compact(table) for teams, table in potentials.items()}
        fixed = tuple(own.fixed() for own in features)
        uniform = tuple(own.surveyed().mean(axis=0) for own in features)
        return cls(potentials=compact, features=fixed, uniform=uniform)

    def prices(self, beliefs: Sequence[Array]) -> list[Array]:
        """Return each team's prices, given the mean features of all."""
        prices = [jnp.zeros_like(belief) for belief in beliefs]
        for teams, table in self.potentials.items():
            owner = teams[0]
            if len(teams) == 1:
                prices[owner] += table
            elif table.ndim == 1:
                prices[owner] += table * beliefs[teams[1]]
            else:
                prices[owner] += times(table, beliefs[teams[1]])
        return prices


def stack(games: Sequence[Tables]) -> Tables:
    """Return several games' tables along a new first axis.

    A function's numbers stay fixed only if all the games agree on them, and a table stays a
    diagonal only if it is one in all the games.
    """
    potentials: dict[tuple[int, ...], AnyArray] = {}
    for teams in games[0].potentials:
        tables = [np.asarray(game.potentials[teams]) for game in games]
        if len({table.ndim for table in tables}) > 1:
            tables = [_as_matrix(table) for table in tables]
        potentials[teams] = aligned_stack(*tables)

    features = []
    for by_game in zip(*(game.features for game in games)):
        structures = {jax.tree.structure(own) for own in by_game}
        if len(structures) > 1:
            by_game = tuple(own.loose() for own in by_game)
        features.append(jax.tree.map(aligned_stack, *by_game))

    uniform = jax.tree.map(aligned_stack, *(game.uniform for game in games))
    return Tables(potentials, tuple(features), uniform)


def _as_matrix(table: np.ndarray) -> np.ndarray:
    return np.diag(table) if table.ndim == 1 else table


def _compact(table: AnyArray) -> AnyArray:
    """Return the diagonal of a known square table that has nothing else, or else the table."""
    if is_traced(table) or table.ndim == 1 or table.shape[0] != table.shape[1]:
        return table
    diagonal = np.diagonal(np.asarray(table))
    if np.count_nonzero(diagonal) == np.count_nonzero(table):
        return diagonal.copy()
    return table
