"""Ticks for an axis that has one cell for each value of a grid."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from jteamfp.plot._style import text

_MOST = 6
_ROUND = (
    (1, 1.5, 2, 3, 5, 7),
    (1, 2, 3, 5),
    (1, 2, 5),
    (1, 3),
    (1,),
)  # within a decade, the finest first


def ticks(values: np.ndarray) -> tuple[list[float], list[str]]:
    """The ticks' places, counted in cells, and their labels.

    A grid in even or geometric steps gets round numbers, which may fall between cells, unless its own values
    are few and short. Any other has its cells named.
    """
    cells = np.arange(len(values))
    if values.dtype.kind != "f":
        shown = cells[:: -(-len(values) // _MOST)]
        return shown.tolist(), [text(value) for value in values[shown].tolist()]
    few_and_short = len(values) <= _MOST and np.allclose(
        [float(f"{x:.2g}") for x in values], values, 1e-6, 0
    )
    if len(values) > 2 and not few_and_short and np.isfinite(values).all():
        for scale, find in ((np.asarray, _even), (np.log, _geometric)):
            if scale is np.log and values.min() <= 0:
                break
            steps, order = np.diff(scale(values)), np.argsort(values)
            if steps[0] and np.allclose(steps, steps[0], 1e-3, 0):
                marks = find(values.min(), values.max())
                return np.interp(scale(marks), scale(values[order]), order).tolist(), _labels(
                    marks, 6
                )
    shown = cells[:: -(-len(values) // _MOST)]
    return shown.tolist(), _labels(values[shown], 3)


def _within(marks: np.ndarray, low: float, high: float) -> np.ndarray:
    slack = 1e-6 * np.minimum(abs(marks), high - low)
    return marks[(marks >= low - slack) & (marks <= high + slack)]


def _even(low: float, high: float) -> np.ndarray:
    return _within(
        np.asarray(MaxNLocator(_MOST, steps=[1, 2, 5, 10]).tick_values(low, high)), low, high
    )


def _geometric(low: float, high: float) -> np.ndarray:
    decades = 10 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    for digits in _ROUND:
        marks = _within(np.outer(decades, digits).ravel(), low, high)
        if len(marks) <= _MOST:
            break
    return marks[:: -(-len(marks) // _MOST)] if len(marks) > 2 else _even(low, high)


def _labels(values: np.ndarray, least: int) -> list[str]:
    """The numbers to `least` significant digits, or to as many more as tell them apart."""
    for digits in range(least, 18):
        labels = [f"{x:.{digits}g}" for x in values]
        if len(set(labels)) == len(set(values.tolist())):
            break
    return labels
