"""Giving many of a parent's variables one common value, which switches many hidden choices off or on at once."""

import numpy as np

from .move import ChoiceMove, MoveContext, some_variables

_LIKE_ANOTHER = 0.3  # The chance that the common value is that of another variable, and not a bound (tuned).


class Reset(ChoiceMove):
    """The number of variables is log-uniform, from one to half of them, because the right number is not known."""

    name = "reset"
    coarse_weight = 0.7

    def propose(self, context: MoveContext, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        rng = context.rng
        U = context.parents.U[context.parents.sparse_or_strong(scout)]
        n, d = U.shape
        bound = rng.integers(2, size=n)
        another = U[np.arange(n), rng.integers(d, size=n)]
        value = np.where(rng.random(n) < _LIKE_ANOTHER, another, bound)
        count = (d / 2) ** rng.random((n, 1))
        return np.where(some_variables(U.shape, count, rng), value[:, None], U)
