"""How a Markov game moves, in the one form that learning and the exact answers read, sparse or not.

A *profile* is everybody's actions as one index. Layer j of a state holds, for each profile, its j-th possible next
state. So a state has as many layers as its fullest row has entries, and work on a layer is work on a vector.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import jax
import jax.numpy as jnp
import numpy as np

from jteamfp.games import checks
from jteamfp.numerics.pytree import STATIC, is_traced, namespace, pytree
from jteamfp.numerics.types import Numbers, Unchecked


@pytree
@dataclass(frozen=True, eq=False, repr=False)
class Layers:
    """Transitions without their zeros. `shape`, `nnz`, `tocsr` and `toarray` are those of a SciPy sparse array."""

    chances: Numbers  # [layer, profile]
    targets: Numbers  # the next states: the same shape, or [layer, 1] where the table is dense
    owners: Numbers  # [layer]: its state
    starts: Numbers  # [state + 1]: each state's first layer
    deepest: int = field(metadata=STATIC)  # the most layers of a state
    even: bool = field(metadata=STATIC)  # whether all have so many

    @classmethod
    def of(cls, transitions: Numbers) -> Self:
        """A game's transitions. A known dense table that is mostly zeros loses them."""
        if isinstance(transitions, cls):
            return transitions
        states = len(transitions)
        rows = transitions.reshape(-1, states)
        if states > 8 and not is_traced(rows) and 4 * np.count_nonzero(rows) <= rows.size:
            import scipy.sparse

            return cls.of_rows(scipy.sparse.csr_array(np.asarray(rows)))
        owners, targets = np.indices((states, states), np.int32).reshape(2, -1)
        chances = rows.reshape(states, -1, states).swapaxes(1, 2).reshape(states**2, -1)
        return cls(
            chances,
            targets[:, None],
            owners,
            states * np.arange(states + 1, dtype=np.int32),
            states,
            True,
        )

    @classmethod
    def of_rows(cls, rows: Unchecked) -> Self:
        """From a CSR array `[state * profiles + profile, next state]` with sorted indices and no empty row."""
        states = rows.shape[1]
        lengths, firsts = (
            np.diff(rows.indptr).reshape(states, -1),
            rows.indptr[:-1].reshape(states, -1),
        )
        depths = lengths.max(1).astype(np.int64)
        if even := bool(
            states * depths.max() <= 1.25 * depths.sum()
        ):  # a little padding spares a scatter
            depths[:] = depths.max()
        checks.check_size(
            int(depths.sum()) * lengths.shape[1],
            "the transitions, with each state's rows padded to its fullest,",
            "use fewer states, actions or next states",
        )
        starts, owners = np.r_[0, np.cumsum(depths)], np.repeat(np.arange(states), depths)
        depth = (np.arange(len(owners)) - starts[owners])[:, None]
        entry = firsts[owners] + np.minimum(
            depth, lengths[owners] - 1
        )  # padding repeats a row's last next state
        chances, targets = (
            np.where(depth < lengths[owners], rows.data[entry], 0.0),
            rows.indices[entry].astype(np.int32),
        )
        chances.flags.writeable = targets.flags.writeable = False
        return cls(
            chances,
            targets,
            owners.astype(np.int32),
            starts.astype(np.int32),
            int(depths.max()),
            even,
        )

    @property
    def shape(self) -> tuple[int, int]:
        """Rows, one for each state and profile; and states."""
        return (len(self.starts) - 1) * self.chances.shape[1], len(self.starts) - 1

    @property
    def nnz(self) -> int:
        """How many probabilities aren't zero."""
        return int(np.count_nonzero(self.chances))

    def tocsr(self) -> Unchecked:
        """A SciPy sparse array `[state * profiles + profile, next state]`."""
        import scipy.sparse

        chances, targets = np.broadcast_arrays(np.asarray(self.chances), np.asarray(self.targets))
        layer, profile = kept = chances.nonzero()
        rows = np.asarray(self.owners, np.int64)[layer] * chances.shape[1] + profile
        return scipy.sparse.csr_array((chances[kept], (rows, targets[kept])), self.shape)

    def toarray(self) -> np.ndarray:
        """The same with its zeros."""
        return self.tocsr().toarray()

    def __repr__(self) -> str:
        return f"<sparse transitions of {self.shape[1]:,} states>"

    def expected(self, values: Numbers) -> Numbers:
        """`[state, profile]`: the mean of `values[next state]`."""
        known, states = (
            all(isinstance(x, np.ndarray) for x in (self.chances, values)),
            self.shape[1],
        )
        terms = self.chances * (values if known else jnp.asarray(values))[self.targets]
        if self.even:
            return terms.reshape(states, self.deepest, -1).sum(1)
        if known:
            return np.add.reduceat(terms, self.starts[:-1])
        return jax.ops.segment_sum(terms, self.owners, states, indices_are_sorted=True)

    def onward(self, flow: jax.Array) -> jax.Array:
        """`[next state]`: where the probabilities `flow[state, profile]` go."""
        terms = (flow[self.owners] * self.chances).reshape(*self.targets.shape, -1).sum(-1)
        return jnp.zeros(self.shape[1], terms.dtype).at[self.targets].add(terms)

    def running_sums(self) -> Numbers:
        """`[layer, profile]`: each row's sums so far, which are exactly 1 from its last possible outcome on."""
        xp = namespace(self)

        def scanned(terms: Numbers, owners: Numbers) -> Numbers:
            if self.even:
                return (
                    terms.reshape(-1, self.deepest, terms.shape[1]).cumsum(1).reshape(terms.shape)
                )
            for reach in (1 << n for n in range((self.deepest - 1).bit_length())):
                earlier = xp.where((owners[reach:] == owners[:-reach])[:, None], terms[:-reach], 0)
                terms = xp.concatenate([terms[:reach], terms[reach:] + earlier])
            return terms

        sums, left = (
            scanned(self.chances, self.owners),
            scanned(1 * (self.chances > 0)[::-1], self.owners[::-1])[::-1],
        )
        totals = xp.asarray(sums)[xp.asarray(self.starts)[self.owners + 1] - 1]
        return xp.where(left > (self.chances > 0), sums / totals, 1)

    def padded(self, layers: int, deepest: int) -> Self:
        """The same with idle layers at the end, in the most general form."""
        chances, targets = np.broadcast_arrays(self.chances, self.targets)
        idle = layers - len(chances)
        chances, targets = (np.pad(x, ((0, idle), (0, 0))) for x in (chances, targets))
        return type(self)(
            chances, targets, np.pad(self.owners, (0, idle), "edge"), self.starts, deepest, False
        )


def alike(several: Sequence[Layers]) -> Sequence[Layers]:
    """Transitions among the same states, in one form and of one size, so that they can be stacked."""
    if len({(one.targets.shape, one.deepest, one.even) for one in several}) == 1:
        return several
    layers, deepest = max(len(one.chances) for one in several), max(one.deepest for one in several)
    return [one.padded(layers, deepest) for one in several]


def is_sparse(transitions: Unchecked) -> bool:
    """Whether this is a SciPy sparse array or matrix, or another game's sparse transitions."""
    return hasattr(transitions, "tocsr")


def as_rows(transitions: Unchecked, shape: tuple[int, ...]) -> Unchecked:
    """Sparse transitions as a CSR copy in float64. `shape` is what they would have if they were dense."""
    rows = int(np.prod(shape[:-1])), shape[-1]
    if transitions.shape not in (rows, shape):
        raise ValueError(
            f"transitions has shape {transitions.shape}, but a sparse array must have shape {rows}: a row for each of "
            f"{shape[0]:,} states and {rows[0] // shape[0]:,} profiles of actions, and a column for each next state"
        )
    checks.check_size(
        transitions.nnz, "the transitions", "use fewer states, actions or next states"
    )
    found = (transitions if transitions.shape == rows else transitions.reshape(rows)).tocsr()
    if found.dtype.kind not in "biuf":
        raise ValueError(
            f"transitions holds numbers of type {found.dtype}; give real probabilities"
        )
    found = found.astype(np.float64, copy=True)
    found.sum_duplicates()
    found.eliminate_zeros()
    return found
