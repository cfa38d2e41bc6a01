"""What a function is modelled from, and how."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._geometry.space import Space
from .jumps import Jump, steps
from .kriging import Kernel, Kriging
from .outputs import Output, usual_size


@dataclass(frozen=True)
class ModelSpec:
    """The `inputs` are "plain", "log", or "chained": the plain ones and the objectives, for a constraint.

    If the function is ``abs(h) - tolerance``, `unfolded` holds some positions, and h at each as a last column.
    """

    inputs: str
    kernel: Kernel
    output: Output
    unfolded: np.ndarray | None = None

    @property
    def is_folded(self) -> bool:
        return self.unfolded is not None

    def guess(self, U: np.ndarray) -> np.ndarray | None:
        """h at other positions."""
        if self.unfolded is None:
            return None
        return Kriging(self.unfolded[:, :-1], self.kernel).predict(self.unfolded[:, -1], U)


@dataclass(frozen=True)
class Formulas:
    """Some `columns` of F, G and H, whose `values` at any positions cost nothing."""

    columns: list[int]
    values: Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Data:
    """Evaluations to learn from. `Y` holds the objectives, inequalities and equalities; NaN where unknown.

    Its last column is an inequality that failed evaluations violate. A model is judged by its errors at the
    points, times their `weights`.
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
        """The columns that need no model."""
        return [] if self.formulas is None else self.formulas.columns

    def rows_for(self, column: int, inputs: str) -> np.ndarray:
        needed = [column, *range(self.n_obj * (inputs == "chained"))]
        return np.flatnonzero(~np.isnan(self.Y[:, needed]).any(axis=1))

    def can_follow(self, column: int, spec: ModelSpec) -> bool:
        return len(self.rows_for(column, spec.inputs)) >= 2

    def worth_modelling(self, most_constraints: int) -> list[int]:
        """The objectives that have values, and of such constraints those nearest to violation at the best points.

        One that has only ever had one value, at which it is met, is left out.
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
        """A model's inputs at the positions `U`, where the objectives are `F`."""
        parts = [self.space.logarithmic(U) if kind == "log" else U, steps(U, self.jumps)]
        if kind == "chained":
            low, high = self.objective_range
            parts.append(np.arcsinh((F - low) / np.where(high > low, high - low, 1)))
        return np.hstack(parts)

    @cached_property
    def known_objectives(self) -> np.ndarray:
        F = self.Y[:, : self.n_obj]
        return F[~np.isnan(F).any(axis=1)]

    @cached_property
    def objective_range(self) -> np.ndarray:
        return np.quantile(self.known_objectives, [0, 0.9], axis=0)
