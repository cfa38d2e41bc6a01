"""The moves, as functions from positions in the unit cube to new ones. Results may lie outside the cube."""

import numpy as np

from ._knobs import K
from ._space import Space

MOVES = ("flight", "recombination", "local_step", "wide_step", "projection", "descent")
FLIGHT, RECOMBINATION, LOCAL_STEP, WIDE_STEP, PROJECTION, DESCENT = range(len(MOVES))

_SCALES = np.array(K("scales", [0.3, 0.5, 0.8, 1.0]))
_WIDE_SHARES = np.array(K("cr", [0.1, 0.2, 1.0]))
_CROSSOVER_ETA, _MUTATION_ETA = K("ceta", 15), 20  # NSGA2's distribution indices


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
    r1, r2 = rng.random((2, len(x), x.shape[1] if K("perdim") else 1))
    return x + (w * v + c1 * r1 * (best - x) + c2 * r2 * (leader - x))


def recombine(a: np.ndarray, b: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Simulated binary crossover (Deb and Agrawal, 1995) on half of the variables; the rest come from `a`."""
    u, side = rng.random((2, *a.shape))
    spread = np.where(u <= 0.5, 2 * u, 0.5 / (1 - u)) ** (1 / (_CROSSOVER_ETA + 1))
    return np.where(side < 0.5, a, (a + b + np.where(side < K("side", 0.75), spread, -spread) * (a - b)) / 2)


def local_step(base: np.ndarray, a: np.ndarray, b: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Differential evolution's step (Storn and Price, 1997): `base` plus a multiple of `a - b`."""
    return base + _SCALES[rng.integers(len(_SCALES), size=(len(base), 1))] * (a - b)


def wide_step(base: np.ndarray, a: np.ndarray, b: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The same step on some of the variables, with a few of them drawn afresh."""
    n, d = base.shape
    pick, redraw = rng.random((2, n, d))
    pick[np.arange(n), rng.integers(d, size=n)] = 0
    moved = np.where(pick < _WIDE_SHARES[rng.integers(len(_WIDE_SHARES), size=(n, 1))], local_step(base, a, b, rng), base)
    fresh = redraw < K("redraw", 0.3) / d
    moved[fresh] = rng.random(np.count_nonzero(fresh))
    return moved


def mutate(U: np.ndarray, chance: np.ndarray | float, space: Space, rng: np.random.Generator, *, surely: bool = False) -> np.ndarray:
    """Polynomial mutation of each row with its `chance`; `surely` in at least one variable.

    A discrete variable moves by at least one value.
    """
    U = U.clip(0, 1)
    rows = np.flatnonzero(rng.random(len(U)) < chance)
    draw = rng.random((len(rows), U.shape[1])) / space.mutation_rate
    row, column = np.nonzero(draw <= (draw.min(axis=1, keepdims=True) if surely else 1))
    x, step = U[rows[row], column], space.step[column]
    u, side = rng.random((2, len(x)))
    up = np.where((step > 0) & ((x < step / 2) | (x > 1 - step / 2)), x < 0.5, side < 0.5)
    power = _MUTATION_ETA + 1
    size = 1 - (u + (1 - u) * np.where(up, x, 1 - x) ** power) ** (1 / power)
    U[rows[row], column] = x + np.where(up, 1, -1) * np.maximum(size, step)
    return U
