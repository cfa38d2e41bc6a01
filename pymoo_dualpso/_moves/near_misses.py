"""Each particle's latest evaluated copy: the memory that the model moves share."""

from dataclasses import dataclass, fields

import numpy as np

from .._geometry.dominance import gain
from .._geometry.points import Points

IDLE = -2
PROMISING = -1
PROGRESS = 0.5  # A model move goes on while each step leaves less than this part of the violation.
_LEAST_GAIN = 2e-4  # Of the front's range.


@dataclass
class NearMisses:
    """One row for each particle.

    `status` is IDLE, or PROMISING for an infeasible copy that is `gain` ahead of the front. If a model move made
    such a copy, and its violation is below `goal`, the status is that move's number: it is under way.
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
        """Take the evaluated `copies`, each made by a `move`. `front` holds the objectives of R_F."""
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
