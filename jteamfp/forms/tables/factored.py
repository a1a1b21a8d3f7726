"""A pair's table, dense or factored, and the arithmetic on either that never forms a product."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from jteamfp.games import magnitudes
from jteamfp.games.checks import as_array
from jteamfp.numerics.pytree import namespace, pytree
from jteamfp.numerics.types import Numbers, Scalar

Table: TypeAlias = Numbers  # a vector, a matrix or a `LowRank`


@pytree
@dataclass(frozen=True, eq=False, repr=False)
class LowRank:
    """The table `left @ right.T`, which is never formed. It stands wherever a `TeamGame` takes a pair's table.

    `left` has a row of features for each joint action of the team that is paid, and `right` one for each of the other
    team's. A step then costs their number, the rank, however many joint actions there are.

    >>> table = jt.LowRank(np.ones((1000, 2)), np.ones((50, 2)))
    >>> table.shape, (-table.T).shape
    ((1000, 50), (50, 1000))
    """

    __array_ufunc__ = None  # so that NumPy's operators refuse it, rather than take it for one entry

    left: Numbers
    right: Numbers

    def __post_init__(self) -> None:
        for name, factor in list(vars(self).items()):
            object.__setattr__(self, name, factor := as_array(factor, f"LowRank's {name} factor"))
            if factor.ndim != 2 or not factor.size:
                raise ValueError(
                    f"LowRank's {name} factor has shape {factor.shape}, but must be [joint action, feature]; "
                    "for one feature, pass vector[:, None]"
                )
        if self.left.shape[1] != self.right.shape[1]:
            raise ValueError(
                f"LowRank's factors have unequal ranks: shapes {self.left.shape} and {self.right.shape}; it stands for "
                "left @ right.T, so give both a row for each joint action, and the same number of columns"
            )

    @property
    def shape(self) -> tuple[int, int]:
        """That of the table."""
        return self.left.shape[-2], self.right.shape[-2]

    @property
    def T(self) -> "LowRank":
        """The transposed table."""
        return LowRank(self.right, self.left)

    def __neg__(self) -> "LowRank":
        return LowRank(-self.left, self.right)

    def __repr__(self) -> str:
        return f"LowRank(shape {self.shape}, rank {self.left.shape[-1]})"


def product(a: Numbers, b: Numbers) -> Numbers:
    """`a @ b`, in full precision on any device."""
    xp = namespace(a, b)
    return xp.matmul(a, b, **({} if xp is np else {"precision": "highest"}))


def against(table: Table, strategy: Numbers) -> Numbers:
    """What each row pays against a strategy over the columns, or against each of a batch."""
    if isinstance(table, LowRank):
        return product(product(strategy, table.right), table.left.T)
    return product(strategy, table.T)


def split(table: Table) -> tuple[Table, Numbers]:
    """A table less a term that the rows' team can't influence, and that term. A penalty leaves no trace in either."""
    if not isinstance(table, LowRank):
        return magnitudes.centred(table), table.max(0)
    plainest = table.left[product(abs(table.left), abs(table.right).mean(0)).argmin()]
    return LowRank(table.left - plainest[None, :], table.right), product(table.right, plainest)


def spread(table: Table) -> Scalar:
    """At least the size of the largest entry."""
    if isinstance(table, LowRank):
        return product(abs(table.left), abs(table.right).max(0)).max()
    return abs(table).max()


def swings(table: Table) -> Numbers:
    """For each row, about the range of its entries, and no less."""
    xp = namespace(table)
    if isinstance(table, LowRank):
        return xp.minimum(
            product(abs(table.left), xp.ptp(table.right, axis=0)),
            2 * abs(table.left).max(1) * abs(table.right).sum(1).max(),
        )
    return xp.ptp(table, axis=1)


def samples(table: Table) -> Numbers:
    """Numbers of the sizes that a table's entries have: those entries, or each feature's largest term."""
    return abs(table.left).max(0) * abs(table.right).max(0) if isinstance(table, LowRank) else table


def rows(table: Table, index: Numbers) -> Numbers:
    """Some rows of a table, as an array."""
    return product(table.left[index], table.right.T) if isinstance(table, LowRank) else table[index]


def factors(table: Table) -> tuple[Numbers, Numbers]:
    """A matrix or a `LowRank` as two factors, where a matrix's features are the other team's joint actions."""
    return (
        (table.left, table.right) if isinstance(table, LowRank) else (table, np.eye(table.shape[1]))
    )
