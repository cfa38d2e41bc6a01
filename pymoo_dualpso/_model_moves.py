"""Projection and descent: the two moves that follow gradients, the problem's own or fitted ones."""

import numpy as np

from . import _bridge, _projection
from ._model import LocalFit, neighbour_count
from ._space import Space
from ._state import State

# A model holds the constraints that are furthest from being met. It has no use for more equalities than variables.
_MOST_INEQUALITIES, _MOST_EQUALITIES = 16, 160
_THIN = 0.02  # A thin constraint is never met by more than this part of its usual size.
_MOST_THIN = 4
_INSIDE = 0.1  # Projection aims inside an inequality by up to this part of the distance.
_WORK = 500_000  # Multiplications that fitting may cost for each evaluation.


def affordable_share(state: State, space: Space) -> float:
    """The part of a generation's moves that may use a model. It is 1 up to 62 variables, or with given gradients."""
    d = len(space.step)
    k = neighbour_count(d)
    work = k * d * min(k, d)
    return 1.0 if work <= _WORK or state.gradients else _WORK / work


def model_step(
    x: np.ndarray, individuals: np.ndarray, descends: np.ndarray, state: State, space: Space, rng: np.random.Generator
) -> np.ndarray:
    """From each evaluated point `x`: a step downhill where it `descends`, and from there onto the constraints."""
    recent, n_obj, rows = state.recent, state.pool.points.F.shape[1], np.arange(len(x))
    Y = _bridge.values(individuals)
    Y[~recent.ordinary(Y)] = 0
    columns = _modelled(Y, n_obj, state)
    complete = columns.shape[1] == Y.shape[1]
    here, equality = Y.copy() if complete else Y[rows[:, None], columns], columns >= n_obj + state.n_ieq

    thin = _thin_constraints(n_obj, state)
    near = recent.neighbours(x, neighbour_count(x.shape[1] * (2 if len(thin) else 1)))
    fit = LocalFit(recent.U.take(near, axis=0) - x[:, None])
    there = recent.Y.take(near, axis=0) if complete else recent.Y[near[:, :, None], columns[:, None]]
    J = fit.slopes(there - here[:, None])
    for column in thin:  # Perhaps an equality in disguise: abs(h) - tolerance.
        place, depth = (columns == column).argmax(axis=1), min(recent.lowest[column], 0)
        size = np.maximum(Y[:, column] - depth, 0)
        slope, folded = fit.unfolded(size, recent.Y[near, column] - depth, rng)
        folded &= place > 0
        cells = rows[folded], place[folded]
        J[cells], here[cells], equality[cells] = slope[folded], size[folded], True
    if space.kind != "real":
        J[:, :, space.step > 0] = 0  # A small step in a discrete variable would be rounded away.
    elif state.gradients:
        _use_gradients(J, individuals, columns, state, space)

    start = x + _projection.downhill(J[:, :n_obj], fit.radius, rng) * descends[:, None]
    values, equality = here[:, n_obj:], equality[:, n_obj:]
    if values.shape[1] == 0:
        return start
    target = -_INSIDE * rng.random((len(x), 1)) * np.abs(values) * ~equality
    return _projection.newton_step(x, values, J[:, n_obj:], equality, target, start)


def _modelled(Y: np.ndarray, n_obj: int, state: State) -> np.ndarray:
    """For each point, the columns of `Y` that its model holds."""
    first_eq, most_eq = n_obj + state.n_ieq, min(state.recent.U.shape[1] + 2, _MOST_EQUALITIES)
    columns = np.arange(Y.shape[1]) + np.zeros((len(Y), 1), dtype=int)
    if state.n_ieq <= _MOST_INEQUALITIES and Y.shape[1] - first_eq <= most_eq:
        return columns
    excess = Y[:, n_obj:] / np.where(state.tally.spread > 0, state.tally.spread, 1)
    parts = [columns[:, :n_obj]]
    for values, most, start in (
        (excess[:, : state.n_ieq], _MOST_INEQUALITIES, n_obj),
        (np.abs(excess[:, state.n_ieq :]), most_eq, first_eq),
    ):
        few = values.shape[1] <= most
        parts.append(start + (columns[:, : values.shape[1]] if few else (-values).argpartition(most)[:, :most]))
    return np.hstack(parts)


def _thin_constraints(n_obj: int, state: State) -> np.ndarray:
    """The columns of inequalities that have come near their limit, but never far inside it."""
    lowest, spread = state.recent.lowest[n_obj : n_obj + state.n_ieq], state.tally.spread[: state.n_ieq]
    return n_obj + (np.abs(lowest) < _THIN * spread).nonzero()[0][:_MOST_THIN]


def _use_gradients(J: np.ndarray, individuals: np.ndarray, columns: np.ndarray, state: State, space: Space) -> None:
    """Overwrite the rows of the fitted `J` for which the problem gave a usable gradient."""
    for i, individual in enumerate(individuals.tolist()):
        given, faulty = _bridge.gradients(individual)
        given = space.slopes(given[columns[i]])
        usable = np.isfinite(given).all(axis=1) & given.any(axis=1)
        J[i, usable] = given[usable]
        if faulty:
            state.warn_once(
                "gradients",
                f"The problem's {faulty} is all zero or not finite, so fitted slopes are used in its place. "
                "For autograd, write the problem with pymoo.gradient.toolbox instead of numpy.",
            )
