"""A step from a parent down the objectives' slopes, and along the constraints."""

import numpy as np

from .move import MoveContext, SlopeMove, Starts


class Descent(SlopeMove):
    name = "descent"
    weight = 1
    coarse_weight = 2
    descends = True

    def starts(self, context: MoveContext, particle: np.ndarray, scout: np.ndarray) -> Starts:
        base = context.parents.sparse(scout)
        return Starts(context.parents.U[base], context.parents.individuals[base], np.full(len(base), np.inf))
