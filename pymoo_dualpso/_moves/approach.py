"""Reaching a piece of the front that lies apart, by steps of every size from the least violating point near it."""

import numpy as np

from .._geometry.footholds import footholds
from .move import DirectMove, Scene

_DECADES = (-2.5, 0)  # Of a step's length in the unit cube.
_FEW = 2  # Half of the steps change about this many variables, and the others all.


class Approach(DirectMove):
    name = "approach"
    weight = 4
    is_always_at_hand = False

    def is_usable(self, scene: Scene) -> bool:
        return super().is_usable(scene) and scene.is_stalled and scene.has_slopes and len(_bases(scene)) > 0

    def propose(self, scene: Scene, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        rng = scene.rng
        base = scene.guides.scouts.U[rng.choice(_bases(scene), len(particle))]
        n, d = base.shape
        draw = rng.random((n, d))
        part = np.where(rng.random((n, 1)) < 0.5, 1, _FEW / d)
        step = rng.normal(size=(n, d)) * (draw <= np.maximum(part, draw.min(axis=1, keepdims=True)))
        return base + 10 ** rng.uniform(*_DECADES, (n, 1)) * step / np.linalg.norm(step, axis=1, keepdims=True)


def _bases(scene: Scene) -> np.ndarray:
    scouts = scene.guides.scouts
    return footholds(scouts.F, scouts.violation, scene.swarms.pool.front.F, scene.settings.infeasible_capacity)
