"""The step that all moves along slopes share. It follows the problem's own gradients, or else fitted ones."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..._base.geometry.absolute import absolute_h
from ..._base.geometry.space import Space
from .local_fit import LocalFit, neighbour_count
from .newton import downhill, newton_step
from .recent import Recent
from .shared_fit import downhill_together, nearest_within, shared_slopes

# A linear fit covers only the constraints that are furthest from being met, and hardly more equalities than variables.
_MOST_INEQUALITIES = 16
# Each point takes its inequalities from a shortlist that is this many times longer than it needs. The shortlist holds
# the inequalities that are most violated, or nearest to violation, at any of the points.
_SHORTLIST = 16
_MOST_EQUALITIES = 160
_THIN = 0.03  # An inequality is thin if its lowest value so far is within this part of its usual size of 0 (tuned).
_MOST_THIN = 48
_INSIDE = 0.1  # A step aims inside an inequality by up to this part of the inequality's absolute value at the start.
_WORK = 500_000  # The most multiplications that local fits may cost for each evaluation.
_SHARED_WORK = 2_000_000  # The same for the shared fit, whose one large product is quicker than many small ones.
_MOST_SHARED_INEQUALITIES = 64


class Source(Protocol):
    """Looks up the values and gradients that belong to the `individuals` of some points."""

    def values(self, individuals: np.ndarray) -> np.ndarray:
        """Return a new array with a row for each individual, which holds F, G and H side by side."""

    def gradients(self, individual: object) -> np.ndarray:
        """Return the gradients of F, G and H, with the shape (columns, n_var), and NaN where a gradient is unknown."""


@dataclass
class _Linear:
    """A linear fit at each of n points, of m of the columns of F, G and H.

    `columns` (n, m) says which columns these are, with the objectives first. `values` (n, m) and `J` (n, m, d) are
    their values and gradients at the point, and `equality` (n, m) marks those that are treated as equalities.
    """

    columns: np.ndarray
    values: np.ndarray
    J: np.ndarray
    equality: np.ndarray


@dataclass(frozen=True)
class Slopes:
    """Estimates gradients from the `recent` evaluations, and steps along them.

    `spread` is each constraint's usual size. `has_gradients` tells whether the problem gives gradients of its own.
    """

    recent: Recent
    source: Source
    space: Space
    n_obj: int
    n_ieq: int
    spread: np.ndarray
    has_gradients: bool

    @property
    def is_costly(self) -> bool:
        """Whether a local fit for every point would cost too much. That is so beyond 62 variables without gradients."""
        return not self.has_gradients and self._local_work > _WORK

    @property
    def shares_one_fit(self) -> bool:
        """Whether one fit stands in for local fits, which are too costly or see only the steps of discrete variables.

        Only local fits are exact enough to meet an equality.
        """
        return (self.is_costly or self.space.is_discrete) and not self.has_equalities

    def n_affordable(self, n: int, rng: np.random.Generator) -> int:
        """Return how many of a generation's `n` particles may move along slopes, if that `is_costly`."""
        if self.shares_one_fit:  # That fit costs the same for one particle as for all, so it is made only at times.
            work = _work_of_fit(len(self.recent), len(self.space.step))
            return n if rng.random() * work < n * _SHARED_WORK else 0
        return int(n * _WORK / self._local_work + rng.random())

    @property
    def _local_work(self) -> int:
        d = len(self.space.step)
        return _work_of_fit(neighbour_count(d), d)

    @property
    def has_equalities(self) -> bool:
        """Whether the problem has equalities, or thin inequalities that may be equalities in disguise."""
        return len(self.spread) > self.n_ieq or len(self._thin_columns()) > 0

    def step(
        self, x: np.ndarray, individuals: np.ndarray, descends: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Step from each evaluated position `x`, and return the new positions.

        The rows for which `descends` is True first go downhill in the objectives. All rows then take a Newton step onto
        the constraints.
        """
        Y = self.source.values(individuals)
        Y[np.isinf(Y)] = np.nan
        Y[~self.recent.ordinary(Y)] = np.nan
        if self.shares_one_fit:
            return self._step_along_shared_fit(x, Y, descends, rng)
        linear, radius = self._linear_fit(x, Y, individuals, rng)
        start = x + downhill(linear.J[:, : self.n_obj], radius, rng) * descends[:, None]
        values = linear.values[:, self.n_obj :]
        equality = linear.equality[:, self.n_obj :]
        if values.shape[1] == 0:
            return start
        target = -_INSIDE * rng.random((len(x), 1)) * np.abs(values) * ~equality
        return newton_step(x, values, linear.J[:, self.n_obj :], equality, target, start)

    def _step_along_shared_fit(
        self, x: np.ndarray, Y: np.ndarray, descends: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Do what `step` does, with the same slopes for all points. `Y` holds the outputs at `x`."""
        excess = Y[:, self.n_obj :] / np.where(self.spread > 0, self.spread, 1)
        inequalities = self.n_obj + _largest(np.fmax.reduce(excess[None], axis=1), _MOST_SHARED_INEQUALITIES)[0]
        U, known = self.recent.U[: len(self.recent)], self.recent.Y[: len(self.recent)]
        J = shared_slopes(U, known[:, np.concatenate([np.arange(self.n_obj), inequalities])])
        end = x + downhill_together(J[: self.n_obj], U, len(x), rng) * descends[:, None]
        if len(inequalities):
            values = np.nan_to_num(Y[:, inequalities])
            margin = _INSIDE * rng.random((len(x), 1)) * np.abs(values)
            end = nearest_within(end, x, values + margin, J[self.n_obj :])
        if self.space.step.any():  # Stochastic rounding keeps short steps in discrete variables from vanishing.
            end += self.space.step * (rng.random(end.shape) - 0.5)
        return end

    def _linear_fit(
        self, x: np.ndarray, Y: np.ndarray, individuals: np.ndarray, rng: np.random.Generator
    ) -> tuple[_Linear, np.ndarray]:
        """Return the linear fit at each point, and the radius of the neighbourhood that the fit was made from."""
        thin = self._thin_columns()
        near = self.recent.neighbours(x, neighbour_count(x.shape[1] * (2 if len(thin) else 1)))
        fit = LocalFit(self.recent.U.take(near, axis=0) - x[:, None])

        columns = self._fitted_columns(Y, thin)
        if columns.shape == Y.shape:  # All columns are fitted, and whole rows are much quicker to gather.
            here, there = Y, self.recent.Y.take(near, axis=0)
        else:
            here = np.take_along_axis(Y, columns, axis=1)
            there = self.recent.Y.take(near[:, :, None] * Y.shape[1] + columns[:, None])
        J = fit.slopes(there - here[:, None])
        linear = _Linear(columns, np.where(np.isnan(here), 0, here), J, equality=columns >= self.n_obj + self.n_ieq)
        if len(thin):
            self._unfold(linear, thin, Y, fit, near, rng)
        if self.space.kind != "real":
            linear.J[:, :, self.space.step > 0] = 0  # A small step in a discrete variable would be rounded away.
        elif self.has_gradients:
            self._use_given_gradients(linear, individuals)
        return linear, fit.radius

    def _fitted_columns(self, Y: np.ndarray, thin: np.ndarray) -> np.ndarray:
        """For each point, choose the columns to fit: all objectives, and the constraints furthest from being met.

        The columns of the `thin` inequalities are always among the chosen columns.
        """
        if Y.shape[1] - self.n_obj <= min(_MOST_INEQUALITIES, self.n_ieq + 2):
            return _largest(Y, Y.shape[1])
        excess = Y[:, self.n_obj :] / np.where(self.spread > 0, self.spread, 1)
        most_equalities = min(self.recent.U.shape[1] + 2, _MOST_EQUALITIES)
        objectives = _largest(Y[:, : self.n_obj], self.n_obj)
        excess[:, thin - self.n_obj] = np.inf
        count = _MOST_INEQUALITIES + len(thin)
        shortlist = _largest(np.fmax.reduce(excess[None, :, : self.n_ieq], axis=1), _SHORTLIST * count)[0]
        inequalities = shortlist[_largest(excess[:, shortlist], count)]
        equalities = _largest(np.abs(excess[:, self.n_ieq :]), most_equalities)
        return np.hstack([objectives, self.n_obj + inequalities, self.n_obj + self.n_ieq + equalities])

    def _thin_columns(self) -> np.ndarray:
        """Return the columns of the thin inequalities, which may be ``abs(h) - tolerance``.

        An inequality is thin if its lowest value so far is close to 0. A lowest value of exactly 0 does not count,
        because an inequality that is cut off at 0 has that too.
        """
        lowest = self.recent.lowest[self.n_obj : self.n_obj + self.n_ieq]
        thin = (np.abs(lowest) < _THIN * self.spread[: self.n_ieq]) & (lowest != 0)
        return self.n_obj + np.flatnonzero(thin)[: min(self.recent.U.shape[1], _MOST_THIN)]

    def _unfold(
        self,
        linear: _Linear,
        thin: np.ndarray,
        Y: np.ndarray,
        fit: LocalFit,
        near: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        """In `linear`, turn the `thin` inequalities into equalities wherever they look like ``abs(h) - tolerance``."""
        lowest = self.recent.lowest[thin]
        size = absolute_h(Y[:, thin], lowest)
        folds = self.recent.folds
        guess = np.array([folds.get(column, np.zeros(self.recent.U.shape[1])) for column in thin.tolist()])
        slopes, folded, best = fit.unfolded(size, absolute_h(self.recent.Y[:, thin][near], lowest), guess, rng)
        folds.update(zip(thin.tolist(), best, strict=True))
        rows, places, which = np.nonzero((linear.columns[:, :, None] == thin) & folded[:, None])
        linear.J[rows, places] = slopes[rows, which]
        linear.values[rows, places] = size[rows, which]
        linear.equality[rows, places] = True

    def _use_given_gradients(self, linear: _Linear, individuals: np.ndarray) -> None:
        for i, individual in enumerate(individuals):
            given = self.space.slopes(self.source.gradients(individual)[linear.columns[i]])
            usable = np.isfinite(given).all(axis=1) & given.any(axis=1)
            linear.J[i, usable] = given[usable]


def _work_of_fit(n_points: int, d: int) -> int:
    return n_points * d * min(n_points, d)


def _largest(values: np.ndarray, count: int) -> np.ndarray:
    """Return the column indices of each row's `count` largest values, or of all its values if there are no more."""
    if values.shape[1] <= count:
        return np.zeros((len(values), 1), dtype=int) + np.arange(values.shape[1])
    return (-values).argpartition(count)[:, :count]
