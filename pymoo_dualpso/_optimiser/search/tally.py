"""How the evaluations met the constraints, for `explain`. The record does not grow with the run."""

from dataclasses import dataclass

import numpy as np

from ..._base.geometry.scaling import finite_median
from ..swarms.batch import Batch

_EXAMPLES = 5
_MOST_SUSPECTS = 128


@dataclass
class Tally:
    """Counts and examples over all evaluations.

    For each constraint, `met` counts the points that met it, `least` is its least violation, and `spread` is its median
    distance from zero in the first batch. `misses` holds the few infeasible individuals of least CV, `miss_cv` holds
    their CV, and `failures` holds the first few individuals that failed.

    `together[i, j]` tells whether the constraints `suspects[i]` and `j` were ever met at the same point. The suspects
    are the constraints that one point of the first batch missed. That point met all other constraints, so any pair that
    was never met together contains a suspect, unless the point missed more than the `_MOST_SUSPECTS` that are kept.
    """

    met: np.ndarray
    least: np.ndarray
    spread: np.ndarray
    suspects: np.ndarray
    together: np.ndarray
    misses: np.ndarray
    miss_cv: np.ndarray
    failures: np.ndarray
    n_told: int = 0
    n_feasible: int = 0
    n_failed: int = 0
    n_incomplete: int = 0  # The count of infeasible points that lack an output, but have not failed.

    @classmethod
    def empty(cls, m: int) -> "Tally":
        nobody = np.empty(0, dtype=object)
        return cls(
            met=np.zeros(m, dtype=int),
            least=np.full(m, np.inf),
            spread=np.zeros(m),
            suspects=np.zeros(0, dtype=int),
            together=np.zeros((0, m), dtype=bool),
            misses=nobody,
            miss_cv=np.zeros(0),
            failures=nobody,
        )

    def add(self, batch: Batch) -> None:
        """Add the evaluations of a batch to the counts and examples."""
        is_first = self.n_told == self.n_failed
        valid = ~batch.failed
        self.n_told += len(valid)
        self.n_feasible += int(np.count_nonzero(batch.feasible & valid))
        self.n_failed += int(np.count_nonzero(batch.failed))
        is_complete = np.isfinite(batch.F).all(axis=1) & np.isfinite(batch.C).all(axis=1)
        self.n_incomplete += int(np.count_nonzero(valid & ~batch.feasible & ~is_complete))
        self.failures = np.concatenate([self.failures, batch.individuals[batch.failed]])[:_EXAMPLES]
        if not valid.any():
            return
        V = batch.V[valid]
        met = V == 0
        self.met = self.met + met.sum(axis=0)
        self.least = np.minimum(self.least, V.min(axis=0))
        if is_first:
            self.spread = finite_median(np.abs(batch.C[valid]))
            self._choose_suspects(met)
        if not self.together.all():
            self.together = self.together | (met[:, self.suspects].T.astype(np.float32) @ met > 0)
        self._keep_nearest_misses(batch, batch.usable & ~batch.feasible)

    def _choose_suspects(self, met: np.ndarray) -> None:
        missed = np.flatnonzero(~met[met.sum(axis=1).argmax()])
        self.suspects = missed[self.met[missed].argsort(kind="stable")[:_MOST_SUSPECTS]]
        self.together = np.zeros((len(self.suspects), met.shape[1]), dtype=bool)

    def _keep_nearest_misses(self, batch: Batch, missing: np.ndarray) -> None:
        """Keep the individuals of least CV among the old `misses` and the infeasible rows that `missing` marks."""
        cv = np.concatenate([self.miss_cv, batch.CV[missing]])
        nearest = cv.argsort(kind="stable")[:_EXAMPLES]
        self.misses = np.concatenate([self.misses, batch.individuals[missing]])[nearest]
        self.miss_cv = cv[nearest]
