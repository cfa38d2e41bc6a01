"""Linear models of objectives and constraints, fitted to points that were evaluated anyway."""

from collections import defaultdict

import numpy as np

_MOST_NEIGHBOURS = 160
_RIDGE = 1e-10
_MOST_WEIGHT = 30  # Of a very near neighbour, against one at the mean distance.
_STARTS = 6
_RELABELLINGS = 6
_FAR_BETTER = 4


def neighbour_count(unknowns: int) -> int:
    return min(2 * unknowns + 3, _MOST_NEIGHBOURS)


class LocalFit:
    """Least squares over the `steps` (n, k, d) from each of n points to its k neighbours.

    A linear model's error grows as the square of the distance, so the equations are weighted by its inverse.
    """

    def __init__(self, steps: np.ndarray) -> None:
        length = np.sqrt(np.einsum("nkd,nkd->nk", steps, steps))[:, :, None]
        self.radius = length.sum(axis=1) / length.shape[1]
        length[length == 0] = np.inf
        self.weight = np.minimum(self.radius[:, None] / length, _MOST_WEIGHT) / length
        self.A = steps * self.weight

    def slopes(self, changes: np.ndarray) -> np.ndarray:
        """The Jacobians (n, m, d), given the `changes` (n, k, m) along the steps. A NaN takes no part."""
        right = changes * self.weight
        known = ~np.isnan(right)
        if known.all():
            return _least_squares(self.A, right).transpose(0, 2, 1)
        alike = defaultdict(list)  # Functions that are missing at the same neighbours share a system.
        for column in range(right.shape[2]):
            alike[known[:, :, column].tobytes()].append(column)
        J = np.empty((len(right), self.A.shape[2], right.shape[2]))
        for columns in alike.values():
            J[:, :, columns] = _least_squares(self.A * known[:, :, columns[:1]], np.nan_to_num(right[:, :, columns]))
        return J.transpose(0, 2, 1)

    def unfolded(self, here: np.ndarray, there: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Slopes (n, d) of some h, from abs(h) at the points (n,) and their neighbours (n, k).

        The lost signs are found by fitting and re-labelling in turn, from several starts. The second result tells
        where this explains the values far better than a plain fit.
        """
        n, k, d = self.A.shape
        inverse = _least_squares(self.A, np.broadcast_to(np.eye(k), (n, k, k)))
        here = here[:, None, None] * self.weight
        there = there[:, :, None] * self.weight
        size = (here**2 + there**2).sum(axis=1) + 1e-300

        signs = np.where(rng.random((n, k, _STARTS)) < 0.5, 1, -1)
        signs[:, :, 0] = 1
        slopes = inverse @ (signs * there - here)
        plain = ((here + self.A @ slopes[:, :, :1] - there) ** 2).sum(axis=1) / size
        for _ in range(2):
            for _ in range(_RELABELLINGS):
                changes = np.copysign(there, here + self.A @ slopes) - here
                slopes = inverse @ changes
            misfit = ((self.A @ slopes - changes) ** 2).sum(axis=1) / size
            best = slopes[np.arange(n), :, misfit.argmin(axis=1)]
            misfit = misfit.min(axis=1)
            shared = np.broadcast_to(best[misfit.argmin()], (n, d))  # What fits one point well is tried on all.
            slopes = np.stack([best, shared, -shared], axis=2)
        return best, misfit < plain[:, 0] / _FAR_BETTER


def _least_squares(A: np.ndarray, right: np.ndarray) -> np.ndarray:
    At = A.transpose(0, 2, 1)
    return At @ solve(A @ At, right) if A.shape[1] < A.shape[2] else solve(At @ A, At @ right)


def solve(gram: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve a stack of positive semi-definite systems whose entries are of order one. `gram` is overwritten."""
    np.einsum("nii->ni", gram)[:] += _RIDGE
    return right / gram if gram.shape[1] == 1 else np.linalg.solve(gram, right)
