"""Nearest neighbours, in bounded memory."""

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from .dominance import BLOCK

_TREE_PAIRS = 20_000  # With more pairs of points than this, a k-d tree is faster than a table of all distances.
_TREE_COLUMNS = 4  # A k-d tree is only faster in up to this many dimensions.


def nearest(points: np.ndarray, others: np.ndarray, k: int = 1) -> np.ndarray:
    """For each row of `points`, return the indices of its `k` nearest rows of `others`, in any order.

    The result has the shape (n, k), or (n, len(others)) if `others` has fewer than `k` rows.
    """
    k = min(k, len(others))
    pairs = len(points) * len(others)
    if pairs > _TREE_PAIRS and points.shape[1] <= _TREE_COLUMNS:
        return cKDTree(others, balanced_tree=False).query(points, k)[1].reshape(len(points), k)
    if pairs > BLOCK and len(points) > 1:
        return np.vstack([nearest(half, others, k) for half in np.array_split(points, 2)])
    if points.shape[1] <= _TREE_COLUMNS:
        distance = cdist(points, others, "sqeuclidean")
    else:  # A matrix product is several times faster. Centring limits its rounding error.
        points, others = points - points[0], others - points[0]
        distance = -2 * points @ others.T
        distance += np.einsum("ij,ij->i", others, others)
    return distance.argmin(axis=1)[:, None] if k == 1 else distance.argpartition(k - 1, axis=1)[:, :k]


def spread_out(candidates: np.ndarray, taken: np.ndarray, n: int) -> np.ndarray:
    """Choose up to `n` of the `candidates` that lie far apart, and return their indices.

    Each choice is the candidate that is furthest from the points `taken` and from the candidates chosen before.
    """
    room = np.full(len(candidates), np.inf)
    if len(taken) and len(candidates):
        room = np.linalg.norm(candidates - taken[nearest(candidates, taken)[:, 0]], axis=1)
    chosen = []
    for _ in range(min(n, len(candidates))):
        chosen.append(room.argmax())
        room = np.minimum(room, np.linalg.norm(candidates - candidates[chosen[-1]], axis=1))
        room[chosen[-1]] = -1
    return np.array(chosen, dtype=int)
