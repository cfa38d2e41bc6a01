"""For each region that a front does not cover yet, the infeasible point that is nearest to covering it."""

import numpy as np

from .dominance import gain

_LEAST_GAIN = 0.04  # Of the front's range. Points just past the edge of a known piece would win every region.
_POINTS_PER_DIRECTION = 4
_USUAL = 0.8  # The quantile of an objective that sets its scale. Far tails then share the outermost directions.
_FURTHEST = 1e6


def least_violating_by_region(F: np.ndarray, violation: np.ndarray, front: np.ndarray, capacity: int) -> np.ndarray:
    """Of the points well ahead of the `front`, the least violating in each direction from their ideal point.

    There are about as many directions as fill a quarter of `capacity`.
    """
    ahead = np.flatnonzero(gain(F, front) > _LEAST_GAIN)
    if len(ahead) == 0:
        return ahead
    cones = _cones(F[ahead], capacity // _POINTS_PER_DIRECTION)
    order = np.lexsort((violation[ahead], *cones.T))
    is_first = np.ones(len(ahead), dtype=bool)
    is_first[1:] = (cones[order[1:]] != cones[order[:-1]]).any(axis=1)
    return ahead[order[is_first]]


def _cones(F: np.ndarray, count: int) -> np.ndarray:
    """The cell of a grid on the simplex that each point's direction passes through."""
    ordered = np.sort(F, axis=0)
    width = ordered[int(_USUAL * (len(F) - 1))] - ordered[0]
    scaled = np.minimum((F - ordered[0]) / _FURTHEST, width) / (width + (width == 0))
    shares = scaled[:, :-1] / (scaled.sum(axis=1, keepdims=True) + 1e-300)
    dimensions = max(F.shape[1] - 1, 1)
    cells = count if dimensions == 1 else 2 * count  # The simplex misses at least half of the grid.
    return (shares * max(round(cells ** (1 / dimensions)), 2)).astype(int)
