"""Following a differential equation from many points at once, in NumPy."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_FIRST_STEP = 0.01
_STEP_ERROR = 1e-4  # the L1 error allowed in one step
_MARGIN = 0.9  # the share taken of the longest step that the last error allows
_LEAST_FACTOR = 0.2  # from one step's length to the next
_MOST_FACTOR = 3.0

Field = Callable[[np.ndarray], np.ndarray]  # from `[point, coordinate]` to the same


class Flow(NamedTuple):
    """Where some paths went. Lengths and distances are in L1.

    Attributes:
        ends: `[point, coordinate]`.
        lengths: `[point]`: the length of each path.
        reaches: `[point]`: the furthest that each came from its start.
        is_cut_short: `[point]`: whether it ended before its time was up.
    """

    ends: np.ndarray
    lengths: np.ndarray
    reaches: np.ndarray
    is_cut_short: np.ndarray


def follow(
    velocity: Field,
    starts: np.ndarray,
    duration: float,
    has_arrived: Callable[[np.ndarray], np.ndarray],
    most_steps: int,
) -> Flow:
    """Return the paths of d point / dt = velocity(point) from `starts[point, coordinate]`.

    A path ends after `duration`, or after `most_steps`, or once `has_arrived(points)[point]`. The
    method is Bogacki and Shampine's, and each path has a step length of its own.
    """
    points = starts.copy()
    slopes = velocity(points)
    time_left = np.full(len(points), float(duration))
    steps = np.full(len(points), _FIRST_STEP)
    lengths = np.zeros(len(points))
    reaches = np.zeros(len(points))

    for _ in range(most_steps):
        going = np.flatnonzero((time_left > 0) & ~has_arrived(points))
        if not len(going):
            break
        step = np.minimum(steps[going], time_left[going])
        ends, end_slopes, errors = _one_step(velocity, points[going], slopes[going], step[:, None])
        factors = _MARGIN * np.cbrt(_STEP_ERROR / np.maximum(errors, np.finfo(float).tiny))
        steps[going] = step * factors.clip(_LEAST_FACTOR, _MOST_FACTOR)

        is_good = errors < _STEP_ERROR
        moved = going[is_good]
        lengths[moved] += _distances(ends[is_good], points[moved])
        reaches[moved] = np.maximum(reaches[moved], _distances(ends[is_good], starts[moved]))
        points[moved] = ends[is_good]
        slopes[moved] = end_slopes[is_good]
        time_left[moved] -= step[is_good]
    return Flow(ends=points, lengths=lengths, reaches=reaches, is_cut_short=time_left > 0)


def _one_step(
    velocity: Field, points: np.ndarray, k1: np.ndarray, step: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the points after a step of third order, the velocities there, and the errors."""
    k2 = velocity(points + step / 2 * k1)
    k3 = velocity(points + 3 * step / 4 * k2)
    ends = points + step * (2 * k1 + 3 * k2 + 4 * k3) / 9
    k4 = velocity(ends)
    second_order = points + step * (7 * k1 + 6 * k2 + 8 * k3 + 3 * k4) / 24
    return ends, k4, _distances(ends, second_order)


def _distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.abs(first - second).sum(axis=1)
