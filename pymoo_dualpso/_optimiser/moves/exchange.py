"""Exchanging the values of two variables, which swaps two hidden choices and keeps the number of each kind."""

import numpy as np

from .move import ChoiceMove, MoveContext


class Exchange(ChoiceMove):
    """The second variable is drawn by how much it differs from the first, since an exchange of equals does nothing."""

    name = "exchange"
    coarse_weight = 1

    def propose(self, context: MoveContext, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        rng = context.rng
        U = context.parents.U[context.parents.sparse_or_strong(scout)]
        n, d = U.shape
        row, first = np.arange(n), rng.integers(d, size=n)
        limits = np.sqrt(np.abs(U - U[row, first, None])).cumsum(axis=1)
        second = (limits < rng.random((n, 1)) * limits[:, -1:]).sum(axis=1)
        U[row, first], U[row, second] = U[row, second], U[row, first]
        return U
