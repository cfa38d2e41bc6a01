"""The latest evaluations, to which local models are fitted."""

import math
from dataclasses import dataclass, field

import numpy as np

from .._geometry.neighbours import nearest

_WINDOW = 600
_WINDOW_VALUES = 20_000_000
_LEAST_WINDOW = 120
_WINDOW_PER_VARIABLE = 30
_PLACEHOLDER = 1e6  # A value this many times the usual size marks a failed simulation, and has no slope.
_LARGEST = 1e90
_ENOUGH_TO_JUDGE = 10  # Points from which the usual sizes are taken.


@dataclass
class Recent:
    """A ring of the latest evaluations. `Y` holds F, G and H side by side, with NaN where one is missing.

    Of each column, `lowest` is the least value so far, and `limit` the size from which a value is a placeholder.
    `folds` holds the latest slopes of h, for each column that may be ``abs(h) - tolerance``.
    """

    U: np.ndarray
    Y: np.ndarray
    lowest: np.ndarray
    limit: np.ndarray
    count: int = 0
    folds: dict[int, np.ndarray] = field(default_factory=dict)

    @classmethod
    def empty(cls, d: int, width: int) -> "Recent":
        size = max(min(_WINDOW, _WINDOW_PER_VARIABLE * d + _LEAST_WINDOW, _WINDOW_VALUES // (d + width)), 1)
        return cls(np.zeros((size, d)), np.zeros((size, width)), np.full(width, np.inf), np.zeros(width))

    def __len__(self) -> int:
        return min(self.count, len(self.U))

    def add(self, U: np.ndarray, Y: np.ndarray) -> None:
        """Take the points without placeholders; of more than fit, an even selection."""
        Y = np.where(np.isfinite(Y), Y, np.nan)
        if self.count < _ENOUGH_TO_JUDGE and len(Y):
            usual = np.sort(np.abs(Y), axis=0)[len(Y) // 4].clip(max=_LARGEST)
            self.limit = np.where(usual > 0, _PLACEHOLDER * usual, _LARGEST)
        rows = np.flatnonzero(self.ordinary(Y))
        if len(rows) == 0:
            return
        rows = rows[:: math.ceil(len(rows) / len(self.U))]
        slots = (self.count + np.arange(len(rows))) % len(self.U)
        Y = Y[rows]
        self.U[slots] = U[rows]
        self.Y[slots] = Y
        self.lowest = np.fmin(self.lowest, np.fmin.reduce(Y, axis=0))
        self.count += len(rows)

    def ordinary(self, Y: np.ndarray) -> np.ndarray:
        return ~(np.abs(Y) >= self.limit).any(axis=1)

    def neighbours(self, U: np.ndarray, k: int) -> np.ndarray:
        return nearest(U, self.U[: len(self)], k)
