"""The flight of a particle's copy (eqs. 2 and 3). Positions are in the unit cube, with one particle in each row."""

import numpy as np


def velocity(
    v: np.ndarray,
    x: np.ndarray,
    best: np.ndarray,
    leader: np.ndarray,
    *,
    w: float,
    c1: float,
    c2: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Compute the new velocity (eq. 2). The copy flies to ``x + velocity`` (eq. 3)."""
    r1, r2 = rng.random((2, len(x), 1))  # Our reading: one pair for each particle, and not for each variable.
    return w * v + c1 * r1 * (best - x) + c2 * r2 * (leader - x)


def velocity_after(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The velocity that a particle keeps once its copy has flown from `start` to `end`.

    Our reading: it is the copy's step, even if the copy is dropped, and zero along an axis where it has met a bound.
    With its old velocity, a particle on the front could send out the same copy again and again.
    """
    return (end - start) * ((end > 0) & (end < 1))
