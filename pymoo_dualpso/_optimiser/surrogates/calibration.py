"""Correcting a surrogate's uncertainty, which would otherwise be too small.

Hundreds of models compete on the same leave-one-out errors, so the winner's errors look smaller than they are. Each new
result is a fair test of the forecast that was made before it arrived. Those tests set a factor for each function.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri

LIKELY = 0.975  # Under noise, a design counts as feasible if it is at least this likely to meet the inequalities.
SAFETY = float(ndtri(LIKELY))  # So an estimate meets a limit only with a margin of this many standard deviations.

_PRIOR = 2.0  # The factor before any test (tuned). Under noise it is 1, because `under_noise` takes its place.
_PRIOR_TESTS = 40  # The prior counts as much as this many tests.
_MOST_TESTS = 100  # Older tests are forgotten, because they were made on other models.
_WRONG_MODEL, _FEW_RESULTS = 1.2, 4  # Tuned, so that 90% intervals hold about 90% of the true values.
_SIMILAR = 2.0  # Two kriging variances are similar if their logarithms differ by less than about this.


@dataclass
class Calibration:
    """`errors` holds, for each column, the latest forecasts' absolute errors in units of their standard deviations."""

    errors: dict[int, list[float]] = field(default_factory=dict)

    def add(self, column: int, errors: np.ndarray) -> None:
        self.errors[column] = [*self.errors.get(column, []), *errors[np.isfinite(errors)].tolist()][-_MOST_TESTS:]

    def factor(self, column: int, *, noisy: bool = False) -> float:
        """Return the factor on the column's standard deviations with which its 90% intervals should be right."""
        errors = self.errors.get(column, [])
        found = max(np.quantile(errors, 0.9) / ndtri(0.95), 1) if errors else 1
        trust = len(errors) / (len(errors) + _PRIOR_TESTS)
        return float(found**trust * (1 if noisy else _PRIOR) ** (1 - trust))


def under_noise(n_results: int) -> float:
    """Return the factor on the standard deviation of a true value that is estimated from this many noisy results.

    No result can test such an estimate, because its noise is larger than the estimate's error. The factor allows for a
    wrong choice of model, which is likelier with few results.
    """
    return _WRONG_MODEL * (1 + _FEW_RESULTS / n_results)


def similarity(variance: np.ndarray, left_out_variance: np.ndarray) -> np.ndarray:
    """Return, for each new point, weights on the known points that sum to 1 and favour those of similar variance.

    Most known points lie close together along the front, where the errors are small. They say little about the error
    at a point far from all others, so such a point is judged by the known points that were just as isolated.
    """
    weights = 1 / (1 + ((np.log(variance)[:, None] - np.log(left_out_variance)) / _SIMILAR) ** 2) ** 2
    return weights / weights.sum(axis=1, keepdims=True)
