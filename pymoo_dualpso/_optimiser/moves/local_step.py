"""Differential evolution's step (Storn and Price, 1997) between a parent's neighbours on the front."""

import numpy as np

from ..._base.geometry.neighbours import nearest
from ..._base.geometry.scaling import normalised
from .move import DirectMove, MoveContext, one_of

# All of these were tuned.
_SCALES = np.array([0.3, 0.5, 0.8, 1.0])
_NEIGHBOURS = 10
_APART = 10  # Added to the scaled objectives of the scouts' parents, so that each parent's neighbours are of its group.


class LocalStep(DirectMove):
    name = "local_step"
    weight = 1
    coarse_weight = 0.25

    def propose(self, context: MoveContext, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        parents = context.parents
        base = parents.sparse(scout)
        F = normalised(np.concatenate([parents.main.F, parents.scouts.F]))
        F[len(parents.main) :] += _APART
        a, b = parents.U[_two_of(nearest(F[base], F, _NEIGHBOURS), context.rng)]
        return parents.U[base] + one_of(_SCALES, len(base), context.rng) * (a - b)


def _two_of(table: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw two different entries from each row of `table`. The result has the shape (2, n)."""
    n, k = table.shape
    first, gap = rng.random((2, n)) * [[k], [k - 1]]
    places = np.array([first, first.astype(int) + 1 + gap]).astype(int) % k
    return table[np.arange(n), places]
