"""Steps along linear fits: downhill in the objectives, and onto the constraints."""

import numpy as np

from .local_fit import solve

_ROUNDS = 3  # The most rounds in a Newton step. There is one more if there are equalities.
_OCTAVES = (-3, 1)  # A downhill step is scaled by the neighbourhood's radius times 2 to a power in this range.


def downhill(J: np.ndarray, radius: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return a step (n, d) for each point, against a random mix of the objectives' gradients `J` (n, n_obj, d).

    A step is at most twice as long as the point's `radius` (n, 1).
    """
    mix = rng.standard_exponential(J.shape[:2])
    mix /= mix.sum(axis=1, keepdims=True) * _lengths(J)
    return -np.einsum("nm,nmd->nd", mix, J) * (radius * 2 ** rng.uniform(*_OCTAVES, radius.shape))


def newton_step(
    x: np.ndarray, values: np.ndarray, J: np.ndarray, equality: np.ndarray, target: np.ndarray, start: np.ndarray
) -> np.ndarray:
    """For each row, step from `start` toward a point that meets the constraints ``values + J @ (point - x)``.

    `values` (n, m) and `J` (n, m, d) are the constraints' values and gradients at `x`, and `equality` marks the
    equalities. Each round takes the shortest step that brings the equalities, and the inequalities violated so far, to
    their `target` values. A variable that passes a bound of the cube is fixed on that bound in the next round. There
    are only a few rounds, so the result may still miss a constraint or lie outside the cube.
    """
    length = _lengths(J)
    J = J / length[:, :, None]
    target = target / length
    intercept = values / length - np.einsum("nmd,nd->nm", J, x)
    new = start
    free = np.ones(x.shape, dtype=bool)
    active = equality.copy()
    for round_ in range(_ROUNDS + equality.any()):
        inside = new.clip(0, 1)
        predicted = intercept + np.einsum("nmd,nd->nm", J, inside)
        stopped = inside != new
        violated = (predicted > 0) & ~active
        free &= ~stopped
        active |= violated
        rows = np.nonzero((np.concatenate([stopped, violated], axis=1) if round_ else active).any(axis=1))[0]
        new = inside
        if len(rows) == 0:
            break
        A = J.take(rows, axis=0) * active.take(rows, axis=0)[:, :, None] * free.take(rows, axis=0)[:, None]
        multipliers = solve(A @ A.transpose(0, 2, 1), ((target - predicted) * active)[rows, :, None])
        new[rows] += np.einsum("nm,nmd->nd", multipliers[:, :, 0], A)
    return new


def _lengths(J: np.ndarray) -> np.ndarray:
    """Return the length (n, m) of each gradient. A zero length becomes infinite, so that dividing by it gives 0."""
    length = np.sqrt(np.einsum("nmd,nmd->nm", J, J))
    length[length == 0] = np.inf
    return length
