"""Games in which each agent picks a cell of a square grid. The cells are numbered row by row."""

import functools

import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.catalog.building import generator
from jteamfp.forms.features.game import FeatureGame
from jteamfp.games.checks import whole_number, zero_or_more
from jteamfp.numerics.indexing import at
from jteamfp.numerics.pytree import is_traced

_LONGEST_SIDE = 32
_MOST_AGENTS = 1000
_HOT_SPOTS = 3


def sensor_coverage(
    *, agents: int = 10, side: int = 10, radius: float = 1.5, seed: int = 0
) -> FeatureGame:
    """One team of sensors on a grid, which earns the worth of every cell that one of them sees.

    A sensor sees the cells whose centres are within `radius` of its own. The cells' worths add up
    to 100, and lie mostly around three hot spots, which `seed` places. A feature says whether a
    cell is seen.

    >>> game = jt.catalog.sensor_coverage(agents=2, side=4)
    >>> game.widths, round(float(game.potentials[0,].sum()), 6)
    ((16,), 100.0)
    """
    agents = whole_number(agents, "agents", 1, _MOST_AGENTS)
    side = whole_number(side, "side", 1, _LONGEST_SIDE)
    hot_spots = generator(seed).uniform(0, side - 1, (_HOT_SPOTS, 2))
    breadth = side / 6
    worths = np.exp(-0.5 * (_distances(_centres(side), hot_spots) / breadth) ** 2).sum(axis=1)
    return FeatureGame.from_potentials(
        [[side**2] * agents],
        {(0,): 100 * worths / worths.sum()},
        features=[functools.partial(seen_cells, _sight(side, radius))],
        team_names=["sensors"],
        agent_names=_numbered("sensor", agents),
        action_names=[_cell_names(side)] * agents,
    )


def hide_and_seek(
    *, seekers: int = 20, hiders: int = 10, side: int = 10, radius: float = 1.0
) -> FeatureGame:
    """Hide-and-seek on a grid: the seekers win 1 for each hider that any of them sees.

    A seeker sees the cells whose centres are within `radius` of its own. The seekers' features say
    which cells are seen, and the hiders' how many of them are in each cell. The hiders' gap is
    always exact, since they do best all together in the cell that is seen least.

    >>> game = jt.catalog.hide_and_seek(seekers=2, hiders=1, side=3, radius=0)
    >>> round(float(jt.solve(game).values[0]) * 9, 6)
    2.0
    """
    seekers = whole_number(seekers, "seekers", 1, _MOST_AGENTS)
    hiders = whole_number(hiders, "hiders", 1, _MOST_AGENTS)
    side = whole_number(side, "side", 1, _LONGEST_SIDE)
    cells = side**2
    return FeatureGame.from_potentials(
        [[cells] * seekers, [cells] * hiders],
        {(0, 1): np.eye(cells), (1, 0): -np.eye(cells)},
        features=[
            functools.partial(seen_cells, _sight(side, radius)),
            functools.partial(head_counts, cells),
        ],
        best_responses=[None, functools.partial(all_in_the_best_cell, hiders)],
        team_names=["seekers", "hiders"],
        agent_names=_numbered("seeker", seekers) + _numbered("hider", hiders),
        action_names=[_cell_names(side)] * (seekers + hiders),
    )


def seen_cells(sight: np.ndarray, places: Array) -> Array:
    """Return `[cell]`: whether any agent sees it, given `sight[place, cell]`."""
    return at(sight, places).any(axis=0)


def head_counts(cells: int, places: Array) -> Array:
    """Return `[cell]`: how many agents are in it."""
    count_type = np.min_scalar_type(len(places))  # a narrow type is added many at a time
    is_in = np.eye(cells, dtype=count_type)
    return at(is_in, places).sum(axis=0, dtype=count_type)


def all_in_the_best_cell(agents: int, prices: Array) -> Array:
    """Return the best response of a team whose features are `head_counts`."""
    return jnp.full(agents, prices.argmax())


def _centres(side: int) -> np.ndarray:
    """Return `[cell, 2]`: each cell's row and column."""
    return np.indices((side, side)).reshape(2, -1).T


def _distances(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.linalg.norm(points[:, None, :] - others[None, :, :], axis=-1)


def _sight(side: int, radius: float) -> np.ndarray:
    """Return `[place, cell]`: whether an agent in that place sees that cell."""
    if is_traced(radius):
        raise ValueError("radius changes a game in jumps, and can't be traced; sweep it with grid=")
    centres = _centres(side)
    return _distances(centres, centres) <= zero_or_more(radius, "radius")


def _numbered(name: str, count: int) -> list[str]:
    return [f"{name} {number + 1}" for number in range(count)]


def _cell_names(side: int) -> list[str]:
    return [f"({row}, {column})" for row, column in _centres(side).tolist()]
