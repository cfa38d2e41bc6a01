"""Estimating the risk that an evaluation fails, from the nearest failure and the nearest success.

A smooth model alone is not enough, because it falls back to its mean between the evaluated points.
"""

import numpy as np
from scipy.spatial.distance import cdist

_TOUCHING = 1e-9


def log_chance_to_succeed(U: np.ndarray, known: np.ndarray, rejected: np.ndarray) -> np.ndarray:
    """Return a heuristic log probability that an evaluation succeeds, for each of the positions `U`.

    The result is negative where a failure is nearer than any success, the more so the more the failures cluster, and is
    0 elsewhere. `rejected` has an entry for each `known` position: positive for a failure, negative for a success, and
    NaN if unknown. The result is 0 everywhere until at least two failures and one success are known.
    """
    failed, succeeded = known[rejected > 0], known[rejected < 0]
    if len(failed) < 2 or len(succeeded) == 0:
        return np.zeros(len(U))
    nearness = (cdist(U, failed).min(axis=1) + _TOUCHING) / (cdist(U, succeeded).min(axis=1) + _TOUCHING)
    return _clustering(failed, succeeded) * np.log(np.minimum(nearness**2, 1))


def _clustering(failed: np.ndarray, succeeded: np.ndarray) -> float:
    """Return 1 if each failure's nearest neighbour also failed, down to 0 if that happens no more than by chance."""
    among = cdist(failed, failed)
    np.fill_diagonal(among, np.inf)
    observed = np.mean(among.min(axis=1) < cdist(failed, succeeded).min(axis=1))
    by_chance = (len(failed) - 1) / (len(failed) + len(succeeded) - 1)
    return max(float(observed - by_chance) / (1 - by_chance), 0)
