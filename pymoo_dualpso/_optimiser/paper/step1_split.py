"""The particles, and their split into a feasible and an infeasible swarm (section 5)."""

from dataclasses import dataclass

import numpy as np

from ..._base.geometry.points import Points, join


def violations(C: np.ndarray, n_ieq: int, ieq_tolerance: float, eq_tolerance: float) -> np.ndarray:
    """Compute each point's violation vector (eq. 10): how far it misses each constraint, or zero where it meets it.

    Each row of `C` holds a point's `n_ieq` inequalities, and then its equalities. A point is feasible if its whole
    vector is zero.
    """
    V = C - ieq_tolerance
    V[:, n_ieq:] = np.abs(C[:, n_ieq:]) - eq_tolerance
    return np.maximum(V, 0, out=V)


@dataclass
class Particles:
    """All particles, one in each row: the current `position`, the personal `best`, and the `velocity`."""

    position: Points
    best: Points
    velocity: np.ndarray

    def __len__(self) -> int:
        return len(self.position)

    def split(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the individuals of the feasible swarm, and those of the infeasible swarm."""
        individuals, feasible = self.position.individuals, self.position.feasible
        return individuals[feasible], individuals[~feasible]

    def add(self, points: Points) -> None:
        """Add a particle at each point. Our reading: it starts at rest."""
        self.position = join(self.position, points)
        self.best = join(self.best, points)
        self.velocity = np.vstack([self.velocity, np.zeros_like(points.U)])
