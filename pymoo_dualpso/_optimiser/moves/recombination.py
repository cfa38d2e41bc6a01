"""Crossing two parents, each of which has won a tournament."""

import numpy as np

from .move import DirectMove, MoveContext
from .mutation import mutate

ETA = 15  # NSGA2's distribution index
_PLAIN_SWAP = 0.7  # The chance that a child with variables from both parents copies their values exactly (tuned).
_MUTATED = 0.4  # The chance to mutate a child where pass-or-fail constraints leave no other way to small steps (tuned).


class Recombination(DirectMove):
    name = "recombination"
    weight = 2  # The weight is high because the move leaves local fronts, which is too rare to show as success.
    coarse_weight = 8
    breeds = True

    def is_usable(self, context: MoveContext) -> bool:
        return self.name in context.settings.extensions or context.space.kind == "opaque"

    def propose(self, context: MoveContext, particle: np.ndarray, scout: np.ndarray) -> np.ndarray:
        couples = context.parents.strong(np.concatenate([scout, scout]))
        first, second = context.parents.U[couples.reshape(2, -1)]
        children = recombine(first, second, context.rng)
        if context.has_slopes or context.space.is_discrete:
            return children
        return mutate(children, _MUTATED, context.space, context.rng)


def recombine(a: np.ndarray, b: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Cross each row of `a` with the same row of `b`, by simulated binary crossover (Deb and Agrawal, 1995).

    About half of the variables are crossed, and the others come from `a`. A child that takes some variables from `b`
    often copies the values exactly, because any spread would lose a narrow optimum.
    """
    u, side = rng.random((2, *a.shape))
    spread = np.where(u <= 0.5, 2 * u, 0.5 / (1 - u)) ** (1 / (ETA + 1))
    crossed = side >= 0.5
    swapped = side >= 0.75
    spread[(rng.random(len(a)) < _PLAIN_SWAP) & swapped.any(axis=1) & ~swapped.all(axis=1)] = 1
    return np.where(crossed, (a + b + np.where(swapped, -spread, spread) * (a - b)) / 2, a)
