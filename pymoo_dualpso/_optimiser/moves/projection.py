"""Bringing a near miss that would improve the front back onto the constraints."""

import numpy as np

from ..slopes.near_misses import IDLE, PROGRESS, PROMISING
from .move import MoveContext, SlopeMove, Starts


class Projection(SlopeMove):
    name = "projection"
    weight = 0.5
    descends = False

    def is_usable(self, context: MoveContext) -> bool:
        return super().is_usable(context) and bool((context.near_misses.status == PROMISING).any())

    def starts(self, context: MoveContext, particle: np.ndarray, scout: np.ndarray) -> Starts:
        """Choose a near miss for each particle. No near miss is taken twice before all have been taken once.

        The order is random, but favours near misses with a large gain and a small violation.
        """
        near_misses = context.near_misses
        offered = np.flatnonzero(near_misses.status == PROMISING)
        cost = near_misses.gain[offered] ** -2 * near_misses.violation[offered]
        offered = offered[cost.argsort()]
        queue = (np.sqrt(context.rng.random(len(offered))) * np.arange(1, len(offered) + 1)).argsort()
        source = offered[queue.take(np.arange(len(particle)), mode="wrap")]
        near_misses.status[source] = IDLE
        return Starts(near_misses.U[source], near_misses.individuals[source], PROGRESS * near_misses.violation[source])
