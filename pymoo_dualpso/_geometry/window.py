"""A part of a vast space, to search in its place.

Bounds such as 1e20 mean "none". Mapped to the unit cube, they would leave no resolution for the values that matter.
"""

from dataclasses import replace

import numpy as np

from .space import Space

_VAST = 1e8  # Bounds this many times wider than the size of the points.
_REACH = 4  # A window extends this many times the points' size past them.
_NEAR_AN_EDGE = 0.02


def first_window(declared: Space, X: np.ndarray) -> Space:
    """The `declared` space, with each vast variable narrowed to the surroundings of the points."""
    if declared.kind == "opaque":
        return declared
    values = declared.values(X)
    vast = declared.upper / 2 - declared.lower / 2 > _VAST / 2 * _size(values)
    if not vast.any():
        return declared
    lower, upper = _surroundings(declared, values)
    return replace(declared, lower=np.where(vast, lower, declared.lower), upper=np.where(vast, upper, declared.upper))


def widened(window: Space, declared: Space, best: np.ndarray) -> Space:
    """The window, grown along each variable in which one of the `best` points presses on an edge that is no bound."""
    values = window.values(best)
    margin = _NEAR_AN_EDGE * (window.upper - window.lower)
    lower, upper = _surroundings(declared, values)
    return replace(
        window,
        lower=np.where(values.min(axis=0) < window.lower + margin, np.minimum(lower, window.lower), window.lower),
        upper=np.where(values.max(axis=0) > window.upper - margin, np.maximum(upper, window.upper), window.upper),
    )


def _size(values: np.ndarray) -> np.ndarray:
    return np.maximum(np.abs(values).max(axis=0), 1)


def _surroundings(declared: Space, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    values = values.clip(declared.lower, declared.upper)
    reach = _REACH * _size(values)
    lower = np.floor(values.min(axis=0) - reach)
    upper = np.ceil(values.max(axis=0) + reach)
    return np.maximum(lower, declared.lower), np.minimum(upper, declared.upper)
