"""A step from a guide down the objectives' slopes, and along the constraints."""

import numpy as np

from .move import ModelMove, Scene, Starts


class Descent(ModelMove):
    name = "descent"
    weight = 1
    descends = True

    def starts(self, scene: Scene, particle: np.ndarray, scout: np.ndarray) -> Starts:
        base = scene.guides.sparse(scout)
        return Starts(scene.guides.U[base], scene.guides.individuals[base], np.full(len(base), np.inf))
