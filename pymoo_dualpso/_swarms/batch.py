"""A batch of evaluations, as arrays."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass
class Batch:
    """One evaluation in each row. The fields that it shares with `Points` mean the same.

    `C` is G beside H, with `n_ieq` columns of G. `F` and `C` hold NaN or infinities where a value is missing. A
    `ineligible` point is learnt from, but can be no result: it lies outside the bounds, or lacks a measurement.
    """

    individuals: np.ndarray
    U: np.ndarray
    F: np.ndarray
    C: np.ndarray
    n_ieq: int
    V: np.ndarray
    CV: np.ndarray
    feasible: np.ndarray
    failed: np.ndarray
    ineligible: np.ndarray
    is_feasibility_final: bool = True  # False if the verdicts can change, as under pymoo's epsilon wrapper.
    has_gradients: bool = False
    tolerances: tuple[float, float] = (0.0, 0.0)  # Of the inequalities and of the equalities.

    def __len__(self) -> int:
        return len(self.F)

    @property
    def usable(self) -> np.ndarray:
        """The points that the swarms take."""
        return ~(self.failed | self.ineligible)

    def with_ineligible(self, points: np.ndarray) -> "Batch":
        return replace(self, ineligible=self.ineligible | points, feasible=self.feasible & ~points)

    def __getitem__(self, rows: np.ndarray) -> "Batch":
        return replace(self, **{name: part[rows] for name, part in vars(self).items() if isinstance(part, np.ndarray)})
