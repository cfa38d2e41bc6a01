"""The particles: acceptance, personal bests and migration (sections 6 and 7)."""

from dataclasses import dataclass

import numpy as np

from .._geometry.dominance import dominated_by, dominates
from .._geometry.points import Points, join, overwrite


@dataclass
class Particles:
    """All particles. A particle belongs to the feasible or the infeasible swarm by its position."""

    position: Points
    best: Points
    velocity: np.ndarray

    def __len__(self) -> int:
        return len(self.position)

    def add(self, points: Points) -> None:
        """New particles, at rest."""
        self.position = join(self.position, points)
        self.best = join(self.best, points)
        self.velocity = np.vstack([self.velocity, np.zeros_like(points.U)])

    def move(
        self,
        particles: np.ndarray,
        copies: Points,
        *,
        scout: np.ndarray,
        front: np.ndarray,
        rng: np.random.Generator,
    ) -> int:
        """Let each particle take or drop its evaluated copy, and return how many migrated.

        `front` holds the objectives of R_F. The copy's step becomes the particle's velocity even if the copy is
        dropped: with its old velocity, a particle on the front could send out the same copy again and again.
        """
        before = self.position[particles]
        taken = scout | accepts(before, copies, front)
        improved = taken & replaces_best(self.best[particles], copies, rng)
        migrated = ~before.feasible & copies.feasible
        self.velocity[particles] = velocities(before.U, copies.U)
        overwrite(self.position, particles, copies, taken)
        overwrite(self.best, particles, copies, improved | migrated)
        return int(np.count_nonzero(migrated))


def velocities(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The steps between positions, and zero along an axis where a step has met a bound."""
    return (end - start) * ((end > 0) & (end < 1))


def accepts(particles: Points, copies: Points, front: np.ndarray) -> np.ndarray:
    """The acceptance table of section 6. An infeasible particle takes any move (section 7)."""
    defends = particles.feasible & copies.feasible & dominates(particles.F, copies.F)
    defends[defends] = ~dominated_by(particles.F[defends], front)
    return ~particles.feasible | (copies.feasible & ~defends)


def replaces_best(best: Points, new: Points, rng: np.random.Generator) -> np.ndarray:
    """Feasible beats infeasible; then objectives or violation vectors decide, and a coin if neither dominates."""
    coin = rng.random(len(new)) < 0.5
    wins = dominates(new.F, best.F) | (coin & ~dominates(best.F, new.F))
    both = np.flatnonzero(~best.feasible & ~new.feasible)
    if len(both):
        ours, theirs = new.V[both], best.V[both]
        wins[both] = dominates(ours, theirs) | (coin[both] & ~dominates(theirs, ours))
    return np.where(best.feasible == new.feasible, wins, new.feasible)
