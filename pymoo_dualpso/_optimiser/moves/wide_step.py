"""Differential evolution's step between any two parents, in one, a few or all variables."""

import numpy as np

from .move import DirectMove, MoveContext, one_of, some_variables

# All of these were tuned.
_SCALES = np.array([0.5, 1.0])
_PARTS = np.array([0.0, 0.1, 1.0, 1.0])  # A step moves one of these shares of the variables, and at least one variable.
_REDRAWN = 0.3  # The mean number of variables in a step that get a uniformly random value.
_FROM_PERSONAL_BEST = 0.3  # The chance that the particle's personal best replaces the second of the two parents.


class WideStep(DirectMove):
    name = "wide_step"
    weight = 2  # The weight is high because the move leaves local fronts, which is too rare to show as success.
    coarse_weight = 0.5

    def propose(self, context: MoveContext, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        parents, rng = context.parents, context.rng
        a, b = parents.U[parents.random(scout, 2)]
        n, d = a.shape
        b = np.where(rng.random((n, 1)) < _FROM_PERSONAL_BEST, context.swarms.particles.best.U[particle], b)
        base = parents.U[parents.strong(scout)]

        picked = some_variables((n, d), d * one_of(_PARTS, n, rng), rng)
        moved = base + picked * one_of(_SCALES, n, rng) * (a - b)
        fresh = rng.random((n, d)) < _REDRAWN / d
        moved[fresh] = rng.random(np.count_nonzero(fresh))
        return moved
