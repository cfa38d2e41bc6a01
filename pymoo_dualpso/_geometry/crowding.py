"""Crowding distance (Deb, Pratap, Agarwal and Meyarivan, 2002)."""

import numpy as np

from .scaling import upper_end


def crowding(F: np.ndarray) -> np.ndarray:
    """NSGA-II's crowding distance. It is infinite at the ends of each column that has a range."""
    if len(F) < 3:
        return np.full(len(F), np.inf)
    order = F.argsort(axis=0, kind="stable")
    ordered = F[order, np.arange(F.shape[1])]
    width = upper_end(ordered) - ordered[0]
    flat = width == 0
    gaps = np.full(F.shape, np.inf)
    gaps[1:-1] = (ordered[2:] - ordered[:-2]) / (width + flat)
    gaps[:, flat] = 0
    return np.bincount(order.ravel(), gaps.ravel(), len(F))
