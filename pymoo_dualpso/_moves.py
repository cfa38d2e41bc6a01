"""The moves, as functions from positions in the unit cube to new ones. Results may lie outside the cube."""

import numpy as np

from ._space import Space

# Checkpoints hold these numbers. The moves from PROJECTION on use a linear model.
MOVES = ("flight", "recombination", "local_step", "wide_step", "projection", "descent")
FLIGHT, RECOMBINATION, LOCAL_STEP, WIDE_STEP, PROJECTION, DESCENT = range(len(MOVES))

_LOCAL_SCALES = np.array([0.3, 0.5, 0.8, 1.0])
_WIDE_SCALES = np.array([0.5, 1.0])
_WIDE_PARTS = np.array([0.0, 0.1, 1.0, 1.0])  # Of the variables, besides the one that always moves.
_REDRAWN = 0.3  # Variables in each wide step.
_PLAIN_SWAP = 0.7
_CROSSOVER_ETA, _MUTATION_ETA = 15, 20  # NSGA2's distribution indices


def fly(
    x: np.ndarray,
    v: np.ndarray,
    best: np.ndarray,
    leader: np.ndarray,
    *,
    w: float,
    c1: float,
    c2: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Eqs. 2 and 3, with one pair of random factors for each particle."""
    r1, r2 = rng.random((2, len(x), 1))
    return x + (w * v + c1 * r1 * (best - x) + c2 * r2 * (leader - x))


def recombine(a: np.ndarray, b: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Simulated binary crossover (Deb and Agrawal, 1995) on half of the variables; the rest come from `a`.

    Where it would take some variables from `b`, it often takes them exactly: a narrow optimum survives only so.
    """
    u, side = rng.random((2, *a.shape))
    spread = np.where(u <= 0.5, 2 * u, 0.5 / (1 - u)) ** (1 / (_CROSSOVER_ETA + 1))
    swapped = side >= 0.75
    spread[(rng.random(len(a)) < _PLAIN_SWAP) & swapped.any(axis=1) & ~swapped.all(axis=1)] = 1
    return np.where(side < 0.5, a, (a + b + np.where(swapped, -spread, spread) * (a - b)) / 2)


def local_step(base: np.ndarray, a: np.ndarray, b: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Differential evolution's step (Storn and Price, 1997): `base` plus a multiple of `a - b`."""
    return base + _one_of(_LOCAL_SCALES, len(base), rng) * (a - b)


def wide_step(base: np.ndarray, a: np.ndarray, b: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The same step on one, a few or all of the variables, with now and then a variable drawn afresh."""
    n, d = base.shape
    pick, redraw = rng.random((2, n, d))
    picked = pick <= np.maximum(_one_of(_WIDE_PARTS, n, rng), pick.min(axis=1, keepdims=True))
    moved = base + picked * _one_of(_WIDE_SCALES, n, rng) * (a - b)
    fresh = redraw < _REDRAWN / d
    moved[fresh] = rng.random(np.count_nonzero(fresh))
    return moved


def mutate(U: np.ndarray, chance: np.ndarray | float, space: Space, rng: np.random.Generator) -> np.ndarray:
    """Polynomial mutation of each row with its `chance`, in at least one variable.

    A variable on a bound moves inward, and a discrete one by at least one value.
    """
    U = U.clip(0, 1)
    rows = (rng.random(len(U)) < chance).nonzero()[0]
    draw = rng.random((len(rows), U.shape[1])) / space.mutation_rate
    row, column = np.nonzero(draw <= draw.min(axis=1, keepdims=True))
    row = rows[row]
    x, step = U[row, column], space.step[column]
    u, side = rng.random((2, len(x)))
    up = np.where(np.minimum(x, 1 - x) <= step / 2, x, side) < 0.5
    power = _MUTATION_ETA + 1
    size = np.maximum(1 - (u + (1 - u) * np.where(up, x, 1 - x) ** power) ** (1 / power), step)
    U[row, column] = x + np.where(up, size, -size)
    return U


def _one_of(values: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
    return values[(rng.random((n, 1)) * len(values)).astype(int)]
