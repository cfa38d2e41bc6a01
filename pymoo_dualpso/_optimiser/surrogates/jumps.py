"""Finding the values of a real variable at which an output jumps, for example because the variable encodes a choice."""

from typing import NamedTuple

import numpy as np

from .kriging import LINEAR, Kernel, Kriging

MOST = 6  # The largest number of jumps in one function.
_PRICE = 2.0  # The likelihood penalty for each jump is this times the log of the number of possible places (tuned).
_LEAST_SIDE = 2  # A jump needs at least this many points on each side.


class Jump(NamedTuple):
    """The function in this `column` jumps where the position along this `axis` passes this `place`."""

    column: int
    axis: int
    place: float


def steps(U: np.ndarray, jumps: list[Jump]) -> np.ndarray:
    """Return a matrix with a row per position and a column per jump: 1 if the position is past the jump, else 0."""
    return 1.0 * (U[:, [jump[1] for jump in jumps]] > [jump[2] for jump in jumps])


def found(U: np.ndarray, y: np.ndarray, column: int, axes: np.ndarray) -> list[Jump]:
    """Return the jumps in the values `y` along the given `axes`, or an empty list if there are none.

    Jumps are added greedily, and we keep as many as give the best penalised likelihood.
    """
    freedom = len(y) - U.shape[1] - 1
    if freedom < 2 * MOST or len(axes) == 0:
        return []
    precision, jumps, scores = _precision(U), [], [0.0]
    energy = y @ precision @ y
    for count in range(1, MOST + 1):
        saving, place, axis = max((*_best_place(U[:, axis], y, precision), int(axis)) for axis in axes)
        if saving <= 0:
            break
        jumps.append(Jump(column, axis, place))
        precision = _without(precision, steps(U, jumps[-1:])[:, 0])
        left = max(y @ precision @ y / energy, 1e-6)
        scores.append(-(freedom - count) * np.log(left) - count * _PRICE * np.log(len(y) * len(axes)))
    return sorted(jumps[: int(np.argmax(scores))])


def relocated(U: np.ndarray, y: np.ndarray, jumps: list[Jump]) -> list[Jump]:
    """Move each of one function's jumps to the place that best fits the current data, given the other jumps."""
    jumps, plain = list(jumps), _precision(U)
    for i, (column, axis, place) in enumerate(jumps):
        precision = plain
        for step in steps(U, jumps[:i] + jumps[i + 1 :]).T:
            precision = _without(precision, step)
        saving, better = _best_place(U[:, axis], y, precision)
        jumps[i] = Jump(column, axis, better if saving > 0 else place)
    return sorted(jumps)


def _precision(U: np.ndarray) -> np.ndarray:
    """Return `Kriging.precision` at the positions `U`, for the fixed kernel with which jumps are sought."""
    d = U.shape[1]
    return Kriging(U, Kernel(LINEAR, np.full(d, 1.5 / np.sqrt(d)), np.zeros(d), nugget=1e-3)).precision


def _without(precision: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Return the precision matrix of the model whose trend also includes the `step` as a term."""
    pull = precision @ step
    return precision - np.outer(pull, pull) / max(step @ pull, 1e-6)


def _best_place(x: np.ndarray, y: np.ndarray, precision: np.ndarray) -> tuple[float, float]:
    """Find the step along `x` that lowers the misfit ``y @ precision @ y`` most. Return the saving and the place."""
    order = x.argsort()
    x, size = x[order], precision[np.ix_(order, order)].cumsum(axis=0).cumsum(axis=1).diagonal()
    saving = ((precision @ y)[order].cumsum() ** 2 / np.maximum(size, 1e-6))[:-1] * (np.diff(x) > 0)
    saving[: _LEAST_SIDE - 1] = saving[len(x) - _LEAST_SIDE :] = 0
    cut = saving.argmax()
    return float(saving[cut]), float(x[cut] + x[cut + 1]) / 2
