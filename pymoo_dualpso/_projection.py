"""Steps on a linear model: downhill in the objectives, and onto the constraints."""

import numpy as np

from ._knobs import K
from ._model import solve

_ROUNDS = K("rounds", 4)


def downhill(J: np.ndarray, radius: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Steps against a random mix of the objectives' gradients `J` (n, n_obj, d), of about the model's `radius`."""
    mix = rng.gamma(K("alpha", 1), size=J.shape[:2])
    mix /= mix.sum(axis=1, keepdims=True) * _lengths(J)
    return -np.einsum("nm,nmd->nd", mix, J) * (radius * 2 ** rng.uniform(K("dlo", -3), K("dhi", 1), radius.shape))


def newton_step(
    x: np.ndarray, values: np.ndarray, J: np.ndarray, equality: np.ndarray, target: np.ndarray, start: np.ndarray
) -> np.ndarray:
    """The point nearest to `start`, inside the cube, at which the model ``values + J @ (point - x)`` is met.

    Equalities and violated inequalities are brought to `target`. A variable that reaches a bound stays there.
    """
    length = _lengths(J)
    J, values, target = J / length[:, :, None], values / length, target / length
    new, free, active = start.copy(), np.ones(x.shape, dtype=bool), equality.copy()
    for round_ in range(_ROUNDS):
        inside = new.clip(0, 1)
        predicted = values + np.einsum("nmd,nd->nm", J, inside - x)
        stopped, violated = inside != new, (predicted > 0) & ~active
        if round_ and not (stopped.any() or violated.any()):
            break
        free &= ~stopped
        active |= violated
        A = J * (active[:, :, None] & free[:, None, :])
        multipliers = solve(A @ A.transpose(0, 2, 1), ((target - predicted) * active)[:, :, None])
        new = inside + (multipliers.transpose(0, 2, 1) @ A)[:, 0]
    return new


def _lengths(J: np.ndarray) -> np.ndarray:
    length = np.sqrt(np.einsum("nmd,nmd->nm", J, J))
    length[length == 0] = np.inf
    return length
