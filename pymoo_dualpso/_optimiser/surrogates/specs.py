"""The training data of the surrogates, and the specification ("spec") of one function's model."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..._base.geometry.space import Space
from .jumps import Jump, steps
from .kriging import Kernel, Kriging
from .transforms import Transform, usual_size


@dataclass(frozen=True)
class ModelSpec:
    """How to model one function: the kind of inputs, the kernel, and the transformation of the values.

    `inputs` is "plain" for the positions, "log" for the positions on a logarithmic scale, or "chained" for the
    positions together with the objectives. Only a constraint can be chained.

    If the function is modelled as ``abs(h) - tolerance``, each row of `unfolded` holds one point's "plain" inputs, as
    `Data.inputs` gives them, followed by h at that point.
    """

    inputs: str
    kernel: Kernel
    transform: Transform
    unfolded: np.ndarray | None = None

    @property
    def is_folded(self) -> bool:
        """Whether the function is taken to be ``abs(h) - tolerance``, so that the model predicts h instead."""
        return self.unfolded is not None

    def guess(self, U: np.ndarray) -> np.ndarray | None:
        """Predict h at the "plain" inputs `U` from `unfolded`. Return None if the spec has no `unfolded`."""
        if self.unfolded is None:
            return None
        return Kriging(self.unfolded[:, :-1], self.kernel).predict(self.unfolded[:, -1], U)


@dataclass(frozen=True)
class Formulas:
    """The `columns` of F, G and H that are cheap formulas. `values` computes these columns at any positions."""

    columns: list[int]
    values: Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Data:
    """The evaluations that the surrogates are fitted to.

    `Y` holds the objectives, inequalities and equalities, with NaN for an unknown value. Its last column is an extra
    inequality that failed evaluations violate. When models are compared, the error at each point is weighted by
    `weights`.
    """

    space: Space
    U: np.ndarray
    Y: np.ndarray
    weights: np.ndarray
    n_obj: int
    is_equality: np.ndarray
    formulas: Formulas | None = None
    noisy: bool = False
    jumps: list[Jump] = field(default_factory=list)

    @property
    def exact(self) -> list[int]:
        """The columns that formulas give exactly, and that therefore need no model."""
        return [] if self.formulas is None else self.formulas.columns

    def first(self, n: int) -> "Data":
        """Return the data as they were after the first `n` evaluations."""
        return replace(self, U=self.U[:n], Y=self.Y[:n], weights=self.weights[:n])

    def rows_for(self, column: int, inputs: str) -> np.ndarray:
        """Return the rows in which the column is known. Chained `inputs` need the objectives to be known too."""
        needed = [column, *range(self.n_obj)] if inputs == "chained" else [column]
        return np.flatnonzero(~np.isnan(self.Y[:, needed]).any(axis=1))

    def worth_modelling(self, most_constraints: int) -> list[int]:
        """Return the columns to model: the objectives, followed by at most `most_constraints` constraints.

        A column needs two known values and no formula. We prefer the constraints that are most violated, or nearest to
        it, at the points of greatest weight. A constraint that has been constant and met so far is left out.
        """
        known = [column for column, y in enumerate(self.Y.T) if np.count_nonzero(~np.isnan(y)) >= 2]
        known = [column for column in known if column not in self.exact]
        threats = {}
        for column in (column for column in known if column >= self.n_obj):
            rows = self.rows_for(column, "plain")
            y = np.abs(self.Y[rows, column]) if self.is_equality[column] else self.Y[rows, column]
            if np.ptp(y) > 0 or y[0] > 0:
                threats[column] = y[self.weights[rows] == self.weights[rows].max()].max() / usual_size(y)
        constraints = sorted(threats, key=lambda column: -threats[column])[:most_constraints]
        return [column for column in known if column < self.n_obj] + sorted(constraints)

    def inputs(self, kind: str, U: np.ndarray, F: np.ndarray) -> np.ndarray:
        """Return the inputs of a model of this `kind` at the positions `U`, where the objectives are `F`.

        Every kind includes a column of 0 or 1 for each of the `jumps`, whichever function the jump was found in.
        """
        low, high = self._extents[kind == "log"]
        parts = [((self.space.logarithmic(U) if kind == "log" else U) - low) / (high - low), steps(U, self.jumps)]
        if kind == "chained":
            low, high = self.objective_range
            parts.append(np.arcsinh((F - low) / np.where(high > low, high - low, 1)))
        return np.hstack(parts)

    @cached_property
    def _extents(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The corners of the box around the unit cube and the results, on the plain and on the logarithmic scale."""
        scales = self.U, self.space.logarithmic(self.U)
        return [(U.min(axis=0, initial=0), U.max(axis=0, initial=1)) for U in scales]

    @cached_property
    def known_objectives(self) -> np.ndarray:
        F = self.Y[:, : self.n_obj]
        return F[~np.isnan(F).any(axis=1)]

    @cached_property
    def objective_range(self) -> np.ndarray:
        """Two rows: each objective's least value and its 90th percentile, among the `known_objectives`."""
        return np.quantile(self.known_objectives, [0, 0.9], axis=0)
