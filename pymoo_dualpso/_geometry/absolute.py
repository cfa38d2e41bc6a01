"""Recovering h from an inequality that was written as ``abs(h) - tolerance``. We call this unfolding.

Such an inequality is an equality in disguise. Its kink spoils a smooth model, whereas h itself is easy to model. Both
the default's linear fits and the surrogates of `expensive()` get the lost signs from `unfold`.
"""

import numpy as np


def absolute_h(y: np.ndarray, lowest: np.ndarray | float) -> np.ndarray:
    """Estimate abs(h) from the inequality's values `y`, by taking its `lowest` value so far for minus the tolerance."""
    return np.maximum(y - np.minimum(lowest, 0), 0)


def unfold(
    size: np.ndarray, known: np.ndarray | float, A: np.ndarray, inverse: np.ndarray, starts: np.ndarray, rounds: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find signs for the values `size` = abs(h), such that the linear model ``known + A @ coefficients`` fits h.

    Each column of `starts` is a first guess at the coefficients. In each round, the model gives h its signs, and is
    then fitted to that h by `inverse`, the pseudo-inverse of `A`. The results are h, the coefficients and the sum of
    the squared misfits, each with a column for each start. All arguments may be stacks of matrices.
    """
    coefficients = starts
    for _ in range(rounds):
        h = np.copysign(size, known + A @ coefficients)
        coefficients = inverse @ (h - known)
    return h, coefficients, ((known + A @ coefficients - h) ** 2).sum(axis=-2)
