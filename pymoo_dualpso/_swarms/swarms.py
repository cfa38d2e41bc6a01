"""Both swarms and both repositories (section 5), and how evaluated copies change them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._geometry.points import Points, distinct, join
from .batch import Batch
from .particles import Swarm
from .pool import Pool, chosen, refill
from .settings import Settings


@dataclass
class Swarms:
    """The particles, R_F (the head of `pool`) and R_I."""

    particles: Swarm
    pool: Pool
    infeasible_repository: Points
    typical: np.ndarray  # Each constraint's median violation in the first batch that violated it, else 0.
    migrations: int = 0
    steady: bool = True

    @classmethod
    def empty(cls, like: Batch) -> "Swarms":
        reals = np.zeros(0)
        integers = np.zeros(0, dtype=int)
        nobody = Points(
            like.U[:0], like.F[:0], like.V[:0], reals, reals, like.feasible[:0], integers, like.individuals[:0]
        )
        return cls(
            particles=Swarm(position=nobody, best=nobody, velocity=like.U[:0]),
            pool=Pool(nobody, n_front=0, rank=integers, crowding=reals),
            infeasible_repository=nobody,
            typical=np.zeros(like.V.shape[1]),
        )

    def points_of(self, batch: Batch, first_serial: int) -> Points:
        self.steady &= batch.steady
        violation = self._scaled(batch.V, ~batch.feasible & ~batch.failed)
        serial = first_serial + np.arange(len(batch))
        return Points(batch.U, batch.F, batch.V, batch.CV, violation, batch.feasible, serial, batch.individuals)

    def move(self, particle: np.ndarray, copies: Points, scout: np.ndarray, rng: np.random.Generator) -> None:
        """Each particle takes or drops its copy, and migrates if it has become feasible."""
        self.migrations = self.particles.move(particle, copies, scout=scout, front=self.pool.front.F, rng=rng)

    def fill(self, strangers: Points, size: int) -> None:
        """Points that belong to no particle become particles while the swarm is short."""
        missing = size - len(self.particles)
        if missing > 0:
            self.particles.add(strangers[:missing])

    def update_repositories(self, new: Points, strangers: Points, settings: Settings, rng: np.random.Generator) -> None:
        """The paper offers the particles' positions to R_F and R_I. The extensions offer every `new` point."""
        pool = self.pool
        if "guides" in settings.extensions:
            for_front = join(pool.points, new)
        else:
            for_front = distinct(join(pool.points[: max(pool.n_front, 1)], self.particles.position, strangers))
        if "scouts" in settings.extensions:
            for_rest = join(self.infeasible_repository, new[~new.feasible])
        else:
            for_rest = distinct(join(self.infeasible_repository, self.particles.position, strangers))
        if not self.steady:  # A member of one repository may belong to the other by now.
            for_front = for_rest = distinct(join(for_front, for_rest))

        self.pool = refill(
            for_front, pool.front, settings.feasible_update, settings.feasible_capacity, settings.pop_size, rng
        )
        infeasible = for_rest[~for_rest.feasible]
        kept = chosen(settings.infeasible_update, infeasible, settings.infeasible_capacity, self.pool.front, rng)
        self.infeasible_repository = infeasible[kept]

    def review_feasibility(self, verdicts: Callable[[np.ndarray], np.ndarray]) -> None:
        """Take new `verdicts` on the individuals, whose tolerance has moved."""

        def reviewed(points: Points) -> Points:
            feasible = verdicts(points.individuals)
            return replace(points, feasible=feasible, violation=self._scaled(points.V, ~feasible))

        self.particles.position = reviewed(self.particles.position)
        self.particles.best = reviewed(self.particles.best)
        self.pool = replace(self.pool, points=reviewed(self.pool.points))
        self.infeasible_repository = reviewed(self.infeasible_repository)

    def _scaled(self, V: np.ndarray, infeasible: np.ndarray) -> np.ndarray:
        """Total violations that do not depend on the constraints' units."""
        total = np.zeros(len(V))
        V = V[infeasible]
        self._learn_typical(V)
        with np.errstate(over="ignore"):
            total[infeasible] = (V / np.where(self.typical > 0, self.typical, 1)).sum(axis=1)
        return total

    def _learn_typical(self, V: np.ndarray) -> None:
        unknown = np.flatnonzero((self.typical == 0) & V.any(axis=0))
        if len(unknown) == 0:
            return
        values = V[:, unknown]
        ordinary = (values > 0) & (values < np.inf)
        middle = np.maximum(ordinary.sum(axis=0) - 1, 0) // 2
        median = np.sort(np.where(ordinary, values, np.inf), axis=0)[middle, np.arange(len(unknown))]
        self.typical[unknown] = np.where(median < np.inf, median, 0)
