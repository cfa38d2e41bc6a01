"""Ranges of values that may hold placeholders, such as 1e20 for a failed simulation."""

import numpy as np

_OUTLIER_JUMP = 1e3


def extent(F: np.ndarray, jump: float = _OUTLIER_JUMP) -> tuple[np.ndarray, np.ndarray]:
    """Each column's lowest value and its range, without placeholders such as 1e20. A zero range becomes 1."""
    ordered = np.sort(F, axis=0)
    width = upper_end(ordered, jump) - ordered[0]
    return ordered[0], width + (width == 0)


def normalised(F: np.ndarray) -> np.ndarray:
    """`F` scaled to [0, 1] by its `extent`. Placeholders land at 2."""
    low, width = extent(F)
    return np.minimum(F - low, 2 * width) / width


def upper_end(ordered: np.ndarray, jump: float = _OUTLIER_JUMP) -> np.ndarray:
    """The largest ordinary value of each sorted column.

    Placeholders are nearly equal values on top of a step that is `jump` times the range below it. They are the
    minority of the distinct values, however many points carry them.
    """
    height = ordered - ordered[0]
    jumps = (height[1:] > height[-1] * (1 - 1 / _OUTLIER_JUMP)) & (height[1:] / jump > height[:-1])
    if not np.count_nonzero(jumps):
        return ordered[-1]
    jumps &= height[:-1] > 0
    distinct = np.cumsum(height[1:] > height[:-1], axis=0)
    jumps &= 2 * distinct > distinct[-1] + 1
    return ordered[np.where(jumps.any(axis=0), jumps.argmax(axis=0), -1), np.arange(ordered.shape[1])]


def capped(V: np.ndarray) -> np.ndarray:
    """Violations with infinity replaced by a number above the rest of its column, which keeps their order."""
    finite = np.isfinite(V)
    return V if finite.all() else np.where(finite, V, 2 * V.max(axis=0, where=finite, initial=0) + 1)


def finite_median(values: np.ndarray) -> np.ndarray:
    """The lower median of each column's finite values, or 0 if it has none."""
    finite = np.isfinite(values)
    middle = np.maximum(finite.sum(axis=0) - 1, 0) // 2
    median = np.sort(np.where(finite, values, np.inf), axis=0)[middle, np.arange(values.shape[1])]
    return np.where(median < np.inf, median, 0)
