"""The near misses: infeasible copies that lie ahead of the front, and from which the moves along slopes can step."""

from dataclasses import dataclass, fields

import numpy as np

from ..._base.geometry.dominance import gain
from ..._base.geometry.points import Points

IDLE = -2
PROMISING = -1
PROGRESS = 0.5  # A move along slopes goes on while each step leaves less than this part of the violation.
_LEAST_GAIN = 2e-4  # A near miss must lie ahead of the front by more than this part of the front's range.


@dataclass
class NearMisses:
    """Each particle's latest near miss, with one row for each particle. `gain` is how far it lies ahead of the front.

    `status` is PROMISING if the particle's latest copy is a near miss that no move has taken yet, and otherwise IDLE.
    But if a move along slopes has made the near miss and brought its violation below `goal`, the status is that move's
    number. The move is then under way, and the particle continues it in its next step. `goal` is set when a
    particle steps along slopes, and is the violation that the step must get below to count as progress.
    """

    U: np.ndarray
    individuals: np.ndarray
    violation: np.ndarray
    gain: np.ndarray
    goal: np.ndarray
    status: np.ndarray

    @classmethod
    def idle(cls, n: int, d: int) -> "NearMisses":
        violation, gains, goal = np.zeros((3, n))
        return cls(np.zeros((n, d)), np.empty(n, dtype=object), violation, gains, goal, np.full(n, IDLE))

    def grow_to(self, n: int) -> None:
        """Add rows for new particles."""
        if n > len(self.U):
            more = self.idle(n - len(self.U), self.U.shape[1])
            for field in fields(self):
                setattr(self, field.name, np.concatenate([getattr(self, field.name), getattr(more, field.name)]))

    def is_under_way(self, particle: np.ndarray) -> np.ndarray:
        return self.status[particle] > PROMISING

    def note(
        self, particle: np.ndarray, move: np.ndarray, by_slopes: np.ndarray, copies: Points, front: np.ndarray
    ) -> None:
        """Record which of the particles' evaluated `copies` are near misses.

        `move` holds the number of the move that made each copy, and `by_slopes` tells whether that is a move along
        slopes. `front` holds the objectives of R_F.
        """
        self.status[particle] = IDLE
        rows = np.flatnonzero(~copies.feasible)
        gains = gain(copies.F[rows], front)
        ahead = gains > _LEAST_GAIN
        rows = rows[ahead]
        owner = particle[rows]
        self.U[owner] = copies.U[rows]
        self.individuals[owner] = copies.individuals[rows]
        self.violation[owner] = copies.violation[rows]
        self.gain[owner] = gains[ahead]
        goes_on = by_slopes[rows] & (self.violation[owner] < self.goal[owner])
        self.status[owner] = np.where(goes_on, move[rows], PROMISING)
