"""One linear fit to all recent evaluations, for problems whose variables are too many or too coarse for local fits.

A fit in hundreds of variables needs hundreds of points, so it cannot be local anyway. It also averages over the steps
of an output that jumps, and so tells which hidden choices are worth their cost.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ..._base.threads import one_thread

_RIDGE = 0.03  # The ridge is this part of the mean eigenvalue (tuned).
_OCTAVES = (-3, 1)  # A downhill step is as long as the points' usual distance, times 2 to a power in this range.
_FAR = 1e6  # No point of the cube is this far from a constraint that can be met.
_SAMPLE = 100  # The usual distance is measured on at most this many points.
_ASCENTS = 25  # The number of steps in `nearest_within`.


@one_thread()
def shared_slopes(U: np.ndarray, Y: np.ndarray) -> np.ndarray:
    """Fit the slopes (m, d) of the outputs `Y` (k, m) at the positions `U` (k, d) by ridge regression.

    Each output's slopes are in the output's own units. A NaN counts as the mean of its output.
    """
    known = ~np.isnan(Y)
    mean = np.where(known, Y, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    Y = np.where(known, Y - mean, 0)
    A = U.astype(np.float32)  # This halves the time, and the ridge is far larger than the rounding errors.
    A -= A.mean(axis=0)
    is_wide = A.shape[0] < A.shape[1]
    gram = A @ A.T if is_wide else A.T @ A
    gram[np.diag_indices_from(gram)] += _RIDGE * gram.trace() / len(gram) or 1
    size = np.abs(Y).max(axis=0) + np.finfo(float).tiny
    Y, factor = (Y / size).astype(np.float32), cho_factor(gram, check_finite=False)
    return ((A.T @ cho_solve(factor, Y) if is_wide else cho_solve(factor, A.T @ Y)) * size).T


def downhill_together(J: np.ndarray, U: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
    """Return `n` steps, each against a random mix of the objectives' slopes `J`, which were fitted at `U`."""
    direction = rng.standard_exponential((n, len(J))) @ (J / _lengths(J))
    usual_distance = np.sqrt(2 * U[:: len(U) // _SAMPLE + 1].var(axis=0).sum())
    return -direction / _lengths(direction) * usual_distance * 2 ** rng.uniform(*_OCTAVES, (n, 1))


def nearest_within(start: np.ndarray, x: np.ndarray, excess: np.ndarray, J: np.ndarray) -> np.ndarray:
    """For each row, find the point of the unit cube nearest to `start` for which ``excess + J @ (point - x) <= 0``.

    Newton steps would need a round for each variable that meets a bound, and here hundreds do. So the multipliers are
    found by accelerated gradient ascent on the dual problem (Beck and Teboulle, 2009). The result is approximate.
    """
    length = _lengths(J)
    normals = J / length
    intercept = excess / length.T - x @ normals.T
    rate = 1 / max(float(np.linalg.eigvalsh(normals @ normals.T)[-1]), 1)
    origin, normals, intercept = (array.astype(np.float32) for array in (start, normals, intercept.clip(-_FAR, _FAR)))
    multipliers = ahead = np.zeros(excess.shape, dtype=np.float32)
    for k in range(_ASCENTS):
        predicted = intercept + (origin - ahead @ normals).clip(0, 1) @ normals.T
        earlier, multipliers = multipliers, (ahead + rate * predicted).clip(0)
        ahead = multipliers + k / (k + 3) * (multipliers - earlier)
    return start - multipliers @ normals


def _lengths(rows: np.ndarray) -> np.ndarray:
    """Return the length (n, 1) of each row. A zero length becomes infinite, so that dividing by it gives 0."""
    length = np.linalg.norm(rows, axis=1, keepdims=True)
    return np.where(length > 0, length, np.inf)
