"""The extension "inertia": a flight that follows the parents' drift in place of one particle's velocity.

In the paper a particle's velocity is its own last step, which the pulls soon drown. Over several generations the
parents' noise averages out, so their drift points along a narrow valley or a thin feasible channel.
"""

from dataclasses import dataclass, field

import numpy as np

from ..._base.geometry.neighbours import nearest
from ..._base.geometry.points import Points
from ..paper.step3_velocity import velocity
from ..swarms.settings import Settings
from ..swarms.swarms import Swarms
from .flight import Flight
from .move import MoveContext

# All of these were tuned, on valleys and the suites of the study.
_GENERATIONS = 12  # The drift is measured over up to this many generations.
_MOST_REMEMBERED = 128  # At most this many parents are remembered of each generation.
_AGES = 2  # One generation's flights look back to this many past generations.
_SHORTEST_STRIDE = 1.25  # A particle goes on by at least this times `w` times the drift.
_STRIDES = 8  # The longest stride is this many times the shortest.
_STEERED = 0.7  # In this share of the flights, the paper's pulls move the variables that run along the front.
_WIDE = 2  # A variable runs along the front if the parents spread this many times wider in it than is usual.
_SETTLED = 20  # A variable has settled if the parents spread this many times less in it than in the widest.


@dataclass
class InertialFlight(Flight):
    """The flight of the default. Without the extension, and in the first generations, it is the paper's flight.

    `trail` holds the positions of the main parents and of the scouts' parents, for each of the last generations.
    `noted_at` is the count of evaluations when the latest of these was added.
    """

    trail: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)
    noted_at: int = 0

    def learn(self, particle: np.ndarray, copies: Points, own: np.ndarray, swarms: Swarms, settings: Settings) -> None:
        if "inertia" in settings.extensions and swarms.n_points >= self.noted_at + settings.pop_size:
            groups = swarms.survivors.points.U, swarms.infeasible_repository.U
            main, scouts = (U[:: len(U) // (_MOST_REMEMBERED + 1) + 1].copy() for U in groups)
            self.trail = [*self.trail[1 - _GENERATIONS :], (main, scouts)]
            self.noted_at = swarms.n_points

    def propose(self, context: MoveContext, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        """Start from a strong parent. Pull the variables that run along the front, and let the others drift."""
        parents, settings, rng = context.parents, context.settings, context.rng
        if len(self.trail) < 2 or "inertia" not in settings.extensions:
            return super().propose(context, particle, scout)
        groups = [(~scout, parents.main.U), (scout, parents.scouts.U)]
        steered = rng.random((len(particle), 1)) < _STEERED
        x = parents.U[parents.strong(scout)]
        is_pulled = np.zeros(x.shape, dtype=bool)
        for rows, U in groups:
            if rows.any():
                is_pulled[rows] = steered[rows] & _run_along_the_front(U.std(axis=0))
        leader = self.leaders(context, particle, scout) if context.is_stalled or is_pulled.any() else x
        # After a stall, the unsteered flights start from their leaders, which lie at the front's ends and in its gaps.
        x = np.where(context.is_stalled & ~steered, leader, x)
        drift = np.zeros_like(x)
        for group, (rows, U) in enumerate(groups):
            if rows.any():
                drift[rows] = self._drift(x[rows], U, group, rng)
        stride = _SHORTEST_STRIDE * _STRIDES ** rng.random((len(particle), 1))
        best = context.swarms.particles.best.U[particle]
        pull = velocity(drift, x, best, leader, w=0, c1=settings.c1, c2=settings.c2, rng=rng)
        return x + np.where(is_pulled, pull, settings.w * stride * drift)

    def known_objectives(self, context: MoveContext) -> np.ndarray:
        """With the extension, the orbits are measured on the front alone, which makes them finer."""
        survivors = context.swarms.survivors
        is_on_the_front = "inertia" in context.settings.extensions and survivors.n_front > 1
        return survivors.front.F if is_on_the_front else super().known_objectives(context)

    def _drift(self, x: np.ndarray, parents: np.ndarray, group: int, rng: np.random.Generator) -> np.ndarray:
        """For each start, draw either the shift of the parents' mean or the step from the nearest earlier parent."""
        drift = np.zeros_like(x)
        for first, age in enumerate(rng.integers(len(self.trail) - 1, size=min(_AGES, len(x)))):
            past = self.trail[age][group]
            if len(past):
                step = _step_from_nearest(x[first::_AGES], past)
                shift = parents.mean(axis=0) - past.mean(axis=0)
                drift[first::_AGES] = np.where(rng.random((len(step), 1)) < 0.5, shift, step)
        return drift


def _run_along_the_front(spread: np.ndarray) -> np.ndarray:
    """Tell which variables spread wider than is usual. If some variable has settled, the widest one counts too."""
    ordered = np.sort(spread)
    return (spread > _WIDE * ordered[len(ordered) // 2]) | ((spread == ordered[-1]) & (spread > _SETTLED * ordered[0]))


def _step_from_nearest(x: np.ndarray, others: np.ndarray) -> np.ndarray:
    """For each point, the step that leads to it from the nearest of the `others` that is not the point itself."""
    steps = x[:, None] - others[nearest(x, others, 2)]
    lengths = np.einsum("nkd,nkd->nk", steps, steps)
    return steps[np.arange(len(x)), np.where(lengths > 0, lengths, np.inf).argmin(axis=1)]
