"""Equilibria of many zero-sum matrix games at once. `q[game, row, column]` is what the row player earns."""

import numpy as np

from jteamfp.forms.tables import equilibrium as lp
from jteamfp.forms.tables.restricted import TOLERANCES
from jteamfp.games.allowed import stand_ins
from jteamfp.games.magnitudes import CLIFF

_PROGRAM = (
    2**12
)  # payoffs in one linear program; the simplex method's time grows faster than their number


def equilibria(
    q: np.ndarray,
    allowed_rows: np.ndarray | None = None,
    allowed_columns: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return both players' strategies, among the actions that the masks `[game, action]` allow."""
    if allowed_rows is None and allowed_columns is None:
        return _equilibria(q)
    row_of = _stand_ins(allowed_rows, q.shape[:2])
    column_of = _stand_ins(allowed_columns, q.shape[::2])
    games = np.arange(len(q))[:, None, None]
    rows, columns = _equilibria(q[games, row_of[:, :, None], column_of[:, None, :]])
    return _handed_back(rows, row_of), _handed_back(columns, column_of)


def _stand_ins(mask: np.ndarray | None, shape: tuple[int, ...]) -> np.ndarray:
    if mask is None:
        return np.asarray(stand_ins(np.ones(shape, bool)))
    return np.asarray(stand_ins(np.broadcast_to(mask, shape)))


def _handed_back(strategies: np.ndarray, stand_in: np.ndarray) -> np.ndarray:
    gathered = np.zeros_like(strategies)
    np.add.at(gathered, (np.arange(len(strategies))[:, None], stand_in), strategies)
    return gathered


def _equilibria(q: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`[game, row]` and `[game, column]`: both players' strategies.

    Each game takes the first answer whose gap is rounding: its safest actions, which settle it if it has a saddle
    point; that of a linear program shared with other games; the same with its penalties capped; or `lp.equilibrium`.
    """
    floors, ceilings = q.min(2), q.max(1)
    rows, columns = _pure(floors.argmax(1), q.shape[1]), _pure(ceilings.argmin(1), q.shape[2])
    lower, upper = floors.max(1), ceilings.min(1)  # the value lies between them
    centred, rounding = q - lower[:, None, None], 2 * np.spacing(np.abs(lower))
    left = np.flatnonzero(upper - lower > rounding)
    if together := _PROGRAM // q[0].size:
        for cap in np.full(len(q), np.inf), CLIFF * (upper - lower):
            for first in range(0, len(left), together):
                some = left[first : first + together]
                if found := _by_one_program(
                    centred[some].clip(-cap[some, None, None], cap[some, None, None])
                ):
                    rows[some], columns[some] = found
            left = left[~_is_solved(centred[left], rows[left], columns[left], rounding[left])]
    for game in left:
        rows[game], columns[game] = lp.equilibrium(
            q.shape[1:], {(0, 1): q[game], (1, 0): -q[game].T}
        )
    return rows, columns


def expected(q: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """`[game]`: the mean of `q` under both players' strategies."""
    return np.einsum("gr,grc,gc->g", rows, q, columns)


def _pure(actions: np.ndarray, size: int) -> np.ndarray:
    return (actions[:, None] == np.arange(size)).astype(float)


def _is_solved(
    q: np.ndarray, rows: np.ndarray, columns: np.ndarray, rounding: np.ndarray
) -> np.ndarray:
    """`[game]`: whether the gap is nothing beside the payoffs in play, however large the others are."""
    gaps = np.einsum("grc,gc->gr", q, columns).max(1) - np.einsum("gr,grc->gc", rows, q).min(1)
    return gaps <= lp.EXACT * expected(np.abs(q), rows, columns) + rounding


def _by_one_program(q: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Both players' strategies, from a program with one block a game; None if HiGHS fails.

    It maximises the sum of the values that the row players secure. The column players' strategies are its duals.
    """
    from scipy import optimize, sparse

    games, height, width = q.shape
    # A block's unknowns are the row player's strategy and then the value, which no column may pay less than.
    blocks = np.ones((games, width, height + 1))
    blocks[:, :, :height] = -q.swapaxes(1, 2) / np.abs(q).max((1, 2), keepdims=True)
    is_value = np.tile(np.arange(height + 1) == height, games)

    def diagonal(blocks: np.ndarray) -> sparse.bsr_array:
        return sparse.bsr_array((blocks, np.arange(games), np.arange(games + 1)))

    result = optimize.linprog(
        -1.0 * is_value,
        A_ub=diagonal(blocks),
        b_ub=np.zeros(games * width),
        A_eq=diagonal(1.0 * ~is_value.reshape(games, 1, -1)),
        b_eq=np.ones(games),
        bounds=np.column_stack([np.where(is_value, -np.inf, 0), np.full(len(is_value), np.inf)]),
        method="highs-ds",
        options=TOLERANCES,
    )
    if not result.success:
        return None
    rows, columns = (
        x.reshape(games, -1).clip(0) for x in (result.x[~is_value], -result.ineqlin.marginals)
    )
    return rows / rows.sum(1, keepdims=True), columns / columns.sum(1, keepdims=True)
