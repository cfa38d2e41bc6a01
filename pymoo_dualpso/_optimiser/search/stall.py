"""Noticing that a search has stalled, without knowing its budget."""

from dataclasses import dataclass

import numpy as np

from ..._base.geometry.dominance import gain
from ..swarms.swarms import Swarms

# All of these were tuned.
_PATIENCE = 10  # The generations between two checks.
_PROGRESS = 4e-4  # A front has stalled if it has advanced by less than this part of its range, on average.
_LESS_VIOLATION = 0.99  # Without a front, the least violation must fall to this part of its value at the last check.
_SAMPLE = 100  # The most members of the front that are kept for the next check.


@dataclass
class Stall:
    """Compares the front, or the least violation while there is no front, with what it was at the last check.

    `front` and `violation` are from that check, which was made after `looked_at` evaluations. `is_stalled` tells
    whether that check found hardly any progress.
    """

    front: np.ndarray | None = None
    violation: float = np.inf
    looked_at: int = 0
    is_stalled: bool = False

    def observe(self, swarms: Swarms, pop_size: int) -> None:
        survivors = swarms.survivors
        if swarms.n_points < self.looked_at + _PATIENCE * pop_size or len(survivors.points) == 0:
            return
        violation = float(survivors.points.violation.min())
        if survivors.n_front == 0:
            self.is_stalled = violation > _LESS_VIOLATION * self.violation
        elif self.front is not None and len(self.front):
            self.is_stalled = bool(-gain(self.front, survivors.front.F).clip(max=0).mean() < _PROGRESS)
        self.front = survivors.front.F[:: survivors.n_front // _SAMPLE + 1]
        self.violation = violation
        self.looked_at = swarms.n_points
