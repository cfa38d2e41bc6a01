"""The step that the model moves share. It follows gradients: the problem's own, or fitted ones."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._geometry.absolute import absolute_h
from .._geometry.space import Space
from .local_fit import LocalFit, neighbour_count
from .newton import downhill, newton_step
from .recent import Recent

# A model holds the constraints that are furthest from being met. It has no use for more equalities than variables.
_MOST_INEQUALITIES = 16
_SHORTLIST = 16  # Each point chooses among this many times as many, which are nearest to violation at any point.
_MOST_EQUALITIES = 160
_THIN = 0.03  # A thin constraint is never met by more than this part of its usual size (tuned).
_MOST_THIN = 48
_INSIDE = 0.1  # A step aims inside an inequality by up to this part of the distance.
_WORK = 500_000  # Multiplications that fitting may cost for each evaluation.


class Source(Protocol):
    """Looks up what the `individuals` of some points stand for."""

    def values(self, individuals: np.ndarray) -> np.ndarray:
        """A new table of F, G and H side by side."""

    def gradients(self, individual: object) -> np.ndarray:
        """The gradients of the same, shape (columns, n_var); NaN where there is none."""


@dataclass
class _Linear:
    """A linear model at each of n points, of some `columns` (n, m) of F, G and H. The objectives come first."""

    columns: np.ndarray
    values: np.ndarray
    J: np.ndarray
    equality: np.ndarray


@dataclass(frozen=True)
class Slopes:
    """What slopes are made from. `spread` is each constraint's usual size."""

    recent: Recent
    source: Source
    space: Space
    n_obj: int
    n_ieq: int
    spread: np.ndarray
    has_gradients: bool

    @property
    def affordable_share(self) -> float:
        """The part of a generation that may use a model. It is 1 up to 62 variables, or with given gradients."""
        d = len(self.space.step)
        k = neighbour_count(d)
        work = k * d * min(k, d)
        return 1.0 if work <= _WORK or self.has_gradients else _WORK / work

    @property
    def has_equalities(self) -> bool:
        """Declared ones, or inequalities that look like them."""
        return len(self.spread) > self.n_ieq or len(self._thin_columns()) > 0

    def step(
        self, x: np.ndarray, individuals: np.ndarray, descends: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """From each evaluated point `x`: a step downhill where it `descends`, and from there onto the constraints."""
        model, radius = self._linear_model(x, individuals, rng)
        start = x + downhill(model.J[:, : self.n_obj], radius, rng) * descends[:, None]
        values = model.values[:, self.n_obj :]
        equality = model.equality[:, self.n_obj :]
        if values.shape[1] == 0:
            return start
        target = -_INSIDE * rng.random((len(x), 1)) * np.abs(values) * ~equality
        return newton_step(x, values, model.J[:, self.n_obj :], equality, target, start)

    def _linear_model(
        self, x: np.ndarray, individuals: np.ndarray, rng: np.random.Generator
    ) -> tuple[_Linear, np.ndarray]:
        """The model at each point, and the radius of the neighbourhood that it was fitted to."""
        Y = self.source.values(individuals)
        Y[np.isinf(Y)] = np.nan
        Y[~self.recent.ordinary(Y)] = np.nan
        thin = self._thin_columns()
        near = self.recent.neighbours(x, neighbour_count(x.shape[1] * (2 if len(thin) else 1)))
        fit = LocalFit(self.recent.U.take(near, axis=0) - x[:, None])

        columns = self._modelled_columns(Y, thin)
        here = np.take_along_axis(Y, columns, axis=1)
        there = self.recent.Y.take(near[:, :, None] * Y.shape[1] + columns[:, None])
        J = fit.slopes(there - here[:, None])
        model = _Linear(columns, np.nan_to_num(here), J, equality=columns >= self.n_obj + self.n_ieq)
        if len(thin):
            self._unfold(model, thin, Y, fit, near, rng)
        if self.space.kind != "real":
            model.J[:, :, self.space.step > 0] = 0  # A small step in a discrete variable would be rounded away.
        elif self.has_gradients:
            self._use_given_gradients(model, individuals)
        return model, fit.radius

    def _modelled_columns(self, Y: np.ndarray, thin: np.ndarray) -> np.ndarray:
        """For each point, the objectives and the constraints that are furthest from being met."""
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
        """The inequalities that have come near their limit, but never far inside it, and do not stop at it."""
        lowest = self.recent.lowest[self.n_obj : self.n_obj + self.n_ieq]
        thin = (np.abs(lowest) < _THIN * self.spread[: self.n_ieq]) & (lowest != 0)
        return self.n_obj + np.flatnonzero(thin)[: min(self.recent.U.shape[1], _MOST_THIN)]

    def _unfold(
        self, model: _Linear, thin: np.ndarray, Y: np.ndarray, fit: LocalFit, near: np.ndarray, rng: np.random.Generator
    ) -> None:
        """Model the `thin` inequalities as equalities, wherever their values look like ``abs(h) - tolerance``."""
        lowest = self.recent.lowest[thin]
        size = absolute_h(Y[:, thin], lowest)
        folds = self.recent.folds
        guess = np.array([folds.get(column, np.zeros(self.recent.U.shape[1])) for column in thin.tolist()])
        slopes, folded, best = fit.unfolded(size, absolute_h(self.recent.Y[:, thin][near], lowest), guess, rng)
        folds.update(zip(thin.tolist(), best, strict=True))
        rows, places, which = np.nonzero((model.columns[:, :, None] == thin) & folded[:, None])
        model.J[rows, places] = slopes[rows, which]
        model.values[rows, places] = size[rows, which]
        model.equality[rows, places] = True

    def _use_given_gradients(self, model: _Linear, individuals: np.ndarray) -> None:
        for i, individual in enumerate(individuals):
            given = self.space.slopes(self.source.gradients(individual)[model.columns[i]])
            usable = np.isfinite(given).all(axis=1) & given.any(axis=1)
            model.J[i, usable] = given[usable]


def _largest(values: np.ndarray, count: int) -> np.ndarray:
    """The places of each row's `count` largest values, or of all of them."""
    if values.shape[1] <= count:
        return np.zeros((len(values), 1), dtype=int) + np.arange(values.shape[1])
    return (-values).argpartition(count)[:, :count]
