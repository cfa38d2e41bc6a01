"""Going on in the direction in which the parents have moved over the last generations.

The inertia in the paper's flight is one particle's last step, which the pulls toward its personal best and its leader
soon outweigh. Over several generations the parents' random steps average out, so their drift points along a narrow
valley or a thin feasible channel.
"""

from dataclasses import dataclass, field

import numpy as np

from .._geometry.neighbours import nearest
from .._geometry.points import Points
from .._swarms.settings import Settings
from .._swarms.swarms import Swarms
from .move import DirectMove, MoveContext

# All of these were tuned.
_GENERATIONS = 12  # The number of generations in the trail.
_MOST_REMEMBERED = 128  # The most parents that the trail keeps of each group in each generation.
_OCTAVES = (-1, 2)  # A step is the drift times 2 to a power in this range.


@dataclass
class Inertia(DirectMove):
    """`trail` holds the positions of the main parents and of the scouts' parents, for each of the last generations.

    `noted_at` is the count of evaluations when the latest generation was added to the trail.
    """

    name = "inertia"
    weight = 0.75
    weight_without_slopes = 0.25
    is_always_usable = False

    trail: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)
    noted_at: int = 0

    def is_usable(self, context: MoveContext) -> bool:
        return super().is_usable(context) and len(self.trail) > 1

    def learn(self, particle: np.ndarray, copies: Points, own: np.ndarray, swarms: Swarms, settings: Settings) -> None:
        if self.name in settings.extensions and swarms.n_points >= self.noted_at + settings.pop_size:
            groups = swarms.survivors.points.U, swarms.infeasible_repository.U
            main, scouts = (U[:: len(U) // (_MOST_REMEMBERED + 1) + 1].copy() for U in groups)
            self.trail = [*self.trail[1 - _GENERATIONS :], (main, scouts)]
            self.noted_at = swarms.n_points

    def propose(self, context: MoveContext, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        parents, rng = context.parents, context.rng
        x = parents.U[parents.strong(scout)]
        drift = np.zeros_like(x)
        then = self.trail[rng.integers(len(self.trail) - 1)]
        for rows, now, past in zip((~scout, scout), (parents.main.U, parents.scouts.U), then, strict=True):
            if rows.any() and len(past):
                # The drift is either the shift of the parents' mean, or the step from the nearest earlier parent.
                shift, step = now.mean(axis=0) - past.mean(axis=0), _step_from_nearest(x[rows], past)
                drift[rows] = np.where(rng.random((len(step), 1)) < 0.5, shift, step)
        return x + 2 ** rng.uniform(*_OCTAVES, (len(x), 1)) * drift


def _step_from_nearest(x: np.ndarray, others: np.ndarray) -> np.ndarray:
    """For each point, the step that leads to it from the nearest of the `others` that is not the point itself."""
    steps = x[:, None] - others[nearest(x, others, 2)]
    lengths = np.einsum("nkd,nkd->nk", steps, steps)
    return steps[np.arange(len(x)), np.where(lengths > 0, lengths, np.inf).argmin(axis=1)]
