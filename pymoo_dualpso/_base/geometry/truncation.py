"""Choosing the points that stay when there are too many: by crowding, by region, by hypervolume or by rank."""

from functools import cache

import moocore
import numpy as np
from scipy.spatial.distance import cdist

from .dominance import gain
from .scaling import normalised, upper_end

# A point must lie ahead of the front by this part of the front's range. Otherwise, points just past the edge of a known
# piece of the front would win every region.
_LEAST_GAIN = 0.04
_POINTS_PER_DIRECTION = 4
_USUAL = 0.8  # The quantile of an objective that sets its scale. Outliers then share the outermost directions.
_FURTHEST = 1e6

_REFERENCE = 1.1
# The weight of Euclidean distance in `_by_margin`. Without it, a front in many objectives shrinks to its middle.
_SPREAD = 0.1
_CELL = 512  # The most points that are compared pair by pair.
_CODE_BITS = 60  # The most bits in a point's Z-order code.
_MOST_HALVINGS = 12
_MOST_CODED_COLUMNS = _CODE_BITS // 2
_FIRST_OF_RANK = 2 ** (_CODE_BITS + 1)  # The priority of a rank's first point, which is above that of any cell.
_AN_END = 2 * _FIRST_OF_RANK  # The priority of an end of the best rank, which is the highest of all.


def crowding(F: np.ndarray, *, skip_placeholders: bool = False) -> np.ndarray:
    """Compute each row's crowding distance (Deb et al., 2002). It is infinite at both ends of each column that varies.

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


def by_hypervolume(F: np.ndarray, size: int, *, keeps_ends: bool = True) -> np.ndarray:
    """Cut non-dominated points down to `size`, by dropping the point that adds the least hypervolume again and again.

    With two objectives the rule is exact. With three, a third of the excess points is dropped at a time. With more,
    exact contributions take 100 times as long, so each point's distance from being dominated is used instead.

    Return the indices that stay. Each objective's best value stays, if `size` is at least the number of objectives.
    Without `keeps_ends`, that holds only for two objectives.
    """
    if len(F) <= size or F.shape[1] == 1:
        return np.arange(min(len(F), size))
    if F.shape[1] == 2:
        return _by_area(F, size)
    scaled = normalised(F)
    is_end = np.zeros(len(F), dtype=bool)
    is_end[_ends(F, scaled)[:size]] = keeps_ends
    if F.shape[1] == 3:
        # What looks like a placeholder may be the first point of a new piece of the front: it must count.
        return _by_volume(np.minimum(scaled, (1 + _REFERENCE) / 2), size, is_end)
    return _by_margin(scaled, size, is_end)


def by_rank_and_cell(F: np.ndarray, rank: np.ndarray, size: int) -> np.ndarray:
    """Return the indices of the `size` points of lowest `rank`, best first. Each rank's first are spread evenly.

    `F` must be scaled to [0, 1]. The ends of the best rank come first of all. To spread the other points, the cube is
    halved into ever finer cells. The first point of a cell in Z-order (Morton, 1966) goes before the points that are
    only first in a finer cell. This takes two sorts, and no distances.
    """
    F = F[:, :_MOST_CODED_COLUMNS]
    table = _interleaved(F.shape[1])
    code = table[(np.minimum(F, 1) * (len(table) - 1)).astype(int)] @ (1 << np.arange(F.shape[1]))
    order = np.lexsort((code, rank))
    code, level = code[order], rank[order]
    coarseness = np.empty(len(F), dtype=np.int64)
    coarseness[order[1:]] = np.where(level[1:] == level[:-1], code[1:] ^ code[:-1], _FIRST_OF_RANK)
    if len(F):
        best = order[: level.searchsorted(level[0], "right")]
        coarseness[order[0]] = _FIRST_OF_RANK
        coarseness[best[F[best].argmin(axis=0)]] = _AN_END
    return np.lexsort((-coarseness, rank))[:size]


@cache
def _interleaved(n_columns: int) -> np.ndarray:
    """Make the table for Z-order codes: entry i is the integer i with its bits moved `n_columns` places apart."""
    bit = np.arange(min(_CODE_BITS // n_columns, _MOST_HALVINGS), dtype=np.int64)
    return (np.arange(2 ** len(bit))[:, None] >> bit & 1) @ (1 << bit * n_columns)


def _ends(F: np.ndarray, scaled: np.ndarray) -> np.ndarray:
    """Return the index of the best point in each objective. A tie goes to the least sum of the `scaled` objectives."""
    by_sum = scaled.sum(axis=1).argsort(kind="stable")
    return by_sum[F[by_sum].argmin(axis=0)]


def _by_area(F: np.ndarray, size: int) -> np.ndarray:
    # Dropping a point only raises its two neighbours' areas. So a local minimum among the `excess` smallest areas is
    # certain to be dropped by the one-at-a-time rule, and all such points can be dropped together.
    kept = np.argsort(F[:, 0])
    while (excess := len(kept) - max(size, 2)) > 0:
        x, y = F.take(kept, axis=0).T
        area = np.full(len(kept), np.inf)
        with np.errstate(over="ignore"):
            area[1:-1] = (x[2:] - x[1:-1]) * (y[:-2] - y[1:-1])
        smallest = area[1:-1].argsort(kind="stable")[:excess] + 1
        leaves = (area[smallest] < area[smallest - 1]) & (area[smallest] <= area[smallest + 1])
        leaves[0] = True
        stays = np.ones(len(kept), dtype=bool)
        stays[smallest[leaves]] = False
        kept = kept[stays]
    return kept[:size]


def _by_volume(F: np.ndarray, size: int, is_end: np.ndarray) -> np.ndarray:
    kept, reference = np.arange(len(F)), np.full(3, _REFERENCE)
    while (excess := len(kept) - size) > 0:
        volume = moocore.hv_contributions(F[kept], ref=reference)
        volume[is_end[kept]] = np.inf
        kept = kept[volume.argsort(kind="stable")[-(-excess // 3) :]]
    return kept


def _shifted_distances(F: np.ndarray) -> np.ndarray:
    """Make a table whose entry (i, j) is point j's squared distance from dominating i (Li, Yang and Liu, 2014)."""
    total = np.zeros((len(F), len(F)), dtype=np.float32)
    for values in np.ascontiguousarray(F.T, dtype=np.float32):
        total += np.maximum(values - values[:, None], 0) ** 2
    return total


def _by_margin(F: np.ndarray, size: int, is_end: np.ndarray) -> np.ndarray:
    """Drop the point that is closest to being dominated, again and again, until `size` points remain."""
    if len(F) > _CELL:  # Halve along the widest column, and thin each half by itself.
        low, high = np.array_split(np.argsort(F[:, np.ptp(F, axis=0).argmax()]), 2)
        n_high = np.clip(size // 2, is_end[high].sum(), size - is_end[low].sum())
        halves = (low, size - n_high), (high, n_high)
        return np.concatenate([half[_by_margin(F[half], share, is_end[half])] for half, share in halves])
    distance = _shifted_distances(F)
    distance += _SPREAD * cdist(F, F, "sqeuclidean")
    np.fill_diagonal(distance, np.inf)
    distance[is_end] = np.inf
    kept, place = np.arange(len(F)), np.empty(len(F), dtype=int)
    while (excess := len(kept) - size) > 0:
        rows = distance[kept]
        neighbour = rows.argmin(axis=1)
        order = rows[np.arange(len(kept)), neighbour].argsort(kind="stable")
        place[kept[order]] = np.arange(len(kept))
        # A point waits for the next round if its nearest neighbour is due to be dropped before it.
        leaves = place[neighbour[order]] >= np.arange(len(kept))
        leaves[0] = True
        leaves[excess:] = False
        distance[:, kept[order[leaves]]] = np.inf
        kept = kept[order[~leaves]]
    return kept
