"""The training set: every evaluation of a run, prepared for fitting the surrogates."""

from dataclasses import dataclass

import numpy as np

from ..._base.geometry.neighbours import spread_out
from ..._base.geometry.scaling import HUGE, highest_ordinary
from ..._base.geometry.space import Space
from ..paper.step1_split import violations
from ..surrogates.kriging import LINEAR, SQUARES, Kernel, Kriging, n_terms
from ..surrogates.specs import Data
from ..swarms.batch import Batch
from ..swarms.swarms import Swarms

_LEAST_LIMIT = 400  # The limit on the number of training points is never lower than this.
_LIMIT_PER_VARIABLE = 16  # With many variables, the limit is this many points per variable.
_MOST_LIMIT = 800  # The limit is never higher than this.
_IMPORTANT = 10  # The weight of the best and of the latest points (tuned).
_FURTHEST = 2  # Points further than this from the cube's middle along any axis would only mislead the surrogates.
BEST = 10  # The whole front counts as the best points, and so do at least this many survivors.
_LATEST = 12  # This many points count as the latest.
_LONE_PLACEHOLDER = 1e6  # A value that occurs once is a placeholder only at this many times the others' range.


@dataclass
class TrainingSet:
    """A run's evaluations, one in each row.

    `Y` holds F, G and H. Its last column is positive if the point was rejected for a reason that F, G and H do not
    show, such as a failed evaluation. `tolerance` is the tolerance of the equalities.
    """

    individuals: np.ndarray
    U: np.ndarray
    Y: np.ndarray
    n_obj: int
    n_ieq: int
    tolerance: float

    @classmethod
    def of(cls, batch: Batch) -> "TrainingSet":
        return cls(batch.individuals, batch.U, _values(batch), batch.F.shape[1], batch.n_ieq, batch.tolerances[1])

    def __len__(self) -> int:
        return len(self.U)

    @property
    def n_with_values(self) -> int:
        """The number of rows in which at least one objective or constraint is known."""
        return int((~np.isnan(self.Y[:, :-1])).any(axis=1).sum())

    def add(self, batch: Batch, *, noisy: bool = False) -> None:
        """Add a batch. Each point replaces any earlier row at the same position.

        Under noise, repeated evaluations are all kept, and a point replaces only an earlier row of the same individual.
        """
        arriving, again = {u.tobytes() for u in batch.U if not noisy}, set(batch.individuals.tolist())
        pairs = zip(self.U, self.individuals, strict=True)
        kept = np.array([u.tobytes() not in arriving and member not in again for u, member in pairs], dtype=bool)
        self.individuals = np.concatenate([self.individuals[kept], batch.individuals])
        self.U = np.vstack([self.U[kept], batch.U])
        self.Y = np.vstack([self.Y[kept], _values(batch)])

    def drop_stale(self, fresh: Batch) -> None:
        """Forget all values of each function whose stored values the `fresh` re-evaluations do not confirm."""
        place = {u.tobytes(): row for row, u in enumerate(self.U)}
        known = np.array([u.tobytes() in place for u in fresh.U])
        before = self.Y[[place[u.tobytes()] for u in fresh.U[known]]]
        is_confirmed = np.isclose(before, _values(fresh)[known], atol=0, equal_nan=True).all(axis=0) & known.any()
        self.Y[:, ~is_confirmed] = np.nan
        kept = ~np.isnan(self.Y).all(axis=1)
        self.individuals, self.U, self.Y = self.individuals[kept], self.U[kept], self.Y[kept]

    def data(self, space: Space, best: np.ndarray, *, noisy: bool = False) -> Data:
        """Return the data to fit the surrogates to. `best` holds the positions of the best points.

        If there are too many points, we keep the best, the latest, and a well-spread selection of the rest. Points far
        outside the bounds are dropped if they are the minority. Placeholders such as 1e20 become NaN, and the zeros of
        an inequality that returns ``max(g, 0)`` become negative estimates.
        """
        keys = {u.tobytes() for u in best}
        is_important = np.array([u.tobytes() in keys for u in self.U])
        is_important[-_LATEST:] = True
        rows = self._subset(is_important)
        is_near = (np.abs(self.U[rows] - 0.5) <= _FURTHEST).all(axis=1)
        rows = rows[is_near] if is_near.sum() > max(self.U.shape[1] + 1, len(rows) / 2) else rows
        Y = _without_placeholders(self.Y[rows])
        for y in Y.T[self.n_obj : self.n_obj + self.n_ieq]:
            _fill_in_plateau(self.U[rows], y)
        column = np.arange(Y.shape[1])
        is_equality = (column >= self.n_obj + self.n_ieq) & (column < Y.shape[1] - 1)
        return Data(
            space, self.U[rows], Y, np.where(is_important[rows], _IMPORTANT, 1.0), self.n_obj, is_equality, noisy=noisy
        )

    def _subset(self, is_important: np.ndarray) -> np.ndarray:
        limit = min(max(_LEAST_LIMIT, _LIMIT_PER_VARIABLE * self.U.shape[1]), _MOST_LIMIT)
        if len(self) <= limit:
            return np.arange(len(self))
        important = np.flatnonzero(is_important)
        latest = np.arange(len(self) - limit // 4, len(self))
        chosen = np.union1d(important[spread_out(self.U[important], self.U[latest], limit // 2)], latest)
        return np.union1d(chosen, spread_out(self.U, self.U[chosen], limit - len(chosen)))


def best_positions(swarms: Swarms) -> np.ndarray:
    """Return the positions that matter most to the surrogates: the front's, and those of the next best survivors."""
    return swarms.survivors.points.U[: max(swarms.survivors.n_front, BEST)]


def _values(batch: Batch) -> np.ndarray:
    """Return the batch's rows of `TrainingSet.Y`.

    The last column is at least 1 for a point that was rejected although it violates no constraint visibly. It is NaN if
    a point both violates a constraint and lacks an objective, and -1 for the other points.
    """
    C = batch.C.copy()
    C[:, : batch.n_ieq] -= batch.tolerances[0]
    shown = violations(batch.C, batch.n_ieq, *batch.tolerances)
    is_explained = ((shown > 0) & (shown < np.inf)).any(axis=1)
    rejected = np.where(batch.failed | ~np.isfinite(batch.CV), 1, 1 + np.arcsinh(batch.CV.clip(0, 1e9)))
    hidden = np.where(batch.feasible, -1, np.where(is_explained, np.nan, rejected))
    hidden[is_explained & np.isfinite(batch.F).all(axis=1)] = -1
    hidden[batch.ineligible & ~batch.failed] = -1
    Y = np.column_stack([batch.F, C, hidden])
    return np.where(np.isfinite(Y), Y, np.nan)


def _without_placeholders(Y: np.ndarray) -> np.ndarray:
    """Replace placeholders such as 1e20 with NaN, and mark their points as rejected in the last column."""
    marks = np.abs(Y) > HUGE
    values = Y[:, :-1]
    highest, lowest = highest_ordinary(values), np.fmin.reduce(values, axis=0)
    stands_out = values > highest
    # A real value can stand out too, as the stress of the thinnest beam does. A placeholder soon comes again.
    is_credible = (stands_out.sum(axis=0) == 1) & (values - lowest < _LONE_PLACEHOLDER * (highest - lowest))
    marks[:, :-1] |= stands_out & ~is_credible
    Y = np.where(marks, np.nan, Y)
    Y[marks.any(axis=1), -1] = 1
    return Y


def _fill_in_plateau(U: np.ndarray, y: np.ndarray) -> None:
    """If a constraint returns ``max(g, 0)``, replace its zeros in `y` with estimates of the hidden negative values.

    The surrogate then sees a slope instead of a plateau.
    """
    met, violated = y == 0, y > 0
    if (y < 0).any() or not met.any() or not violated.any():
        return
    usual = np.median(y[violated])
    d = U.shape[1]
    n_distinct = len(np.unique(y[violated]))
    if n_distinct <= n_terms(LINEAR, d):
        y[met] = -usual
        return
    trend = SQUARES if n_distinct > n_terms(SQUARES, d) else LINEAR
    model = Kriging(U[violated], Kernel(trend, np.full(d, 1 / np.sqrt(d)), np.zeros(d), is_rough=True))
    y[met] = np.minimum(model.predict(y[violated], U[met]), -1e-3 * usual)
