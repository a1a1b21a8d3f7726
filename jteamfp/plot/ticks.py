"""Ticks for an axis of a heat map, which has one square for each value of a grid."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from jteamfp.numerics.indexing import ceil_divide
from jteamfp.plot.style import as_label

_MOST_TICKS = 6
# Sets of round numbers within one decade, the finest first.
_ROUND_NUMBERS = ((1, 1.5, 2, 3, 5, 7), (1, 2, 3, 5), (1, 2, 5), (1, 3), (1,))
_MOST_DIGITS = 17  # which tell any two floats apart


class Ticks(NamedTuple):
    """The ticks' places, counted in squares from the middle of the first, and their labels."""

    places: list[float]
    labels: list[str]


def ticks(values: np.ndarray) -> Ticks:
    """Return the ticks for a grid's values.

    A grid in even or geometric steps gets round numbers, which may fall between squares, unless its
    own values are few and short. Any other grid has some squares labelled with their values.
    """
    labelled_squares = _thinned(np.arange(len(values)))
    if values.dtype.kind != "f":
        labels = [as_label(value) for value in values[labelled_squares].tolist()]
        return Ticks(labelled_squares.tolist(), labels)
    if len(values) > 2 and np.isfinite(values).all() and not _are_few_and_short(values):
        low = values.min()
        high = values.max()
        if _has_even_steps(values):
            return _ticks_at(_even_numbers(low, high), values, scale=np.asarray)  # linear
        if low > 0 and _has_even_steps(np.log(values)):
            return _ticks_at(_geometric_numbers(low, high), values, scale=np.log)
    return Ticks(labelled_squares.tolist(), _labels(values[labelled_squares], least_digits=3))


def _thinned(items: np.ndarray) -> np.ndarray:
    """Return every n-th item, for the least n that leaves few enough ticks."""
    return items[:: ceil_divide(len(items), _MOST_TICKS)]


def _are_few_and_short(values: np.ndarray) -> bool:
    """Return whether every value can have its own tick, with two digits."""
    if len(values) > _MOST_TICKS:
        return False
    rounded = [float(f"{value:.2g}") for value in values]
    return np.allclose(rounded, values, rtol=1e-6, atol=0)


def _has_even_steps(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return steps[0] != 0 and np.allclose(steps, steps[0], rtol=1e-3, atol=0)


def _ticks_at(
    numbers: np.ndarray, values: np.ndarray, scale: Callable[[np.ndarray], np.ndarray]
) -> Ticks:
    """Return ticks at these numbers, on an axis along which `scale(values)` has even steps."""
    rising = np.argsort(values)
    places = np.interp(scale(numbers), scale(values[rising]), rising)
    return Ticks(places.tolist(), _labels(numbers, least_digits=6))


def _even_numbers(low: float, high: float) -> np.ndarray:
    """Return round numbers in even steps, from `low` to `high`."""
    locator = MaxNLocator(_MOST_TICKS, steps=[1, 2, 5, 10])
    numbers = np.asarray(locator.tick_values(low, high))
    return _within(numbers, low, high)


def _geometric_numbers(low: float, high: float) -> np.ndarray:
    """Return round numbers in about geometric steps, or in even ones if the range is too narrow."""
    first_power = np.floor(np.log10(low))
    last_power = np.ceil(np.log10(high))
    decades = 10 ** np.arange(first_power, last_power + 1)
    for round_numbers in _ROUND_NUMBERS:
        numbers = _within(np.outer(decades, round_numbers).ravel(), low, high)
        if len(numbers) <= _MOST_TICKS:
            break
    if len(numbers) <= 2:
        return _even_numbers(low, high)
    return _thinned(numbers)


def _within(numbers: np.ndarray, low: float, high: float) -> np.ndarray:
    """Return the numbers from `low` to `high`, and any that rounding has put just outside."""
    slack = 1e-6 * np.minimum(abs(numbers), high - low)
    return numbers[(numbers >= low - slack) & (numbers <= high + slack)]


def _labels(values: np.ndarray, least_digits: int) -> list[str]:
    """Return the numbers to so many significant digits, or to as many more as tell them apart."""
    distinct_values = len(set(values.tolist()))
    for digits in range(least_digits, _MOST_DIGITS + 1):
        labels = [f"{value:.{digits}g}" for value in values]
        if len(set(labels)) == distinct_values:
            break
    return labels
