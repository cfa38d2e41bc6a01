"""Crowding distance (Deb, Pratap, Agarwal and Meyarivan, 2002)."""

import numpy as np

from .scaling import upper_end


def crowding(F: np.ndarray, *, skip_placeholders: bool = False) -> np.ndarray:
    """NSGA-II's crowding distance. It is infinite at the ends of each column that has a range.

    One value such as 1e20 makes all other gaps in its column vanish, unless it is skipped.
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
