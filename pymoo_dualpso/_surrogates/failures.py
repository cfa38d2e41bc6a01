"""Judging the risk of a failure by the nearest evaluations. A smooth model falls back to its mean between them."""

import numpy as np
from scipy.spatial.distance import cdist

_TOUCHING = 1e-9


def log_chance_to_succeed(U: np.ndarray, known: np.ndarray, rejected: np.ndarray) -> np.ndarray:
    """Below zero where a position is nearer to a failure than to any success, as far as the failures form regions.

    `rejected` has an entry for each `known` position: positive for a failure, negative for a success, or else NaN.
    """
    failed, succeeded = known[rejected > 0], known[rejected < 0]
    if len(failed) < 2 or len(succeeded) == 0:
        return np.zeros(len(U))
    nearness = (cdist(U, failed).min(axis=1) + _TOUCHING) / (cdist(U, succeeded).min(axis=1) + _TOUCHING)
    return _clustering(failed, succeeded) * np.log(np.minimum(nearness**2, 1))


def _clustering(failed: np.ndarray, succeeded: np.ndarray) -> float:
    """1 if each failure's nearest point has failed too, and 0 if that is no more common than by chance."""
    among = cdist(failed, failed)
    np.fill_diagonal(among, np.inf)
    observed = np.mean(among.min(axis=1) < cdist(failed, succeeded).min(axis=1))
    by_chance = (len(failed) - 1) / (len(failed) + len(succeeded) - 1)
    return max(float(observed - by_chance) / (1 - by_chance), 0)
