"""Recovering h from an inequality that was written as ``abs(h) - tolerance``. We call this unfolding.

Such an inequality is an equality in disguise. Its kink spoils a smooth fit, whereas h itself is easy to fit. Both the
default search's linear fits and the surrogates of `expensive()` get the lost signs from `unfold`.
"""

import numpy as np


def absolute_h(y: np.ndarray, lowest: np.ndarray | float) -> np.ndarray:
    """Estimate abs(h) from the inequality's values `y`. The `lowest` value so far is taken to be ``-tolerance``."""
    return np.maximum(y - np.minimum(lowest, 0), 0)


def unfold(
    size: np.ndarray, known: np.ndarray | float, A: np.ndarray, inverse: np.ndarray, starts: np.ndarray, rounds: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find signs for the values `size` = abs(h), such that the linear function ``known + A @ coefficients`` fits h.

    Each column of `starts` is a first guess at the coefficients. In each round, h takes its signs from the linear
    function, and the coefficients are then fitted to that h by `inverse`, the pseudo-inverse of `A`. The results are h,
    the coefficients and the sum of the squared misfits, each with a column for each start. All arguments may be stacks
    of matrices.
    """
    coefficients = starts
    for _ in range(rounds):
        h = np.copysign(size, known + A @ coefficients)
        coefficients = inverse @ (h - known)
    return h, coefficients, ((known + A @ coefficients - h) ** 2).sum(axis=-2)
