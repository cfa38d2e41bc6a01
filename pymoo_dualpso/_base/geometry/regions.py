"""For each region that a front does not cover yet, the infeasible point that is nearest to covering it."""

import numpy as np

from .dominance import gain

# A point must lie ahead of the front by this part of the front's range. Otherwise, points just past the edge of a known
# piece of the front would win every region.
_LEAST_GAIN = 0.04
_POINTS_PER_DIRECTION = 4
_USUAL = 0.8  # The quantile of an objective that sets its scale. Outliers then share the outermost directions.
_FURTHEST = 1e6


def least_violating_by_region(F: np.ndarray, violation: np.ndarray, front: np.ndarray, capacity: int) -> np.ndarray:
    """Return the index of the least violating point of each region, among the points well ahead of the `front`.

    A region is a cone of directions from the ideal point of those points. The number of regions is about a quarter of
    `capacity`.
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
    """Sort the points into about `count` cones around their ideal point, and return each point's cone as a row.

    A cone is a cell of a grid on the simplex, and the row holds the integer coordinates of that cell.
    """
    ordered = np.sort(F, axis=0)
    width = ordered[int(_USUAL * (len(F) - 1))] - ordered[0]
    scaled = np.minimum((F - ordered[0]) / _FURTHEST, width) / (width + (width == 0))
    shares = scaled[:, :-1] / (scaled.sum(axis=1, keepdims=True) + 1e-300)
    dimensions = max(F.shape[1] - 1, 1)
    cells = count if dimensions == 1 else 2 * count  # The simplex misses at least half of the grid.
    return (shares * max(round(cells ** (1 / dimensions)), 2)).astype(int)
