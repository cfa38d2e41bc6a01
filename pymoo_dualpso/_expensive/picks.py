"""The exploratory picks, which take a share of each batch beside the picks of the greatest expected gain.

While nothing is feasible, a scout pick seeks good objectives and ignores the constraints; it has nothing to do with the
swarms' scout particles. Once there is a front, a leap seeks a point far ahead of the front.
"""

import numpy as np

from .._surrogates.surrogate import Forecast
from . import acquisition

# All of these were tuned.
_SCOUTING = 0.4  # The share of scout picks while nothing is feasible.
_SCOUTS_LEAD = 0.03  # A scout pick must be ahead of the known objectives by this fraction of their range.
_LEAPING = 0.25  # The share of leaps once there is a front.
_LEAPS_LEAD = (0.05, 0.3)  # A leap must be ahead of the front by a fraction of its range, drawn from this interval.
_LEAST_CHANCE = np.log(1e-4)  # A leap with a lower log probability of being feasible is dropped.


def exploratory(
    n: int,
    forecast: Forecast,
    n_pending: int,
    front: np.ndarray,
    known: np.ndarray,
    parts: frozenset[str],
    rng: np.random.Generator,
) -> list[int]:
    """Return the indices of the candidates that take the exploratory share of a batch of `n` picks.

    If the `front` is empty, these are scout picks, which try to beat all the `known` objective values. Otherwise they
    are leaps, which seek the likeliest way to a much better front, perhaps in another part of the space.
    """
    count = int(n * (_LEAPING if len(front) else _SCOUTING) + rng.random())
    if count == 0 or len(known) == 0 or ("leaps" if len(front) else "scouts") not in parts:
        return []
    lead = rng.uniform(*_LEAPS_LEAD)
    if len(front) == 0:
        forecast, front, lead = forecast.unconstrained(), known, _SCOUTS_LEAD
    picks = acquisition.best(forecast, n_pending, front, known, count, rng, lead=lead)
    return [pick for pick in picks if forecast.log_chance[:, pick].max() > _LEAST_CHANCE]
