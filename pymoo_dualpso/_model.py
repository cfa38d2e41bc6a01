"""Linear models of objectives and constraints, fitted to points that were evaluated anyway."""

from dataclasses import dataclass

import numpy as np

from ._knobs import K
from ._neighbours import nearest

_WINDOW = K("window", 600)
_WINDOW_VALUES = 20_000_000
_MOST_NEIGHBOURS = 128
_RIDGE = K("ridge", 1e-10)
_HUGE = 1e100  # Keeps the squares of placeholders finite.


@dataclass
class Recent:
    """A ring of the latest evaluations. `Y` holds F, G and H side by side, and `lowest` the least value of each."""

    U: np.ndarray
    Y: np.ndarray
    lowest: np.ndarray
    count: int = 0

    @classmethod
    def empty(cls, d: int, width: int) -> "Recent":
        size = max(min(_WINDOW, _WINDOW_VALUES // (d + width)), 1)
        return cls(np.zeros((size, d)), np.zeros((size, width)), np.full(width, np.inf))

    def __len__(self) -> int:
        return min(self.count, len(self.U))

    def add(self, U: np.ndarray, Y: np.ndarray) -> None:
        """Take the points whose values are all ordinary; of more than fit, an even selection."""
        rows = np.flatnonzero(ordinary(Y))
        if len(rows):
            rows = rows[:: -(-len(rows) // len(self.U))]
            slots = (self.count + np.arange(len(rows))) % len(self.U)
            self.U[slots], self.Y[slots] = U[rows], (Y := Y[rows])
            self.lowest = np.minimum(self.lowest, Y.min(axis=0))
            self.count += len(rows)

    def neighbours(self, U: np.ndarray, *, many: bool = False) -> np.ndarray:
        return nearest(U, self.U[: len(self)], neighbour_count(U.shape[1] * (K("fk", 2) if many else 1)))


def ordinary(Y: np.ndarray) -> np.ndarray:
    return (np.abs(Y) < _HUGE).all(axis=1)


def neighbour_count(d: int) -> int:
    return min(int(K("kn", 2) * d) + 3, _MOST_NEIGHBOURS)


class LocalFit:
    """Least squares over the `steps` (n, k, d) from each of n points to its k neighbours. Near ones count most."""

    def __init__(self, steps: np.ndarray) -> None:
        length = np.sqrt(np.einsum("nkd,nkd->nk", steps, steps))[:, :, None]
        self.radius = length.mean(axis=1)
        length[length == 0] = np.inf
        self.weight = np.minimum(self.radius[:, None] / length, K("wcap", 30)) ** K("wp", 1) / length
        self.steps = steps
        self.A = steps * self.weight

    def slopes(self, changes: np.ndarray) -> np.ndarray:
        """The Jacobians (n, m, d), given the `changes` (n, k, m) along the steps."""
        return self._solved(changes * self.weight).transpose(0, 2, 1)

    def unfolded(self, here: np.ndarray, there: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Slopes (n, d) of h, and the misfit, from |h| at the points (n,) and their neighbours (n, k).

        The lost signs are found by fitting and re-labelling in turn, from several starts.
        """
        n, k, d = self.A.shape
        inverse = self._solved(np.broadcast_to(np.eye(k), (n, k, k)))
        here, there = here[:, None, None] * self.weight, there[:, :, None] * self.weight
        starts = inverse @ (there * rng.choice([-1, 1], (n, k, K("starts", 6))) - here)
        starts[:, :, :1] = inverse @ (there - here)
        for _ in range(2):
            for _ in range(K("iters", 6)):
                changes = np.copysign(there, here + self.A @ starts) - here
                starts = inverse @ changes
            misfit = ((self.A @ starts - changes) ** 2).sum(axis=1) / ((there**2 + here**2).sum(axis=1) + 1e-300)
            best, misfit = starts[np.arange(n), :, misfit.argmin(axis=1)], misfit.min(axis=1)
            shared = np.broadcast_to(best[misfit.argmin()], (n, d))  # What fits one point well is tried on all.
            starts = np.stack([best, shared, -shared], axis=2)
        return best, misfit

    def misfit(self, slope: np.ndarray, here: np.ndarray, there: np.ndarray) -> np.ndarray:
        """The part of the values that a plain `slope` (n, d) does not explain."""
        here, there = here[:, None, None] * self.weight, there[:, :, None] * self.weight
        error = here + self.A @ slope[:, :, None] - there
        return (error**2).sum(axis=(1, 2)) / ((there**2 + here**2).sum(axis=(1, 2)) + 1e-300)

    def _solved(self, right: np.ndarray) -> np.ndarray:
        A, At = self.A, self.A.transpose(0, 2, 1)
        return At @ solve(A @ At, right) if A.shape[1] < A.shape[2] else solve(At @ A, At @ right)


def solve(gram: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve a stack of positive semi-definite systems of order one in scale. `gram` is overwritten."""
    np.einsum("nii->ni", gram)[:] += _RIDGE
    return right / gram if gram.shape[1] == 1 else np.linalg.solve(gram, right)
