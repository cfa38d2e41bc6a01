"""Reaching a separate piece of the front, by random steps of every size from the least violating point near it."""

import numpy as np

from .move import DirectMove, MoveContext, some_variables

_DECADES = (-2.5, 0)  # A step's length in the unit cube is 10 to a power in this range (tuned).
_FEW = 2  # Half of the steps change about this many variables, and the other half change all variables.


class Approach(DirectMove):
    """Waits for a stall, and for a member of R_I whose objectives lie in a region that the front does not cover."""

    name = "approach"
    weight = 4
    is_always_usable = False

    def is_usable(self, context: MoveContext) -> bool:
        is_due = super().is_usable(context) and context.is_stalled and context.has_slopes
        return is_due and len(context.parents.least_violating_by_region) > 0

    def propose(self, context: MoveContext, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        rng = context.rng
        base = context.parents.scouts.U[rng.choice(context.parents.least_violating_by_region, len(particle))]
        n, d = base.shape
        count = np.where(rng.random((n, 1)) < 0.5, d, _FEW)
        step = rng.normal(size=(n, d)) * some_variables((n, d), count, rng)
        return base + 10 ** rng.uniform(*_DECADES, (n, 1)) * step / np.linalg.norm(step, axis=1, keepdims=True)
