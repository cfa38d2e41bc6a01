"""Projection and descent: the two moves that follow gradients, the problem's own or fitted ones."""

import numpy as np

from . import _bridge, _model, _projection
from ._knobs import K
from ._model import LocalFit
from ._space import Space
from ._state import State

_MOST_INEQUALITIES, _MOST_EQUALITIES = 16, 64  # The model holds those that are furthest from being met.
_THIN = K("thin", 0.02)
_MOST_THIN = 4
_WORK = 400_000  # Multiplications that fitting may cost for each evaluation.


def affordable_share(d: int) -> float:
    """The part of a generation's moves that may fit a model in `d` variables. It is 1 up to 58."""
    k = _model.neighbour_count(d)
    return min(_WORK / (k * d * min(k, d)), 1.0)


def model_step(
    x: np.ndarray, individuals: np.ndarray, descends: np.ndarray, state: State, space: Space, rng: np.random.Generator
) -> np.ndarray:
    """From each evaluated point `x`: a step downhill where it `descends`, and from there onto the constraints."""
    recent, n_obj, rows = state.recent, state.pool.points.F.shape[1], np.arange(len(x))[:, None]
    Y = _bridge.values(individuals)
    Y[~_model.ordinary(Y)] = 0
    columns = _modelled(Y, n_obj, state)
    here = Y[rows, columns]
    equality = columns >= n_obj + state.n_ieq

    thin = _thin_constraints(n_obj, state)
    near = recent.neighbours(x, many=len(thin) > 0)
    fit = LocalFit(recent.U[near] - x[:, None])
    there = recent.Y[near] if columns.shape[1] == Y.shape[1] else recent.Y[near[:, :, None], columns[:, None]]
    J = fit.slopes(there - here[:, None])
    for column in thin:  # Perhaps an equality in disguise: abs(h) - tolerance.
        place, depth = (columns == column).argmax(axis=1), min(recent.lowest[column], 0)
        at, around = np.maximum(Y[:, column] - depth, 0), recent.Y[near, column] - depth
        slope, misfit = fit.unfolded(at, around, rng)
        folded = np.flatnonzero((misfit < K("better", 0.25) * fit.misfit(J[rows[:, 0], place], at, around)) & (place > 0))
        cells = folded, place[folded]
        J[cells], here[cells], equality[cells] = slope[folded], at[folded], True
    if (given := _bridge.gradients(individuals, n_obj, state.n_ieq, Y.shape[1], space)) is not None:
        _use_gradients(J, given[rows, columns], state)
    J[:, :, space.step > K("coarse", 2)] = 0

    start = x + _projection.downhill(J[:, :n_obj], fit.radius, rng) * descends[:, None]
    values, equality = here[:, n_obj:], equality[:, n_obj:]
    if values.shape[1] == 0:
        return start
    target = -K("inside", 0.1) * rng.random((len(x), 1)) * np.abs(values) * ~equality
    return _projection.newton_step(x, values, J[:, n_obj:], equality, target, start)


def _modelled(Y: np.ndarray, n_obj: int, state: State) -> np.ndarray:
    """For each point, the columns of `Y` that its model holds."""
    first_eq = n_obj + state.n_ieq
    columns = np.broadcast_to(np.arange(Y.shape[1]), Y.shape)
    if state.n_ieq <= _MOST_INEQUALITIES and Y.shape[1] - first_eq <= _MOST_EQUALITIES:
        return columns
    excess = Y[:, n_obj:] / np.where(state.tally.spread > 0, state.tally.spread, 1)
    parts = [columns[:, :n_obj]]
    for values, most, start in (
        (excess[:, : state.n_ieq], _MOST_INEQUALITIES, n_obj),
        (np.abs(excess[:, state.n_ieq :]), _MOST_EQUALITIES, first_eq),
    ):
        few = values.shape[1] <= most
        parts.append(start + (columns[:, : values.shape[1]] if few else (-values).argpartition(most)[:, :most]))
    return np.hstack(parts)


def _thin_constraints(n_obj: int, state: State) -> np.ndarray:
    """The columns of inequalities that have come near their limit, but never far inside it."""
    lowest, spread = state.recent.lowest[n_obj : n_obj + state.n_ieq], state.tally.spread[: state.n_ieq]
    return n_obj + np.flatnonzero(np.abs(lowest) < _THIN * spread)[:_MOST_THIN]


def _use_gradients(J: np.ndarray, given: np.ndarray, state: State) -> None:
    """Replace rows of the fitted `J` by the `given` ones, where those are usable. A missing row is all NaN."""
    usable = np.isfinite(given).all(axis=2) & given.any(axis=2)
    J[usable] = given[usable]
