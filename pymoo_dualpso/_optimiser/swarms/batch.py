"""A batch of evaluations, as arrays."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass
class Batch:
    """Evaluations, one in each row. A field that `Points` also has means the same here.

    `C` holds the `n_ieq` columns of G, followed by H. `F` and `C` hold NaN or infinities where a value is missing. The
    search learns from an `ineligible` point but keeps it off the front, because the point lies outside the bounds or
    lacks a measurement. A point has `failed` if the problem gave NaN or an infinite objective for it, and no
    constraint is known to be violated.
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
    is_feasibility_final: bool = True  # False if `feasible` can change later, as under pymoo's epsilon wrapper.
    has_gradients: bool = False
    tolerances: tuple[float, float] = (0.0, 0.0)  # The tolerance of the inequalities, and that of the equalities.

    def __len__(self) -> int:
        return len(self.F)

    @property
    def usable(self) -> np.ndarray:
        """For each point, whether it may enter the swarms and repositories: it has not failed and is not ineligible."""
        return ~(self.failed | self.ineligible)

    def with_ineligible(self, points: np.ndarray) -> "Batch":
        """Return a copy in which the rows marked in the mask `points` are also ineligible, and so not feasible."""
        return replace(self, ineligible=self.ineligible | points, feasible=self.feasible & ~points)

    def __getitem__(self, rows: np.ndarray) -> "Batch":
        return replace(self, **{name: part[rows] for name, part in vars(self).items() if isinstance(part, np.ndarray)})
