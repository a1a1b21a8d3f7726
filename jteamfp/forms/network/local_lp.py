"""An equilibrium of a network game as local beliefs, from linear programs over its junction tree.

A program keeps only the nodes' cells that some best response has played. A team may then join the pieces of different
responses, so a long network needs about as few rounds as a short one.
"""

import time

import numpy as np

from jteamfp.forms.network import local_gap
from jteamfp.forms.network.game import NetworkGame
from jteamfp.forms.network.junction import JunctionTree
from jteamfp.forms.tables import equilibrium as lp
from jteamfp.games.magnitudes import ordinary

MAX_SCOPES = 2**13  # of all the teams
MAX_SECONDS = 300
TOLERANCES = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
_RESPONSES = (
    20  # steps of fictitious play after each program, which find the cells that the next will need
)
_MEND = "use a smaller network, or approach an equilibrium with jt.simulate and a small tau"


def equilibrium(game: NetworkGame) -> list[np.ndarray]:
    """Each team's local beliefs, in a network whose gap is exact."""
    wiring, entries = game._wiring, game._wiring.entries
    cells, scopes = len(wiring.scope_of), len(wiring.scopes)
    if scopes > MAX_SCOPES:
        raise ValueError(
            f"solve would need local beliefs on {scopes:,} scopes, and the limit is {MAX_SCOPES:,}; {_MEND}"
        )
    tree, terms, deadline = (
        JunctionTree(wiring),
        local_gap.terms(game),
        time.monotonic() + MAX_SECONDS,
    )
    links = np.zeros((0, 3), int)

    def respond(beliefs: np.ndarray) -> tuple[np.ndarray, float]:
        """Keep the cells of the teams' best responses. Return those as local beliefs, and the summed gap."""
        nonlocal links
        q = np.bincount(entries.own, terms.values * beliefs[entries.other], cells)
        choices = tree.best_response(q)
        played = tree.node_cells.played(choices)
        parents = np.where(tree.parents < 0, -1, played[tree.parents])
        links = np.r_[links, np.c_[tree.message_cells.played(choices), played, parents]]
        response = np.bincount(played[:scopes], minlength=cells).astype(float)
        return response, q @ (response - beliefs)

    beliefs = respond(np.concatenate(game._uniform()))[0]
    best, least, allowed, size = beliefs, np.inf, 0.0, 0
    while True:
        response, gap = respond(beliefs)
        in_play = np.abs(terms.values) @ (beliefs[entries.own] * beliefs[entries.other])
        if gap <= lp.EXACT * in_play:
            return [beliefs[span] for span in wiring.team_cells]
        if gap < least:
            best, least, allowed = beliefs, gap, lp.CLOSE * in_play
        for step in range(_RESPONSES):
            beliefs = beliefs + (response - beliefs) / (step + 10)
            response = respond(beliefs)[0]
        links = np.unique(links, axis=0)
        before, size = size, len(np.unique(links[:, 1]))
        found = _program(game, terms, links, deadline) if size > before else None
        if found is None and time.monotonic() > deadline:
            raise ValueError(
                f"solve got the network's gap down to only {least:.3g} in {MAX_SECONDS} s; {_MEND}"
            )
        if found is None:
            lp.check_gap(least, allowed + 1e-4 * ordinary([terms.values]))
            return [best[span] for span in wiring.team_cells]
        beliefs = found


def _program(
    game: NetworkGame, terms: local_gap.Terms, links: np.ndarray, deadline: float
) -> np.ndarray | None:
    """An equilibrium among the kept cells; None if HiGHS fails.

    Each row of `links` holds a message's cell, the cell of the node that sends it, and its parent's cell or -1.
    A team's marginals y must have `agreement @ y = totals`. By duality its best response earns the least
    `totals @ messages` for which `agreement.T @ messages` is no less than each cell's payoff.
    """
    from scipy import optimize, sparse

    wiring, entries = game._wiring, game._wiring.entries
    kept, is_root = np.unique(links[:, 1]), links[:, 2] < 0
    messages, row = np.unique(links[:, 0], return_inverse=True)
    sent = np.unique(np.c_[row, np.searchsorted(kept, links[:, 1])], axis=0)
    taken = np.unique(np.c_[row, np.searchsorted(kept, links[:, 2])][~is_root], axis=0)
    signs = np.repeat([1.0, -1.0], [len(sent), len(taken)])
    agreement = sparse.coo_array((signs, tuple(np.r_[sent, taken].T)), (len(messages), len(kept)))
    totals = np.bincount(row[is_root], minlength=len(messages)).clip(max=1)

    cells = kept[kept < len(wiring.scope_of)]
    used = np.isin(entries.own, cells) & np.isin(entries.other, cells)
    unit = ordinary([terms.values[used]]) or 1.0
    places = np.searchsorted(kept, entries.own[used]), np.searchsorted(kept, entries.other[used])
    payoffs = sparse.coo_array((terms.values[used] / unit, places), (len(kept),) * 2)
    # The teams' values sum to zero, so under the centred terms they sum to minus the offsets.
    offsets, floors = terms.offsets.sum(0)[cells], np.full(len(wiring.scopes), np.inf)
    np.minimum.at(floors, wiring.scope_of[cells], offsets)
    costs = (offsets - floors[wiring.scope_of[cells]]) / unit
    problem = {
        "c": np.r_[costs, np.zeros(len(kept) - len(cells)), totals],  # the gap, up to a constant
        "A_ub": sparse.hstack([payoffs, -agreement.T]),
        "b_ub": np.zeros(len(kept)),
        "A_eq": sparse.hstack([agreement, sparse.coo_array((len(messages),) * 2)]),
        "b_eq": totals,
        "bounds": [(0, None)] * len(kept) + [(None, None)] * len(messages),
    }
    for method in ("highs-ipm", "highs-ds"):
        if (seconds := deadline - time.monotonic()) <= 0:
            break
        if (
            result := optimize.linprog(
                **problem, method=method, options=TOLERANCES | {"time_limit": seconds}
            )
        ).success:
            beliefs = np.bincount(cells, result.x[: len(cells)].clip(0), len(wiring.scope_of))
            return beliefs / np.bincount(wiring.scope_of, beliefs)[wiring.scope_of]
    return None
