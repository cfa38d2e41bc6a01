"""A window is the part of a vast space that is searched in place of the whole space.

Users write bounds such as 1e20 to mean "no bound". Mapping such a range to the unit cube would leave no resolution for
the values that matter.
"""

from dataclasses import replace

import numpy as np

from .space import Space

_VAST = 1e8  # A variable is vast if its range is more than this many times the magnitude of the points.
_REACH = 4  # A window extends past the points by this many times their magnitude.
_NEAR_AN_EDGE = 0.02  # A point is near an edge if it lies within this part of the window's width.


def first_window(declared: Space, X: np.ndarray) -> Space:
    """Return the `declared` space, with each vast variable narrowed to the surroundings of the points `X`."""
    if declared.kind == "opaque":
        return declared
    values = declared.values(X)
    vast = declared.upper / 2 - declared.lower / 2 > _VAST / 2 * _size(values)
    if not vast.any():
        return declared
    lower, upper = _surroundings(declared, values)
    return replace(declared, lower=np.where(vast, lower, declared.lower), upper=np.where(vast, upper, declared.upper))


def widened(window: Space, declared: Space, best: np.ndarray) -> Space:
    """Return the `window`, widened at each edge that one of the `best` points is near, up to the `declared` bounds."""
    values = window.values(best)
    margin = _NEAR_AN_EDGE * (window.upper - window.lower)
    lower, upper = _surroundings(declared, values)
    return replace(
        window,
        lower=np.where(values.min(axis=0) < window.lower + margin, np.minimum(lower, window.lower), window.lower),
        upper=np.where(values.max(axis=0) > window.upper - margin, np.maximum(upper, window.upper), window.upper),
    )


def _size(values: np.ndarray) -> np.ndarray:
    """Return each column's magnitude: its largest absolute value, but at least 1."""
    return np.maximum(np.abs(values).max(axis=0), 1)


def _surroundings(declared: Space, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return lower and upper bounds that reach `_REACH` magnitudes past the `values`, within the `declared` bounds."""
    values = values.clip(declared.lower, declared.upper)
    reach = _REACH * _size(values)
    lower = np.floor(values.min(axis=0) - reach)
    upper = np.ceil(values.max(axis=0) + reach)
    return np.maximum(lower, declared.lower), np.minimum(upper, declared.upper)
