"""A pair's table, dense or factored, and the arithmetic on either that never forms a product.

The functions here serve any table, so their callers needn't ask which kind they have.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jteamfp.games import magnitudes
from jteamfp.games.checks import (
    MAX_JOINT,
    MAX_PAYOFF,
    as_array,
    check_size,
    entry_count,
    given_shape,
)
from jteamfp.games.labels import GivenAxis, Labels, arranged, given_axes, lined_up
from jteamfp.games.nested import innermost_axes, lined_up_nested
from jteamfp.games.penalties import BLOCK_ENTRIES, Range, Term, dense_term, masked_range
from jteamfp.numerics.pytree import is_traced, namespace, pytree
from jteamfp.numerics.types import AnyArray, Integer

_NO_LABELS = GivenAxis(None)


@pytree
@dataclass(frozen=True, eq=False, repr=False, init=False)
class LowRank:
    """The table `left @ right.T`, which is never formed. A `TeamGame` takes it for a pair's table.

    `left` has a row of features for each joint action of the team that is paid, and `right` one
    for each of the other team's. A step then costs their number, the rank, however many joint
    actions there are. Factors that are DataFrames are lined up by their labels.

    >>> table = jt.LowRank(np.ones((1000, 2)), np.ones((50, 2)))
    >>> table.shape, (-table.T).shape
    ((1000, 50), (50, 1000))
    """

    __array_ufunc__ = None  # so that NumPy's operators refuse it, rather than take it for one entry

    left: AnyArray
    right: AnyArray

    def __init__(self, left: ArrayLike, right: ArrayLike) -> None:
        count = entry_count(left) + entry_count(right)
        check_size(count, "LowRank's factors", "use a lower rank, or fewer joint actions")
        row_labels = (_row_labels(left), _row_labels(right))
        left_factor = _as_factor(left, "left")
        right_factor = _as_factor(_with_features_of(left, right), "right")
        if left_factor.shape[1] != right_factor.shape[1]:
            raise ValueError(
                f"LowRank's factors have unequal ranks: shapes {left_factor.shape} and "
                f"{right_factor.shape}; it stands for left @ right.T, so give both a row for each "
                "joint action, and the same number of columns"
            )
        _fill(self, left_factor, right_factor, row_labels)

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the table."""
        return self.left.shape[-2], self.right.shape[-2]

    @property
    def T(self) -> "LowRank":
        """The transposed table."""
        return _unchecked(self.right, self.left, table_axes(self)[::-1])

    def __neg__(self) -> "LowRank":
        left = as_array(-self.left, "LowRank's left factor")
        return _unchecked(left, self.right, table_axes(self))

    def __repr__(self) -> str:
        return f"LowRank(shape {self.shape}, rank {self.left.shape[-1]})"


Table: TypeAlias = AnyArray | LowRank  # an axis for each of its teams, after any for states


# Building a LowRank


def _fill(table: LowRank, left: AnyArray, right: AnyArray, labels: Sequence[GivenAxis]) -> None:
    """Set a new table's factors, and the labels of their rows, which last until a game is built."""
    vars(table).update(left=left, right=right)
    if any(axis.labels is not None for axis in labels):
        vars(table)["_row_labels"] = list(labels)


def _unchecked(left: AnyArray, right: AnyArray, labels: Sequence[GivenAxis] = ()) -> LowRank:
    """Return the table of factors that come from checked ones, without copying them."""
    table = object.__new__(LowRank)
    _fill(table, left, right, labels)
    return table


def _as_factor(given: object, side: str) -> AnyArray:
    what = f"LowRank's {side} factor"
    shape = given_shape(given)
    if len(shape) == 2 and shape[0] > MAX_JOINT:
        raise ValueError(
            f"{what} has {shape[0]:,} rows, and a team's limit is {MAX_JOINT:,} joint actions; "
            "use smaller teams, or a jt.Crowd if teammates are interchangeable"
        )
    factor = as_array(given, what)
    if factor.ndim != 2 or not factor.size:
        raise ValueError(
            f"{what} has shape {factor.shape}, but must be [joint action, feature]; "
            "for one feature, pass vector[:, None]"
        )
    return factor


def _row_labels(factor: object) -> GivenAxis:
    axes = given_axes(factor)
    return axes[0] if axes else _NO_LABELS


def _with_features_of(left: object, right: object) -> object:
    """Return the right factor with its columns in the order of the left's, if both have labels."""
    axes = given_axes(left)
    if len(axes) != 2 or axes[1].labels is None or axes[1].is_default:
        return right
    names = [str(label) for label in axes[1].labels]
    return lined_up(right, [None, names], "LowRank's right factor")


# A table as the user gave it


def is_factored(table: object) -> bool:
    """Return whether a table is a `LowRank`."""
    return isinstance(table, LowRank)


def table_axes(table: object) -> list[GivenAxis]:
    """Return the labelled axes of a table as the user gave it. A plain one has none."""
    if isinstance(table, LowRank):
        return vars(table).get("_row_labels", [])
    return innermost_axes(table)


def lined_up_table(table: object, axes: Sequence[Labels], what: str) -> object:
    """Return what `lined_up_nested` does, also for a `LowRank` whose factors had labels."""
    if not isinstance(table, LowRank):
        return lined_up_nested(table, axes, what)
    given = table_axes(table)
    if not given or len(axes) != 2:
        return table
    ordered = []
    for factor, axis, labels, side in zip(factors(table), given, axes, ("left", "right")):
        positions = np.arange(len(factor))[:, None]
        order = arranged(positions, [axis, _NO_LABELS], [labels, None], f"{what}'s {side} factor")
        ordered.append(factor[order[:, 0]])
    return LowRank(*ordered)


def checked_low_rank(table: LowRank, shape: tuple[int, ...], what: str, axes: str) -> LowRank:
    """Return a `LowRank` that must have this shape, and entries within the limit on payoffs."""
    if table.shape != shape:
        raise ValueError(
            f"{what} has factors of {table.shape[0]:,} and {table.shape[1]:,} rows, but needs "
            f"{shape}: {axes}"
        )
    if is_traced(table):
        # One factor may be known, and NumPy can't index it by what is computed from the other.
        return _unchecked(jnp.asarray(table.left), jnp.asarray(table.right))
    largest = spread(table)
    if not largest <= MAX_PAYOFF:
        raise ValueError(
            f"{what} has factors whose terms add up to as much as {largest:g}; every payoff must "
            f"be finite and at most {MAX_PAYOFF:g} in size, so scale a factor down"
        )
    return table


# Arithmetic


def product(a: AnyArray, b: AnyArray) -> AnyArray:
    """Return `a @ b`, in full precision on any device."""
    if is_traced((a, b)):
        return jnp.matmul(a, b, precision="highest")
    return np.matmul(a, b)


def against(table: Table, strategy: AnyArray) -> AnyArray:
    """Return `[..., row]`: what each row pays against `strategy[..., column]`."""
    if isinstance(table, LowRank):
        return product(product(strategy, table.right), table.left.T)
    return product(strategy, table.T)


def split(table: Table) -> tuple[Table, AnyArray]:
    """Return a table less a term that the rows' team can't influence, and that term, `[column]`.

    A row of huge losses leaves no trace in the other rows, or in the term.
    """
    if not isinstance(table, LowRank):
        return magnitudes.centred(table), table.max(0)
    plainest_row = row_sizes(table).argmin()
    left = jnp.asarray(table.left) if is_traced(table) else table.left
    plainest = left[plainest_row]
    return LowRank(left - plainest[None, :], table.right), product(table.right, plainest)


def _sizes(array: AnyArray) -> AnyArray:
    """Return the absolute value of each entry."""
    return namespace(array).abs(array)


def row_sizes(table: Table) -> AnyArray:
    """Return `[row]`: the mean size of each row's entries, or for a `LowRank` a bound on it."""
    if isinstance(table, LowRank):
        return product(_sizes(table.left), _sizes(table.right).mean(0))
    return _sizes(table).reshape(len(table), -1).mean(1)


def spread(table: Table) -> AnyArray:
    """Return a number that is at least the size of the largest entry."""
    if isinstance(table, LowRank):
        return product(_sizes(table.left), _sizes(table.right).max(0)).max()
    return _sizes(table).max()


def swings(table: Table) -> AnyArray:
    """Return `[row]`: about the range of each row's entries, and no less."""
    xp = namespace(table)
    if not isinstance(table, LowRank):
        return xp.ptp(table.reshape(len(table), -1), axis=1)
    by_feature = product(_sizes(table.left), xp.ptp(table.right, axis=0))
    # This bound is the tighter where each column has few features, as with one-hot ones.
    by_column = 2 * _sizes(table.left).max(1) * _sizes(table.right).sum(1).max()
    return xp.minimum(by_feature, by_column)


def samples(table: Table) -> AnyArray:
    """Return numbers of the sizes that a table's entries have.

    Those are the entries themselves, or for a `LowRank` each feature's largest term.
    """
    if isinstance(table, LowRank):
        return _sizes(table.left).max(0) * _sizes(table.right).max(0)
    return table


def rows(table: Table, index: Integer | slice) -> AnyArray:
    """Return some rows of a table, as an array."""
    if isinstance(table, LowRank):
        return product(table.left[index], table.right.T)
    return table[index]


def taken(table: Table, indices: Sequence[AnyArray]) -> Table:
    """Return the table of the same kind that has `indices[axis]` along each axis."""
    xp = namespace(table, indices)
    if isinstance(table, LowRank):
        left = xp.take(table.left, indices[0], axis=0)
        right = xp.take(table.right, indices[1], axis=0)
        return LowRank(left, right)
    entries = table
    for axis, index in enumerate(indices):
        entries = xp.take(entries, index, axis=axis)
    return entries


def factors(table: Table) -> tuple[AnyArray, AnyArray]:
    """Return a table as two factors. A matrix's features are the other team's joint actions."""
    if isinstance(table, LowRank):
        return table.left, table.right
    return table, np.eye(table.shape[1])


def narrowest_factors(table: Table) -> tuple[AnyArray, AnyArray]:
    """Return a table as two factors. A matrix's features are the smaller team's joint actions."""
    if isinstance(table, LowRank) or table.shape[1] <= table.shape[0]:
        return factors(table)
    return np.eye(table.shape[0]), table.T


def rank_of(table: Table) -> int | None:
    """Return the number of a `LowRank`'s features, or None for an array."""
    if isinstance(table, LowRank):
        return table.left.shape[1]
    return None


def stored_size(table: object, shape: Sequence[int]) -> int:
    """Return how many numbers a game keeps for a table of this shape."""
    if isinstance(table, LowRank):
        return table.left.size + table.right.size
    return int(np.prod(shape, dtype=object))


# The search for penalties


def as_term(teams: Sequence[int], table: Table) -> Term:
    """Return a repeated game's table, whose values are known, as the search for penalties asks."""
    if isinstance(table, LowRank):
        payoffs = _FactoredPayoffs(np.asarray(table.left), np.asarray(table.right))
        return Term(teams[0], tuple(teams[1:]), payoffs)
    return dense_term(teams, np.asarray(table)[None])


class _FactoredPayoffs(NamedTuple):
    """The `Payoffs` of a `LowRank`, which has one state."""

    left: np.ndarray
    right: np.ndarray

    def against(self, weights: np.ndarray) -> np.ndarray:
        return weights @ self.right @ self.left.T

    def column(self, index: np.ndarray) -> np.ndarray:
        return self.right[index] @ self.left.T

    def row_range(self, row: np.ndarray, columns: np.ndarray) -> Range:
        return masked_range(self.left[row] @ self.right.T, columns)

    def losses(self, reference: np.ndarray, columns: np.ndarray) -> Range:
        differences = self.left[reference] - self.left
        features = self.right[columns[0]]
        if len(differences) * len(features) <= BLOCK_ENTRIES:
            losses = differences @ features.T
            return Range(losses.min(axis=1)[None], losses.max(axis=1)[None])
        # Too many to list: let each feature take its worst value on its own.
        positive = differences.clip(min=0)
        negative = differences.clip(max=0)
        least = features.min(axis=0)
        greatest = features.max(axis=0)
        low = positive @ least + negative @ greatest
        high = positive @ greatest + negative @ least
        return Range(low[None], high[None])
