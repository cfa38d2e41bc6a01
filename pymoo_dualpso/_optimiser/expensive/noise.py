"""Detecting that evaluations are noisy, and estimating each design's true values."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from ..surrogates.calibration import LIKELY
from ..surrogates.surrogate import Surrogate
from ..surrogates.transforms import usual_size

CLOSE = 1e-8  # Positions this close would give the same values, but for noise.
_DIFFERENT = 1e-3  # Two values differ if they are further apart than this fraction of the function's usual size.
_SUSPICIOUS = 0.005  # A check for noise is made if a model finds this much noise, relative to the usual size.


@dataclass(frozen=True)
class Estimates:
    """F, G and H at some positions, and the standard deviation of each estimate; NaN where there is no model.

    `noise` is the standard deviation of one measurement. `doubt` is 0 for a design that is probably feasible, and grows
    as feasibility gets less likely.
    """

    values: np.ndarray
    deviations: np.ndarray
    noise: np.ndarray
    doubt: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> "Estimates":
        return Estimates(*(table[rows] for table in vars(self).values()))


def estimated(surrogate: Surrogate, U: np.ndarray, n_ieq: int) -> Estimates:
    values, deviations = (table[:, :-1] for table in surrogate.estimate(U))
    columns = slice(surrogate.data.n_obj, surrogate.data.n_obj + n_ieq)
    log_chance = np.nansum(log_ndtr(-values[:, columns] / (deviations[:, columns] + 1e-300)), axis=1)
    noise = np.sqrt((surrogate.estimate(U, with_noise=True)[1][:, :-1] ** 2 - deviations**2).clip(0))
    return Estimates(values, deviations, noise, np.arcsinh(np.maximum(np.log(LIKELY) - log_chance, 0).clip(max=1e300)))


def differ(known: np.ndarray, before: np.ndarray, now: np.ndarray, least: np.ndarray) -> bool:
    """Return whether the values `before` and `now`, evaluated at the same positions, differ enough to show noise.

    The threshold of each column is a small fraction of the spread of its `known` values, plus its entry in `least`.
    It also allows for the function's slope, because the positions may be up to `CLOSE` apart.
    """
    rows = known[np.isfinite(known).all(axis=1)]
    if len(rows) == 0:
        return False
    middle = np.median(rows, axis=0)
    # A value far from all others may lie beside a pole, where the function is steep in proportion.
    size = np.maximum([usual_size(y) for y in (rows - middle).T], np.abs(before - middle))
    # If most results lie on an equality, the usual size is tiny, and only the few others show the slope.
    wide = np.quantile(np.abs(rows - middle), 0.95, axis=0)
    return bool((np.abs(now - before) > _DIFFERENT * size + 1e-6 * (np.abs(before) + wide) + least).any())


def point_to_check_noise(surrogate: Surrogate, parents: np.ndarray) -> np.ndarray:
    """Return one position right beside one of the `parents` if the surrogate finds noise, and otherwise no position.

    Evaluating that position tells true noise from fine ripples in the function.
    """
    if surrogate.relative_noise <= _SUSPICIOUS:
        return parents[:0]
    is_free = (surrogate.data.space.step == 0) & (np.abs(parents - 0.5) < 0.499)
    rows = np.flatnonzero(is_free.any(axis=1))[:1]
    return (parents + CLOSE / 10 * is_free)[rows]
