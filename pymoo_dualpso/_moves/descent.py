"""A step from a guide down the objectives' slopes, and along the constraints."""

import numpy as np

from .move import ModelMove, MoveContext, Starts


class Descent(ModelMove):
    name = "descent"
    weight = 1
    descends = True

    def starts(self, context: MoveContext, particle: np.ndarray, scout: np.ndarray) -> Starts:
        base = context.parents.sparse(scout)
        return Starts(context.parents.U[base], context.parents.individuals[base], np.full(len(base), np.inf))
