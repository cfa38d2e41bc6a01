"""Crowding distance (Deb, Pratap, Agarwal and Meyarivan, 2002)."""

import numpy as np

from .scaling import upper_end


def crowding(F: np.ndarray, *, skip_placeholders: bool = False) -> np.ndarray:
    """Compute NSGA-II's crowding distance for each row. It is infinite at both ends of each column that varies.

    One placeholder such as 1e20 makes all other gaps in its column vanish. With `skip_placeholders`, the gaps are
    measured against the range of the ordinary values instead.
    """
    if len(F) < 3:
        return np.full(len(F), np.inf)
    order = F.argsort(axis=0, kind="stable")
    ordered = F[order, np.arange(F.shape[1])]
    width = (upper_end(ordered) if skip_placeholders else ordered[-1]) - ordered[0]
    flat = width == 0
    gaps = np.full(F.shape, np.inf)
    gaps[1:-1] = (ordered[2:] - ordered[:-2]) / (width + flat)
    gaps[:, flat] = 0
    return np.bincount(order.ravel(), gaps.ravel(), len(F))
