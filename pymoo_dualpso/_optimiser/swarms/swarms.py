"""Both swarms and both repositories (section 5), and how evaluated copies change them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..._base.geometry.points import LARGEST, SKIPPED, Points, distinct, join
from ..._base.geometry.scaling import finite_median
from ..paper.step1_split import Particles
from ..paper.step4_acceptance import accepts
from ..paper.step5_migration import move
from ..paper.step6_repositories import offered
from .batch import Batch
from .settings import Settings
from .survivors import Survivors, chosen, refill

_SAMPLE = 48  # `is_pass_or_fail` looks at no more than this many members of R_I.
_MOSTLY = 0.7  # Constraints count as pass-or-fail if more than this part of their violations are alike (tuned).
_UNKNOWN = 1e6  # A constraint without a finite value counts as this many typical violations.


@dataclass
class Swarms:
    """The particles and both repositories. R_F is the first part of `survivors`."""

    particles: Particles
    survivors: Survivors
    infeasible_repository: Points
    typical: np.ndarray  # Each constraint's median violation in the first batch that violated it, else 0.
    n_points: int = 0  # The next serial number.
    migrations: int = 0  # How many particles became feasible in the latest batch.
    is_feasibility_final: bool = True

    @classmethod
    def empty(cls, d: int, n_obj: int, n_violations: int) -> "Swarms":
        reals = np.zeros(0)
        integers = np.zeros(0, dtype=int)
        U, F, V = (np.zeros((0, width)) for width in (d, n_obj, n_violations))
        nobody = Points(U, F, V, reals, reals, np.zeros(0, dtype=bool), integers, np.zeros(0, dtype=object))
        return cls(
            particles=Particles(position=nobody, best=nobody, velocity=U),
            survivors=Survivors(nobody, n_front=0, rank=integers, crowding=reals),
            infeasible_repository=nobody,
            typical=np.zeros(n_violations),
        )

    @property
    def is_pass_or_fail(self) -> bool:
        """Whether most violations in R_I equal the `typical` one, and so do not tell how far feasibility is.

        It is not enough that the violations equal each other, because relatives inherit exact values.
        """
        V = self.infeasible_repository.V[:_SAMPLE]
        is_violated = (V > 0) & (V < np.inf)
        n_defining = is_violated.any(axis=0).sum()  # One violation of each constraint may be the typical one itself.
        return bool((is_violated & (V == self.typical)).sum() - n_defining > _MOSTLY * (is_violated.sum() - n_defining))

    def points_of(self, batch: Batch) -> Points:
        """Convert a batch to `Points`. If a point lacks any objective, all of its objectives become `SKIPPED`.

        The call changes the swarms: it uses up a serial number for each row, learns the `typical` violations that are
        still unknown, and updates `is_feasibility_final`.
        """
        self.is_feasibility_final &= batch.is_feasibility_final
        violation = self._scaled(batch.V, ~batch.feasible & ~batch.failed)
        serial = self.n_points + np.arange(len(batch))
        self.n_points += len(batch)
        F = np.where(np.isfinite(batch.F).all(axis=1, keepdims=True), batch.F, SKIPPED)
        return Points(batch.U, F, batch.V, batch.CV, violation, batch.feasible, serial, batch.individuals)

    def move(self, particle: np.ndarray, copies: Points, scout: np.ndarray, rng: np.random.Generator) -> None:
        """Let each particle accept or drop its copy by the paper's rules. A scout accepts any copy."""
        accepted = scout | accepts(self.particles.position[particle], copies, self.survivors.front.F)
        self.migrations = move(self.particles, particle, copies, accepted, rng)

    def fill(self, unassigned: Points, size: int) -> None:
        """Add a particle at each of the `unassigned` points, until there are `size` particles.

        An unassigned point is an evaluated point that does not count as any particle's copy, such as a sampled point.
        """
        missing = size - len(self.particles)
        if missing > 0:
            self.particles.add(unassigned[:missing])

    def update_repositories(
        self, new: Points, unassigned: Points, settings: Settings, rng: np.random.Generator
    ) -> None:
        """Update the survivors and R_I after a batch.

        By the paper's rule, a repository is offered the particles' positions, to which we add the `unassigned` points.
        The extension "guides" offers every `new` point to R_F instead, and "scouts" does the same for R_I.
        """
        survivors = self.survivors
        if "guides" in settings.extensions:
            for_front = join(survivors.points, new)
        else:
            for_front = offered(survivors.points[: max(survivors.n_front, 1)], self.particles.position, unassigned)
        if "scouts" in settings.extensions:
            for_rest = join(self.infeasible_repository, new[~new.feasible])
        else:
            for_rest = offered(self.infeasible_repository, self.particles.position, unassigned)
        if not self.is_feasibility_final:  # A member of one repository may belong to the other by now.
            for_front = for_rest = distinct(join(for_front, for_rest))

        self.survivors = refill(
            for_front, survivors.front, settings.feasible_update, settings.feasible_capacity, settings.pop_size, rng
        )
        infeasible = for_rest[~for_rest.feasible] if for_rest.feasible.any() else for_rest
        kept = chosen(settings.infeasible_update, infeasible, settings.infeasible_capacity, self.survivors.front, rng)
        self.infeasible_repository = infeasible[kept]

    def set_survivors(self, points: Points, settings: Settings, rng: np.random.Generator) -> None:
        """Make all of these `points` the survivors, and no others, whatever `pop_size` is."""
        update, capacity = settings.feasible_update, settings.feasible_capacity
        self.survivors = refill(points, self.survivors.front, update, capacity, len(points), rng)

    def review_feasibility(self, feasibility_of: Callable[[np.ndarray], np.ndarray]) -> None:
        """Decide again which stored points are feasible, after the tolerance of the constraints has changed.

        `feasibility_of` takes an array of individuals, and tells for each one whether it is feasible now. Each
        point stays in its repository until the next call of `update_repositories`.
        """

        def reviewed(points: Points) -> Points:
            feasible = feasibility_of(points.individuals) & (points.F[:, 0] != SKIPPED)
            return replace(points, feasible=feasible, violation=self._scaled(points.V, ~feasible))

        self.particles.position = reviewed(self.particles.position)
        self.particles.best = reviewed(self.particles.best)
        self.survivors = replace(self.survivors, points=reviewed(self.survivors.points))
        self.infeasible_repository = reviewed(self.infeasible_repository)

    def _scaled(self, V: np.ndarray, infeasible: np.ndarray) -> np.ndarray:
        """Sum each infeasible point's violations, each in units of its `typical` violation. Other points get 0."""
        total = np.zeros(len(V))
        V = V[infeasible]
        self._learn_typical(V)
        unit = np.where(self.typical > 0, self.typical, 1)
        with np.errstate(over="ignore"):
            V /= unit
            total[infeasible] = (
                V.sum(axis=1) if V.max(initial=0) < np.inf else np.where(V == np.inf, _UNKNOWN, V).sum(1)
            )
        return total.clip(max=LARGEST)

    def _learn_typical(self, V: np.ndarray) -> None:
        unknown = np.flatnonzero((self.typical == 0) & V.any(axis=0))
        if len(unknown):
            self.typical[unknown] = finite_median(np.where(V[:, unknown] > 0, V[:, unknown], np.inf))
