"""Crossing two parents, each of which has won a tournament, with our forms of NSGA2's crossover and mutation."""

import numpy as np

from ..._base.geometry.space import Space
from .move import DirectMove, MoveContext

CROSSOVER_ETA = 15  # NSGA2's distribution index for crossover.
_PLAIN_SWAP = 0.7  # The chance that a child with variables from both parents copies their values exactly (tuned).
_MUTATED = 0.4  # The chance to mutate a child where pass-or-fail constraints leave no other way to small steps (tuned).

MUTATION_ETA = 20  # NSGA2's distribution index for mutation.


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
    spread = np.where(u <= 0.5, 2 * u, 0.5 / (1 - u)) ** (1 / (CROSSOVER_ETA + 1))
    crossed = side >= 0.5
    swapped = side >= 0.75
    spread[(rng.random(len(a)) < _PLAIN_SWAP) & swapped.any(axis=1) & ~swapped.all(axis=1)] = 1
    return np.where(crossed, (a + b + np.where(swapped, -spread, spread) * (a - b)) / 2, a)


def mutate(U: np.ndarray, chance: np.ndarray | float, space: Space, rng: np.random.Generator) -> np.ndarray:
    """Return a copy of `U` clipped to the cube, in which each row has this `chance` to be mutated in one variable.

    This is polynomial mutation (Deb and Goyal, 1996), which also turns a duplicate into a new point. A variable on a
    bound moves inward, and a discrete variable moves by at least one value.
    """
    U = U.clip(0, 1)
    mutants = np.flatnonzero(rng.random(len(U)) < chance)
    draw = rng.random((len(mutants), U.shape[1])) / space.mutation_rate
    row, column = np.nonzero(draw <= draw.min(axis=1, keepdims=True))
    row = mutants[row]
    x = U[row, column]
    step = space.step[column]
    u, side = rng.random((2, len(x)))
    on_a_bound = np.minimum(x, 1 - x) <= step / 2
    up = np.where(on_a_bound, x, side) < 0.5
    power = MUTATION_ETA + 1
    size = np.maximum(1 - (u + (1 - u) * np.where(up, x, 1 - x) ** power) ** (1 / power), step)
    U[row, column] = x + np.where(up, size, -size)
    return U
