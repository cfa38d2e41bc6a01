"""Linear fits of the objectives and constraints, made from points that were evaluated anyway."""

from collections import defaultdict

import numpy as np

from ..._base.geometry.absolute import unfold

_MOST_NEIGHBOURS = 160
_RIDGE = 1e-10
_MOST_WEIGHT = 30  # A very near neighbour counts at most this many times as much as one at the mean distance.
_RELABELLINGS = 5  # The rounds of choosing signs and fitting again in `unfold`.
_FAR_BETTER = 4  # Unfolding is accepted if its squared misfit is this many times smaller than the plain fit's.


def neighbour_count(unknowns: int) -> int:
    return min(2 * unknowns + 3, _MOST_NEIGHBOURS)


class LocalFit:
    """A linear least-squares fit around each of n points, given the `steps` (n, k, d) to each point's k neighbours.

    The error of a linear fit grows with the square of the distance, so each neighbour's equation is divided by its
    squared distance. `radius` (n, 1) is each point's mean distance from its neighbours.
    """

    def __init__(self, steps: np.ndarray) -> None:
        length = np.sqrt(np.einsum("nkd,nkd->nk", steps, steps))[:, :, None]
        self.radius = length.sum(axis=1) / length.shape[1]
        length[length == 0] = np.inf
        self.weight = np.minimum(self.radius[:, None] / length, _MOST_WEIGHT) / length
        self.A = steps * self.weight

    def slopes(self, changes: np.ndarray) -> np.ndarray:
        """Fit the Jacobians (n, m, d) of m functions to their `changes` (n, k, m) along the steps. NaNs are ignored."""
        right = changes * self.weight
        if not np.isnan(right).any():
            return _least_squares(self.A, right).transpose(0, 2, 1)
        known = ~np.isnan(right)
        alike = defaultdict(list)  # Functions that are missing at the same neighbours share a system.
        for column in range(right.shape[2]):
            alike[known[:, :, column].tobytes()].append(column)
        J = np.empty((len(right), self.A.shape[2], right.shape[2]))
        for columns in alike.values():
            J[:, :, columns] = _least_squares(self.A * known[:, :, columns[:1]], np.nan_to_num(right[:, :, columns]))
        return J.transpose(0, 2, 1)

    def unfolded(
        self, here: np.ndarray, there: np.ndarray, guess: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Fit the slopes of m functions h, given only abs(h) `here` at the points (n, m) and `there` (n, k, m).

        `there` holds the values at the neighbours. `unfold` searches for the lost signs, starting from a plain fit to
        abs(h), from a `guess` (m, d) at the slopes and its negative, and from random signs.

        The results are the slopes (n, m, d), a mask (n, m) of where they explain the values far better than the plain
        fit does, and the `guess` for the next call.
        """
        n, k, d = self.A.shape
        m = len(guess)
        inverse = _least_squares(self.A, np.broadcast_to(np.eye(k), (n, k, k)))
        here = here[:, None] * self.weight
        there = there * self.weight
        size = (here**2 + there**2).sum(axis=1) + 1e-300
        plain = inverse @ (there - here)
        plain_misfit = ((here + self.A @ plain - there) ** 2).sum(axis=1) / size
        guessed = np.broadcast_to(guess.T, (n, d, m))
        random = inverse @ (np.copysign(there, rng.random(there.shape) - 0.5) - here)
        starts = [plain, guessed, -guessed, random]

        here, there = np.tile(here, len(starts)), np.tile(there, len(starts))
        _, slopes, misfit = unfold(there, here, self.A, inverse, np.concatenate(starts, axis=2), _RELABELLINGS)
        misfit = misfit.reshape(n, -1, m) / size[:, None]
        slopes = slopes.reshape(n, d, -1, m)[np.arange(n)[:, None], :, misfit.argmin(axis=1), np.arange(m)]
        misfit = misfit.min(axis=1)
        ratio = np.nan_to_num(misfit / (plain_misfit + 1e-300), nan=1)
        return slopes, ratio < 1 / _FAR_BETTER, np.nan_to_num(slopes[ratio.argmin(axis=0), np.arange(m)])


def _least_squares(A: np.ndarray, right: np.ndarray) -> np.ndarray:
    At = A.transpose(0, 2, 1)
    return At @ solve(A @ At, right) if A.shape[1] < A.shape[2] else solve(At @ A, At @ right)


def solve(gram: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve a stack of positive semi-definite systems whose entries are of order one. `gram` is overwritten."""
    np.einsum("nii->ni", gram)[:] += _RIDGE
    return right / gram if gram.shape[1] == 1 else np.linalg.solve(gram, right)
