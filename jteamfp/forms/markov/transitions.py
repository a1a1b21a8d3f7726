"""How a Markov game moves, in the one form that learning and the exact answers read, sparse or not.

A *profile* is everybody's actions as one index. Layer j of a state holds, for each profile, its
j-th possible next state. So a state has as many layers as its fullest row has entries, and work on
a layer is work on a vector.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np

from jteamfp.games import checks
from jteamfp.numerics.pytree import STATIC, is_traced, namespace, pytree
from jteamfp.numerics.types import AnyArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# A dense table loses its zeros if it has more states than this, and at most this share of entries
# that aren't zero. Otherwise looking up next states would cost more than it saves.
FEW_STATES = 8
SPARSE_SHARE = 0.25
# All states get equally many layers if that takes at most this many times the memory. Summing a
# state's layers then needs no scatter.
EVEN_PADDING = 1.25


@pytree
@dataclass(frozen=True, eq=False, repr=False)
class Layers:
    """Transitions without their zeros.

    `shape`, `nnz`, `tocsr` and `toarray` are those of a SciPy sparse array.

    Attributes:
        chances: `[layer, profile]`: the probabilities.
        targets: the next states: `[layer, profile]`, or `[layer, 1]` where the table is dense.
        owners: `[layer]`: the state that each layer belongs to.
        starts: `[state + 1]`: each state's first layer, and then the number of layers.
        deepest: the most layers that a state has.
        even: whether all states have that many.
    """

    chances: AnyArray
    targets: AnyArray
    owners: AnyArray
    starts: AnyArray
    deepest: int = field(metadata=STATIC)
    even: bool = field(metadata=STATIC)

    @classmethod
    def of(cls, transitions: "AnyArray | Layers") -> "Layers":
        """Return a game's transitions as layers. A known table of mostly zeros loses them."""
        if isinstance(transitions, Layers):
            return transitions
        states = len(transitions)
        rows = transitions.reshape(-1, states)
        if states > FEW_STATES and not is_traced(rows):
            if np.count_nonzero(rows) <= SPARSE_SHARE * rows.size:
                import scipy.sparse

                return cls.of_rows(scipy.sparse.csr_array(np.asarray(rows)))
        # Each state has a layer for every next state.
        owners, targets = np.indices((states, states), np.int32).reshape(2, -1)
        by_next_state = rows.reshape(states, -1, states).swapaxes(1, 2)
        return cls(
            chances=by_next_state.reshape(states**2, -1),
            targets=targets[:, None],
            owners=owners,
            starts=states * np.arange(states + 1, dtype=np.int32),
            deepest=states,
            even=True,
        )

    @classmethod
    def of_rows(cls, rows: "csr_array") -> "Layers":
        """Return the layers of a CSR array `[state * profiles + profile, next state]`.

        Its indices must be sorted, and no row may be empty.
        """
        states = rows.shape[1]
        lengths = np.diff(rows.indptr).reshape(states, -1)
        first_entries = rows.indptr[:-1].reshape(states, -1)
        depths = lengths.max(axis=1).astype(np.int64)
        even = bool(states * depths.max() <= EVEN_PADDING * depths.sum())
        if even:
            depths[:] = depths.max()
        checks.check_size(
            int(depths.sum()) * lengths.shape[1],
            "the transitions, with each state's rows padded to its fullest,",
            "use fewer states, actions or next states",
        )

        starts = np.concatenate([[0], np.cumsum(depths)])
        owners = np.repeat(np.arange(states), depths)
        depth = (np.arange(len(owners)) - starts[owners])[:, None]
        # A short row is padded with its last next state, at probability 0.
        entries = first_entries[owners] + np.minimum(depth, lengths[owners] - 1)
        chances = np.where(depth < lengths[owners], rows.data[entries], 0.0)
        targets = rows.indices[entries].astype(np.int32)
        chances.flags.writeable = False
        targets.flags.writeable = False
        return cls(
            chances=chances,
            targets=targets,
            owners=owners.astype(np.int32),
            starts=starts.astype(np.int32),
            deepest=int(depths.max()),
            even=even,
        )

    @property
    def shape(self) -> tuple[int, int]:
        """The number of rows, one for each state and profile, and the number of states."""
        states = len(self.starts) - 1
        return states * self.chances.shape[1], states

    @property
    def nnz(self) -> int:
        """How many probabilities aren't zero."""
        return int(np.count_nonzero(self.chances))

    def tocsr(self) -> "csr_array":
        """Return a SciPy sparse array `[state * profiles + profile, next state]`."""
        import scipy.sparse

        chances, targets = np.broadcast_arrays(np.asarray(self.chances), np.asarray(self.targets))
        layers, profiles = chances.nonzero()
        states = np.asarray(self.owners, np.int64)[layers]
        rows = states * chances.shape[1] + profiles
        columns = targets[layers, profiles]
        return scipy.sparse.csr_array((chances[layers, profiles], (rows, columns)), self.shape)

    def toarray(self) -> np.ndarray:
        """Return a dense array `[state * profiles + profile, next state]`."""
        return self.tocsr().toarray()

    def __repr__(self) -> str:
        return f"<sparse transitions of {self.shape[1]:,} states>"

    def expected(self, values: AnyArray) -> AnyArray:
        """Return `[state, profile]`: the mean of `values[next state]`."""
        states = self.shape[1]
        on_host = isinstance(self.chances, np.ndarray) and isinstance(values, np.ndarray)
        if not on_host:
            values = jnp.asarray(values)
        terms = self.chances * values[self.targets]
        if self.even:
            return terms.reshape(states, self.deepest, -1).sum(1)
        if on_host:
            return np.add.reduceat(terms, self.starts[:-1])
        return jax.ops.segment_sum(terms, self.owners, states, indices_are_sorted=True)

    def onward(self, flow: jax.Array) -> jax.Array:
        """Return `[next state]`: where the probabilities `flow[state, profile]` go."""
        shares = flow[self.owners] * self.chances
        # Where a layer has one next state for all profiles, sum over those before the scatter.
        terms = shares.reshape(*self.targets.shape, -1).sum(-1)
        return jnp.zeros(self.shape[1], terms.dtype).at[self.targets].add(terms)

    def running_sums(self) -> AnyArray:
        """Return `[layer, profile]`: each row's probabilities, summed up to and with this layer.

        The sums are exactly 1 from a row's last possible outcome on, so no draw falls past it.
        """
        xp = namespace(self)
        sums = self._sums_within_states(self.chances, self.owners)
        is_possible = self.chances > 0
        backwards = self._sums_within_states(1 * is_possible[::-1], self.owners[::-1])
        outcomes_from_here = backwards[::-1]
        last_layers = xp.asarray(self.starts)[self.owners + 1] - 1
        totals = xp.asarray(sums)[last_layers]
        has_later_outcome = outcomes_from_here > is_possible
        return xp.where(has_later_outcome, sums / totals, 1)

    def _sums_within_states(self, terms: AnyArray, owners: AnyArray) -> AnyArray:
        """Return the running sums of `terms[layer, profile]`, which start anew at each state."""
        if self.even:
            return terms.reshape(-1, self.deepest, terms.shape[1]).cumsum(1).reshape(terms.shape)
        # Each pass doubles how far back a sum reaches. Unlike differences of one long running sum,
        # this loses no digit to earlier states.
        xp = namespace(self)
        reach = 1
        while reach < self.deepest:
            same_state = owners[reach:] == owners[:-reach]
            earlier = xp.where(same_state[:, None], terms[:-reach], 0)
            terms = xp.concatenate([terms[:reach], terms[reach:] + earlier])
            reach *= 2
        return terms

    def padded(self, layers: int, deepest: int) -> "Layers":
        """Return the same transitions in the most general form, with idle layers at the end."""
        chances, targets = np.broadcast_arrays(self.chances, self.targets)
        idle = layers - len(chances)
        return Layers(
            chances=np.pad(chances, ((0, idle), (0, 0))),
            targets=np.pad(targets, ((0, idle), (0, 0))),
            owners=np.pad(self.owners, (0, idle), "edge"),
            starts=self.starts,
            deepest=deepest,
            even=False,
        )


def alike(several: Sequence[Layers]) -> Sequence[Layers]:
    """Return transitions among the same states in one form and size, ready to be stacked."""
    layouts = {(one.targets.shape, one.deepest, one.even) for one in several}
    if len(layouts) == 1:
        return several
    layers = max(len(one.chances) for one in several)
    deepest = max(one.deepest for one in several)
    return [one.padded(layers, deepest) for one in several]
