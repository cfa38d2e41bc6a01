"""Sharing a batch among three kinds of picks, all chosen by the acquisition function.

A promising pick has the greatest expected gain. While nothing is feasible, a scout pick seeks good objectives and
ignores the constraints; it has nothing to do with the swarms' scout particles. Once there is a front, a leap seeks a
point far ahead of the front. Scout picks and leaps are the exploratory picks.
"""

from collections.abc import Sequence

import numpy as np

from .._surrogates.surrogate import Forecast
from . import acquisition

# All of these were tuned.
_SCOUTING = 0.4  # The share of scout picks while nothing is feasible.
_SCOUTS_LEAD = 0.03  # A scout pick must be ahead of the known objectives by this fraction of their range.
_LEAPING = 0.25  # The share of leaps once there is a front.
_LEAPS_LEAD = (0.05, 0.3)  # A leap must be ahead of the front by a fraction of its range, drawn from this interval.
_LEAST_CHANCE = np.log(1e-4)  # A leap with a lower log probability of being feasible is dropped.
_MOST_SAFE = 0.7  # The share of the promising picks that avoid risk when no recent pick has succeeded.
_AVERSION = 8  # A pick that avoids risk raises its probability of being feasible to this power.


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
    picks = acquisition.best(forecast, n_pending, front, known, np.ones(count), rng, lead=lead)
    return [pick for pick in picks if forecast.log_chance[:, pick].max() > _LEAST_CHANCE]


def promising(
    n: int,
    forecast: Forecast,
    n_pending: int,
    front: np.ndarray,
    known: np.ndarray,
    success_rate: float,
    rng: np.random.Generator,
    picked: Sequence[int] = (),
) -> list[int]:
    """Return the indices of up to `n` candidates that are expected to add most to the front.

    The lower the recent `success_rate`, the more of the picks favour candidates that are likely to be feasible.
    """
    n_safe = int(n * _MOST_SAFE * (1 - success_rate) + rng.random())
    powers = np.where(np.arange(n) < n_safe, _AVERSION, 1)
    return acquisition.best(forecast, n_pending, front, known, powers, rng, picked=picked)
