"""Recovering h from an inequality that was written as ``abs(h) - tolerance``."""

import numpy as np


def relabelled(
    size: np.ndarray, known: np.ndarray | float, A: np.ndarray, inverse: np.ndarray, start: np.ndarray, rounds: int
) -> tuple[np.ndarray, np.ndarray]:
    """h from its `size`, and the coefficients of its model ``known + A @ coefficients``.

    From the coefficients in each column of `start`, the model gives h its signs and is fitted to it, in turn.
    `inverse` is the pseudo-inverse of `A`. All may be stacks of matrices.
    """
    for _ in range(rounds):
        h = np.copysign(size, known + A @ start)
        start = inverse @ (h - known)
    return h, start
