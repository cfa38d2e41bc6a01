"""The latest evaluations, from which the local linear fits are made."""

from dataclasses import dataclass, field

import numpy as np

from ..._base.geometry.neighbours import nearest
from ..._base.geometry.scaling import HUGE, highest_ordinary

_WINDOW = 600  # The most evaluations that are kept.
_WINDOW_VALUES = 20_000_000  # The most numbers that are kept, over all evaluations.
_LEAST_WINDOW = 120
_WINDOW_PER_VARIABLE = 30


@dataclass
class Recent:
    """A ring buffer of the latest evaluations. `Y` holds F, G and H side by side, with NaN where a value is missing.

    For each column of `Y`, `lowest` is the least value so far, and `highest` is the greatest that is not a placeholder.
    `folds` maps each column that may be ``abs(h) - tolerance`` to the latest slopes of its h.
    """

    U: np.ndarray
    Y: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray
    count: int = 0
    folds: dict[int, np.ndarray] = field(default_factory=dict)

    @classmethod
    def empty(cls, d: int, width: int) -> "Recent":
        size = max(min(_WINDOW, _WINDOW_PER_VARIABLE * d + _LEAST_WINDOW, _WINDOW_VALUES // (d + width)), 1)
        return cls(np.zeros((size, d)), np.zeros((size, width)), np.full(width, np.inf), np.full(width, -np.inf))

    def __len__(self) -> int:
        return min(self.count, len(self.U))

    def add(self, U: np.ndarray, Y: np.ndarray) -> None:
        """Store the points that have no placeholder among their values `Y`. If too many come, store an even sample.

        The infinite values in the caller's `Y` are overwritten with NaN. A point with a NaN is still stored.
        """
        if len(Y) == 0:
            return
        low, high = Y.min(axis=0), Y.max(axis=0)
        is_plain = (high < 2 * self.highest - self.lowest) & (low > -HUGE)  # The column has no NaN and no outlier.
        self.highest = np.where(is_plain, np.maximum(self.highest, high), self.highest)
        rising = np.flatnonzero(~is_plain)
        if len(rising):
            Y[:, rising] = part = np.where(np.isfinite(Y[:, rising]), Y[:, rising], np.nan)
            known = np.vstack([self.Y[: len(self), rising], part.clip(-HUGE, 2 * HUGE)])
            self.highest[rising] = np.fmax(self.highest[rising], highest_ordinary(known)).clip(max=HUGE)
            is_ordinary = ~((part > self.highest[rising]) | (part < -HUGE)).any(axis=1)
            low[rising] = np.fmin.reduce(part[is_ordinary], axis=0, initial=np.inf)
            U, Y = (U, Y) if is_ordinary.all() else (U[is_ordinary], Y[is_ordinary])
        stride = len(U) // (len(self.U) + 1) + 1
        slots = (self.count + np.arange(len(U[::stride]))) % len(self.U)
        self.U[slots], self.Y[slots] = U[::stride], Y[::stride]
        self.lowest = np.fmin(self.lowest, low)
        self.count += len(slots)

    def ordinary(self, Y: np.ndarray) -> np.ndarray:
        """Tell for each row of `Y` whether it is free of placeholders."""
        return np.logical_not(((Y > self.highest) | (Y < -HUGE)).any(axis=1))

    def neighbours(self, U: np.ndarray, k: int) -> np.ndarray:
        return nearest(U, self.U[: len(self)], k)
