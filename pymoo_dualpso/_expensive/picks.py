"""Sharing a batch among three kinds of picks: scouts, leaps, and those that are expected to gain most."""

from collections.abc import Sequence

import numpy as np

from .._surrogates.surrogate import Forecast
from . import acquisition

# All of these were tuned.
_SCOUTING = 0.4  # The part of the picks that ignore the constraints, while nothing is feasible.
_SCOUTS_LEAD = 0.03  # Of the objectives' range. A scout that would gain less gives up its place.
_LEAPING = 0.25  # The part of the picks that must be well ahead of the front, ...
_LEAPS_LEAD = (0.05, 0.3)  # ... by this part of its range, ...
_LEAST_CHANCE = np.log(1e-4)  # ... unless that is hopeless.
_MOST_SAFE = 0.7  # The part of the other picks that avoid risk when all of the latest have failed.
_AVERSION = 8  # A safe pick counts its chance of being feasible to this power.


def exploratory(
    n: int,
    forecast: Forecast,
    n_pending: int,
    front: np.ndarray,
    known: np.ndarray,
    parts: frozenset[str],
    rng: np.random.Generator,
) -> list[int]:
    """The candidates, of `n` picks, that look for something other than the next step of the `front`.

    Without a front, scouts seek good objectives, among all that are `known`. With one, leaps seek the likeliest way to
    a much better front, which may lie on another branch.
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
    """Up to `n` candidates that are expected to add most to the front. The lower the `success_rate`, the safer."""
    n_safe = int(n * _MOST_SAFE * (1 - success_rate) + rng.random())
    powers = np.where(np.arange(n) < n_safe, _AVERSION, 1)
    return acquisition.best(forecast, n_pending, front, known, powers, rng, picked=picked)
