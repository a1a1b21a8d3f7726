"""Equilibria of many zero-sum matrix games at once.

Throughout, `q[game, row, column]` is what the row player earns.
"""

from typing import NamedTuple

import numpy as np

from jteamfp.forms.tables import equilibrium as one_game
from jteamfp.games.allowed import stand_ins
from jteamfp.games.magnitudes import CLIFF
from jteamfp.numerics import linear_programs
from jteamfp.numerics.linear_programs import SIMPLEX, Entries, GapProgram
from jteamfp.numerics.types import AnyArray

# The payoffs in one linear program. The simplex method's time grows faster than their number.
_PROGRAM = 2**12


class Strategies(NamedTuple):
    """Both players' strategies in each game."""

    rows: np.ndarray  # [game, row]
    columns: np.ndarray  # [game, column]


def equilibria(
    q: np.ndarray, allowed_rows: AnyArray | None = None, allowed_columns: AnyArray | None = None
) -> Strategies:
    """Return an equilibrium of each game, among the actions that the masks `[game, action]` allow.

    Without a mask, all of that player's actions are allowed.
    """
    if allowed_rows is None and allowed_columns is None:
        return _equilibria(q)

    # A forbidden action becomes a copy of an allowed one, so that all the games keep one shape.
    games, height, width = q.shape
    row_of = _stand_ins(allowed_rows, (games, height))
    column_of = _stand_ins(allowed_columns, (games, width))
    with_copies = np.take_along_axis(q, row_of[:, :, None], axis=1)
    with_copies = np.take_along_axis(with_copies, column_of[:, None, :], axis=2)
    found = _equilibria(with_copies)
    return Strategies(_handed_back(found.rows, row_of), _handed_back(found.columns, column_of))


def expected(q: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return `[game]`: the mean of `q` under both players' strategies."""
    return np.einsum("gr,grc,gc->g", rows, q, columns)


def _stand_ins(mask: AnyArray | None, shape: tuple[int, int]) -> np.ndarray:
    """Return `[game, action]`: the allowed action that each action is a copy of."""
    if mask is None:
        mask = np.ones(shape, bool)
    return np.asarray(stand_ins(np.broadcast_to(mask, shape)))


def _handed_back(strategies: np.ndarray, originals: np.ndarray) -> np.ndarray:
    """Return the strategies with each copy's probability moved to its original."""
    games = np.arange(len(strategies))[:, None]
    gathered = np.zeros_like(strategies)
    np.add.at(gathered, (games, originals), strategies)
    return gathered


def _equilibria(q: np.ndarray) -> Strategies:
    """Return, for each game, the first of these answers whose gap is rounding.

    1. Its safest actions, which settle it if it has a saddle point.
    2. That of a linear program shared with other games.
    3. The same with its penalties capped.
    4. That of the solver for one game, which is slower and copes with more.
    """
    games, height, width = q.shape
    floors = q.min(axis=2)
    ceilings = q.max(axis=1)
    found = Strategies(_pure(floors.argmax(1), height), _pure(ceilings.argmin(1), width))

    # The value lies between what the two safest actions secure.
    lower = floors.max(axis=1)
    value_range = ceilings.min(axis=1) - lower
    centred = q - lower[:, None, None]
    rounding = 2 * np.spacing(np.abs(lower))
    unsolved = np.flatnonzero(value_range > rounding)

    if height * width <= _PROGRAM:
        no_caps = np.full(games, np.inf)
        for caps in (no_caps, CLIFF * value_range):
            _solve_together(centred, caps, unsolved, found)
            tried = Strategies(found.rows[unsolved], found.columns[unsolved])
            is_solved = _is_solved(centred[unsolved], tried, rounding[unsolved])
            unsolved = unsolved[~is_solved]

    for game in unsolved:
        tables: dict[tuple[int, ...], np.ndarray] = {(0, 1): q[game], (1, 0): -q[game].T}
        found.rows[game], found.columns[game] = one_game.equilibrium((height, width), tables)
    return found


def _pure(actions: np.ndarray, size: int) -> np.ndarray:
    """Return `[game, action]`: the strategies that play these actions for sure."""
    return (actions[:, None] == np.arange(size)).astype(float)


def _solve_together(q: np.ndarray, caps: np.ndarray, games: np.ndarray, found: Strategies) -> None:
    """Write into `found` the answers of shared programs to these games, with payoffs capped."""
    together = _PROGRAM // q[0].size
    for first in range(0, len(games), together):
        batch = games[first : first + together]
        cap = caps[batch, None, None]
        answer = _by_one_program(q[batch].clip(-cap, cap))
        if answer is not None:
            found.rows[batch], found.columns[batch] = answer


def _is_solved(q: np.ndarray, play: Strategies, rounding: np.ndarray) -> np.ndarray:
    """Return `[game]`: whether the gap is nothing beside the payoffs in play."""
    best_row = np.einsum("grc,gc->gr", q, play.columns).max(axis=1)
    best_column = np.einsum("gr,grc->gc", play.rows, q).min(axis=1)
    in_play = expected(np.abs(q), play.rows, play.columns)
    return best_row - best_column <= one_game.EXACT * in_play + rounding


def _by_one_program(q: np.ndarray) -> Strategies | None:
    """Return both players' strategies, from a program with a block for each game; None on failure.

    Only the row players' strategies are unknowns, which halves the program. It minimises what the
    column players' best responses earn, and the column players' strategies are its duals.
    """
    games, height, width = q.shape
    scaled = q / np.abs(q).max(axis=(1, 2), keepdims=True)
    game, row, column = scaled.nonzero()
    column_payoffs = Entries(
        rows=game * width + column,
        columns=game * height + row,
        values=-scaled[game, row, column],
    )
    row_strategies = linear_programs.simplices([height] * games)
    column_strategies = linear_programs.simplices([width] * games)
    program = GapProgram(
        play=row_strategies,
        responses=column_strategies,
        payoffs=column_payoffs,
        own=np.zeros(games * width),
        costs=np.zeros(games * height),
    )
    optimum = linear_programs.minimise_gap(program, [SIMPLEX])
    if optimum is None:
        return None
    return Strategies(_by_game(optimum.play, games), _by_game(optimum.responses, games))


def _by_game(weights: np.ndarray, games: int) -> np.ndarray:
    """Return `[game, action]`: a program's weights as distributions that sum to 1 exactly."""
    strategies = weights.reshape(games, -1)
    return strategies / strategies.sum(axis=1, keepdims=True)
