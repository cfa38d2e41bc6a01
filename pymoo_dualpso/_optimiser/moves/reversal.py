"""Reversing a stretch of the order of the variables' values: 2-opt (Croes, 1958) on random keys (Bean, 1994)."""

import numpy as np

from .move import ChoiceMove, MoveContext


class Reversal(ChoiceMove):
    """Two variables are drawn, and all values from the one's to the other's are mirrored in their middle."""

    name = "reversal"
    coarse_weight = 0.5

    def propose(self, context: MoveContext, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        U = context.parents.U[context.parents.sparse_or_strong(scout)]
        n, d = U.shape
        ends = np.take_along_axis(U, context.rng.integers(d, size=(n, 2)), axis=1)
        low, high = ends.min(axis=1, keepdims=True), ends.max(axis=1, keepdims=True)
        return np.where((low <= U) & (U <= high), low + high - U, U)
