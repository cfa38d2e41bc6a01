"""Polynomial mutation (Deb and Goyal, 1996), which turns a duplicate into a new point."""

import numpy as np

from ..._base.geometry.space import Space

ETA = 20  # NSGA2's distribution index


def mutate(U: np.ndarray, chance: np.ndarray | float, space: Space, rng: np.random.Generator) -> np.ndarray:
    """Return a copy of `U` clipped to the cube, in which each row has this `chance` to be mutated in one variable.

    A variable on a bound moves inward, and a discrete variable moves by at least one value.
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
    power = ETA + 1
    size = np.maximum(1 - (u + (1 - u) * np.where(up, x, 1 - x) ** power) ** (1 / power), step)
    U[row, column] = x + np.where(up, size, -size)
    return U
