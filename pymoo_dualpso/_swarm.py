"""The particles: acceptance, personal bests and migration (sections 6 and 7)."""

from dataclasses import dataclass

import numpy as np

from ._knobs import K
from ._pareto import dominated_by, dominates
from ._points import Points, join, overwritten


@dataclass
class Swarm:
    """All particles. A particle belongs to the feasible or the infeasible swarm by its position."""

    position: Points
    best: Points
    velocity: np.ndarray

    def __len__(self) -> int:
        return len(self.position)

    def add(self, points: Points) -> None:
        """New particles, at rest."""
        self.position, self.best = join(self.position, points), join(self.best, points)
        self.velocity = np.vstack([self.velocity, np.zeros_like(points.U)])

    def move(
        self,
        particles: np.ndarray,
        copies: Points,
        *,
        flew: np.ndarray,
        scout: np.ndarray,
        front: np.ndarray,
        rng: np.random.Generator,
    ) -> int:
        """Let each particle take or drop its evaluated copy, and return how many migrated.

        `front` holds the objectives of R_F. A particle that did not fly to its copy arrives there at rest.
        """
        before = self.position[particles]
        if K("among") == "swarm":
            front = self.position.F[self.position.feasible]
        taken = scout | accepts(before, copies, front)
        step = (copies.U - before.U) * flew[:, None]
        wall = (copies.U <= 0) | (copies.U >= 1)
        step[wall] *= K("wall", 0)
        self.velocity[particles] = step
        if K("drop") == "zero":
            self.velocity[particles[~taken]] = 0
        if K("drop") == "old":
            self.velocity[particles[~taken]] = self._v[particles[~taken]] if hasattr(self, "_v") else 0
            self._v = self.velocity.copy()
        improved = taken & replaces_best(self.best[particles], copies, rng)
        self.position = overwritten(self.position, particles[taken], copies, np.flatnonzero(taken))
        self.best = overwritten(self.best, particles[improved], copies, np.flatnonzero(improved))
        migrated = ~before.feasible & copies.feasible
        self.best = overwritten(self.best, particles[migrated], copies, np.flatnonzero(migrated))
        return int(migrated.sum())


def accepts(particles: Points, copies: Points, front: np.ndarray) -> np.ndarray:
    """The acceptance table of section 6. An infeasible particle takes any move (section 7)."""
    defends = dominates(particles.F, copies.F) & ~dominated_by(particles.F, front)
    return ~particles.feasible | (copies.feasible & ~defends)


def replaces_best(best: Points, new: Points, rng: np.random.Generator) -> np.ndarray:
    """Feasible beats infeasible; then objectives or violation vectors decide, and a coin if neither dominates."""
    coin = rng.random(len(new)) < K("coin", 0.5)
    by_objectives = dominates(new.F, best.F) | (coin & ~dominates(best.F, new.F))
    by_violations = dominates(new.V, best.V) | (coin & ~dominates(best.V, new.V))
    return np.where(best.feasible == new.feasible, np.where(new.feasible, by_objectives, by_violations), new.feasible)
