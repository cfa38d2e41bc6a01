"""Improving the best candidates, by differential evolution on the acquisition function.

The swarms find the optimum of the surrogates' forecasts, which often lies too far from all results to be trusted.
Random steps from the best results are safe, but gain little. The acquisition function weighs gain against risk, so its
maxima lie between the two, and with many variables no candidate hits them by chance.
"""

from collections.abc import Callable

import numpy as np

from .._geometry.space import Space
from .candidates import around

# These are first guesses, and have not been tuned.
_SIZE = 40  # This many candidates are improved.
_GENERATIONS = 4
_SCALES = (0.2, 0.9)  # A differential step is this multiple of the difference between two candidates.
_MOVED = (0.2, 1.2)  # A differential step moves each variable with a chance from this interval; above 1, all move.


def refined(
    U: np.ndarray,
    values: np.ndarray,
    value_of: Callable[[np.ndarray], np.ndarray],
    space: Space,
    rng: np.random.Generator,
) -> np.ndarray:
    """Take the positions `U` that have the greatest `values`, and return positions of still greater value.

    In each generation, a position tries two differential steps and one random step, and keeps the best outcome.
    """
    best = np.argsort(-values)[:_SIZE]
    U, values, rows = U[best], values[best], np.arange(len(best))
    for _ in range(_GENERATIONS):
        tried = space.on_grid(
            np.vstack([_differential_step(U, rng), _differential_step(U, rng), around(U, space, rng)])
        )
        outcomes = np.vstack([values, value_of(tried).reshape(3, -1)])
        winner = outcomes.argmax(axis=0)
        U, values = np.vstack([U, tried])[winner * len(U) + rows], outcomes[winner, rows]
    return U


def _differential_step(U: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    a, b = U[rng.integers(len(U), size=(2, len(U)))]
    is_moved = rng.random(U.shape) < rng.uniform(*_MOVED, (len(U), 1))
    return U + rng.uniform(*_SCALES, (len(U), 1)) * (a - b) * is_moved
