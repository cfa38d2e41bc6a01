"""Ranges of values that may hold placeholders, such as 1e20 for a failed simulation."""

import numpy as np

HUGE = 1e90  # A value of this size is a placeholder, whatever the others are.
_JUMP = 1e3  # Placeholders lie above the ordinary values by at least this many times the range of those values.


def extent(F: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each column's lowest value and its range, without placeholders such as 1e20. A zero range becomes 1."""
    ordered = np.sort(F, axis=0)
    width = upper_end(ordered) - ordered[0]
    return ordered[0], width + (width == 0)


def normalised(F: np.ndarray) -> np.ndarray:
    """Scale each column of `F` to [0, 1] by its `extent`. Placeholders become 2."""
    low, width = extent(F)
    return np.minimum(F - low, 2 * width) / width


def upper_end(ordered: np.ndarray) -> np.ndarray:
    """Return the largest value that is not a placeholder, for each column of the sorted array `ordered`.

    The top values of a column count as placeholders if they are nearly equal, and lie above the other values by a
    thousand times the other values' range, which must not be 0. The top values must also be a minority of the distinct
    values, however many points have them. This function does not apply the limit `HUGE`.
    """
    height = ordered - ordered[0]
    jumps = (height[1:] > height[-1] * (1 - 1 / _JUMP)) & (height[1:] / _JUMP > height[:-1])
    if not np.count_nonzero(jumps):
        return ordered[-1]
    jumps &= height[:-1] > 0
    distinct = np.cumsum(height[1:] > height[:-1], axis=0)
    jumps &= 2 * distinct > distinct[-1] + 1
    return ordered[np.where(jumps.any(axis=0), jumps.argmax(axis=0), -1), np.arange(ordered.shape[1])]


def highest_ordinary(Y: np.ndarray) -> np.ndarray:
    """Return the largest value that is not a placeholder, for each column of `Y`. `Y` may be unsorted and hold NaN."""
    return upper_end(np.sort(np.where(np.isnan(Y), np.fmin.reduce(Y, axis=0), Y), axis=0))


def capped(V: np.ndarray) -> np.ndarray:
    """Replace each infinite violation by a number above the rest of its column, so that the order stays the same."""
    finite = np.isfinite(V)
    return V if finite.all() else np.where(finite, V, 2 * V.max(axis=0, where=finite, initial=0) + 1)


def finite_median(values: np.ndarray) -> np.ndarray:
    """The lower median of each column's finite values, or 0 if it has none."""
    finite = np.isfinite(values)
    middle = np.maximum(finite.sum(axis=0) - 1, 0) // 2
    median = np.sort(np.where(finite, values, np.inf), axis=0)[middle, np.arange(values.shape[1])]
    return np.where(median < np.inf, median, 0)
