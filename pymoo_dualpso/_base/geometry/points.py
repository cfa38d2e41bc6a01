"""Evaluated points as arrays."""

from dataclasses import dataclass

import numpy as np

LARGEST = 1e150  # Larger values are cut off here, so that sums and products of penalties do not overflow.
SKIPPED = 1e100  # The value of every objective of an infeasible point whose objectives are missing.


@dataclass(eq=False)
class Points:
    """Evaluated points, one in each row of every array. Treat the arrays as read-only.

    Index the points with a slice, a boolean mask or an array of indices. A single integer does not work.

    Attributes
    ----------
    U : (n, d)
        Positions in the unit cube. It has no columns for permutations and custom objects.
    F : (n, n_obj)
        Objectives, cut off at 1e150. They are 1e100 for an infeasible point whose objectives were skipped.
    V : (n, max(n_constr, 1))
        The violation vector (eq. 10): inequalities, then equalities, zero where met, infinite where unknown.
    CV : (n,)
        pymoo's total violation.
    violation : (n,)
        The total of `V` with each constraint in units of its typical violation.
    feasible : (n,)
        Whether pymoo counts the point as feasible.
    serial : (n,)
        The order in which the points arrived.
    individuals : (n,)
        The pymoo individuals. In a search on the surrogates, this array holds numbers instead.
    """

    U: np.ndarray
    F: np.ndarray
    V: np.ndarray
    CV: np.ndarray
    violation: np.ndarray
    feasible: np.ndarray
    serial: np.ndarray
    individuals: np.ndarray

    def __len__(self) -> int:
        return len(self.F)

    def __getitem__(self, rows: np.ndarray | slice) -> "Points":
        if isinstance(rows, slice):
            return Points(*[column[rows] for column in vars(self).values()])
        rows = rows.nonzero()[0] if rows.dtype == bool else rows
        return Points(*[column.take(rows, axis=0) for column in vars(self).values()])


def join(*parts: Points) -> Points:
    """Concatenate the rows of all `parts`, in order."""
    return Points(*[np.concatenate(columns) for columns in zip(*[vars(part).values() for part in parts], strict=True)])


def distinct(points: Points) -> Points:
    """Keep one row for each `serial` number, oldest first. Separate evaluations of the same position all stay."""
    return points[np.unique(points.serial, return_index=True)[1]]


def overwrite(points: Points, rows: np.ndarray, source: Points, where: np.ndarray) -> None:
    """Copy row i of `source` to row ``rows[i]`` of `points`, for each i for which `where` is True.

    This changes `points` in place, so the caller must not share its arrays with anyone.
    """
    picked = where.nonzero()[0]
    rows = rows[picked]
    for column, other in zip(vars(points).values(), vars(source).values(), strict=True):
        column[rows] = other.take(picked, axis=0)
