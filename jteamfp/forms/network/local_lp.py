"""An equilibrium of a network game as local beliefs, from linear programs over its junction tree.

A program keeps only the nodes' cells that some best response has played. A team may then join the
pieces of different responses, so a long network needs about as few rounds as a short one.
"""

import time

import numpy as np

from jteamfp.forms.network import local_gap
from jteamfp.forms.network.junction import NO_PARENT, JunctionTree
from jteamfp.forms.network.network import Network
from jteamfp.forms.tables.equilibrium import CLOSE, EXACT, LEAK, check_gap
from jteamfp.games.magnitudes import ordinary
from jteamfp.numerics import linear_programs
from jteamfp.numerics.linear_programs import INTERIOR, SIMPLEX, Entries, GapProgram, Polytope

MAX_SCOPES = 2**13  # of all the teams
MAX_SECONDS = 300

# After each program come some steps of fictitious play, which find the cells that the next needs.
_RESPONSES = 20
_HEAD_START = 10  # the program's answer counts as this many steps, so that they stay near it

_MEND = "use a smaller network, or approach an equilibrium with jt.simulate and a small tau"


def equilibrium(network: Network) -> list[np.ndarray]:
    """Return each team's local beliefs at an equilibrium of a network whose gap is exact."""
    wiring = network.wiring
    if len(wiring.scopes) > MAX_SCOPES:
        raise ValueError(
            f"solve would need local beliefs on {len(wiring.scopes):,} scopes, and the limit is "
            f"{MAX_SCOPES:,}; {_MEND}"
        )
    beliefs = _best_beliefs(_Search(network.without_penalties()))
    return [beliefs[cells] for cells in wiring.team_cells]


def _best_beliefs(search: "_Search") -> np.ndarray:
    """Return the first beliefs whose gap is rounding, or else the best if those are close."""
    deadline = time.monotonic() + MAX_SECONDS
    beliefs, _ = search.respond(search.uniform())
    best = beliefs
    least_gap = np.inf
    accepted = 0.0
    kept_before = 0
    while True:
        response, gap = search.respond(beliefs)
        in_play = search.size_in_play(beliefs)
        if gap <= EXACT * in_play:
            return beliefs
        if gap < least_gap:
            best = beliefs
            least_gap = gap
            accepted = CLOSE * in_play

        for step in range(_RESPONSES):
            beliefs = beliefs + (response - beliefs) / (step + _HEAD_START)
            response, _ = search.respond(beliefs)
        kept = search.kept_cells()
        if len(kept) == kept_before:
            break
        kept_before = len(kept)
        found = search.equilibrium_among(kept, deadline)
        if found is None:
            break
        beliefs = found

    if time.monotonic() > deadline:
        raise ValueError(
            f"solve got the network's gap down to only {least_gap:.3g} in {MAX_SECONDS} s; {_MEND}"
        )
    check_gap(least_gap, accepted + LEAK * float(ordinary([search.values])))
    return best


class _Search:
    """The cells of the junction tree that best responses have played so far."""

    def __init__(self, network: Network) -> None:
        self._wiring = network.wiring
        self._tree = JunctionTree(network.wiring)
        self._terms = local_gap.terms(network)
        self._is_allowed = network.allowed_cells()
        self.values = np.asarray(self._terms.values)
        # Each row holds a message's cell, its sender's cell, and its parent's cell or NO_PARENT.
        self._handovers = np.zeros((0, 3), int)

    def uniform(self) -> np.ndarray:
        """Return the beliefs of agents who play uniformly among their allowed actions."""
        return self._normalised(self._is_allowed.astype(float))

    def respond(self, beliefs: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the teams' best responses as local beliefs, and the gap. Keep their cells."""
        tree = self._tree
        prices = local_gap.known_prices(self._wiring, self._terms, beliefs)
        choices = tree.best_response(np.where(self._is_allowed, prices, -np.inf))

        played = tree.node_cells.played(choices)
        parents = np.where(tree.parents == NO_PARENT, NO_PARENT, played[tree.parents])
        handovers = np.column_stack([tree.message_cells.played(choices), played, parents])
        self._handovers = np.concatenate([self._handovers, handovers])

        response = np.zeros_like(beliefs)
        response[played[: len(self._wiring.scopes)]] = 1
        return response, float(prices @ (response - beliefs))

    def size_in_play(self, beliefs: np.ndarray) -> float:
        """Return the expected size of the payoffs, summed over the terms."""
        entries = self._wiring.entries
        return float(np.abs(self.values) @ (beliefs[entries.own] * beliefs[entries.other]))

    def kept_cells(self) -> np.ndarray:
        """Return the nodes' cells that have been played, in order. The wiring's own come first."""
        self._handovers = np.unique(self._handovers, axis=0)
        return np.unique(self._handovers[:, 1])

    def equilibrium_among(self, kept: np.ndarray, deadline: float) -> np.ndarray | None:
        """Return local beliefs that are an equilibrium among the kept cells; None on failure."""
        wiring = self._wiring
        entries = wiring.entries
        cells = kept[kept < wiring.cell_count]
        is_used = np.isin(entries.own, cells) & np.isin(entries.other, cells)
        unit = float(ordinary([self.values[is_used]])) or 1.0
        payoffs = Entries(
            rows=np.searchsorted(kept, entries.own[is_used]),
            columns=np.searchsorted(kept, entries.other[is_used]),
            values=self.values[is_used] / unit,
        )
        costs = np.zeros(len(kept))
        costs[: len(cells)] = self._costs(cells) / unit

        marginals = self._marginals(kept)
        program = GapProgram(marginals, marginals, payoffs, own=np.zeros(len(kept)), costs=costs)
        optimum = linear_programs.minimise_gap(program, [INTERIOR, SIMPLEX], deadline)
        if optimum is None:
            return None
        return self._normalised(np.bincount(cells, optimum.play[: len(cells)], wiring.cell_count))

    def _marginals(self, kept: np.ndarray) -> Polytope:
        """Return the polytope of weights on the kept cells that are marginals of joint strategies.

        There is a constraint for each cell of each message: the weight that its node sends equals
        the weight that its parent takes. A root sends the weight 1.
        """
        message_cells, senders, parents = self._handovers.T
        distinct, constraint = np.unique(message_cells, return_inverse=True)
        is_root = parents == NO_PARENT
        sent = _ones_at(constraint, np.searchsorted(kept, senders))
        taken = _ones_at(constraint[~is_root], np.searchsorted(kept, parents[~is_root]))
        balance = linear_programs.summed([sent, taken._replace(values=-taken.values)])
        totals = np.zeros(len(distinct))
        totals[constraint[is_root]] = 1
        return Polytope(len(kept), balance, totals)

    def _costs(self, cells: np.ndarray) -> np.ndarray:
        """Return what weight on each of these cells adds to the gap, up to a constant.

        The teams' values sum to zero, so without the terms' offsets they sum to minus the offsets.
        Each scope's least is taken out, since its weights sum to 1 and it may be huge.
        """
        offsets = np.asarray(self._terms.offsets).sum(axis=0)[cells]
        scopes = self._wiring.scope_of[cells]
        least = np.full(len(self._wiring.scopes), np.inf)
        np.minimum.at(least, scopes, offsets)
        return offsets - least[scopes]

    def _normalised(self, weights: np.ndarray) -> np.ndarray:
        scope_of = self._wiring.scope_of
        return weights / np.bincount(scope_of, weights)[scope_of]


def _ones_at(rows: np.ndarray, columns: np.ndarray) -> Entries:
    """Return the matrix with a 1 at each of these places, however often that is listed."""
    places = np.unique(np.column_stack([rows, columns]), axis=0)
    return Entries(rows=places[:, 0], columns=places[:, 1], values=np.ones(len(places)))
