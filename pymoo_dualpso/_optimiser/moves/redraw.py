"""Changing a variable or two by a lot, because a small change does nothing to a variable that hides a choice."""

import numpy as np

from .move import ChoiceMove, MoveContext, some_variables

# Both chances were tuned.
_CROSSED = 0.9
_FLIPPED = 0.3


class Redraw(ChoiceMove):
    """A variable goes to a uniformly random value, or to the bound that is further away, as a bit would be flipped.

    Most parents are first crossed uniformly with a second parent, which copies that parent's choices exactly.
    """

    name = "redraw"
    coarse_weight = 2.5

    def propose(self, context: MoveContext, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        parents, rng, n = context.parents, context.rng, len(particle)
        first, second = parents.U[parents.sparse_or_strong(np.concatenate([scout, scout])).reshape(2, n)]
        is_crossed = rng.random((n, 1)) < _CROSSED
        U = np.where(is_crossed & (rng.random(first.shape) < 0.5), second, first)
        row, column = some_variables(U.shape, 1, rng).nonzero()
        is_flipped = rng.random(n) < _FLIPPED
        U[row, column] = np.where(is_flipped[row], U[row, column] < 0.5, rng.random(len(row)))
        return U
