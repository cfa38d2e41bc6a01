"""What a run notes down for `explain` and the plots. Neither record grows without bound."""

from dataclasses import dataclass

import numpy as np

from ._bridge import Batch
from ._moves import MOVES

_EXAMPLES = 5
_MOST_SUSPECTS = 128
_MOST_ROWS = 2048


@dataclass
class Tally:
    """How the evaluations met the constraints.

    `together[i, j]` tells whether constraints `suspects[i]` and `j` were ever met at one point. The suspects are
    the constraints that one early point missed: any pair that was never met together contains one of them.
    `spread` is each constraint's median distance from zero in the first batch.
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
        """Count a batch."""
        first, valid = self.n_told == self.n_failed, ~batch.failed
        self.n_told += len(valid)
        self.n_feasible += int(np.count_nonzero(batch.feasible & valid))
        V = batch.V
        if not valid.all():
            self.n_failed += int(batch.failed.sum())
            self.failures = np.concatenate([self.failures, batch.individuals[batch.failed]])[:_EXAMPLES]
            V = V[valid]
        if len(V) == 0:
            return
        met = V == 0
        self.met, self.least = self.met + met.sum(axis=0), np.minimum(self.least, V.min(axis=0))
        if first:
            self.spread = np.median(np.nan_to_num(np.abs(batch.C[valid]), posinf=0).clip(max=1e300), axis=0)
            missed = np.flatnonzero(~met[met.sum(axis=1).argmax()])
            self.suspects = missed[self.met[missed].argsort(kind="stable")[:_MOST_SUSPECTS]]
            self.together = np.zeros((len(self.suspects), V.shape[1]), dtype=bool)
        if not self.together.all():
            self.together = self.together | (met[:, self.suspects].T.astype(np.float32) @ met > 0)
        missing = valid & ~batch.feasible
        if len(self.misses) == _EXAMPLES and not (batch.CV[missing] < self.miss_cv[-1]).any():
            return
        cv = np.concatenate([self.miss_cv, batch.CV[missing]])
        nearest = cv.argsort(kind="stable")[:_EXAMPLES]
        self.misses, self.miss_cv = np.concatenate([self.misses, batch.individuals[missing]])[nearest], cv[nearest]


@dataclass
class Log:
    """Sums over `stride` generations in each row. A full log merges its rows in pairs.

    The columns: generations, feasible particles, infeasible particles, migrations, scouts' evaluations, and then
    the evaluations of each move.
    """

    rows: list[list[int]]
    stride: int = 1

    def add(self, feasible: int, infeasible: int, migrations: int, scouts: int, moves: np.ndarray) -> None:
        row = [1, feasible, infeasible, migrations, scouts, *np.bincount(moves, minlength=len(MOVES)).tolist()]
        if self.rows and self.rows[-1][0] < self.stride:
            self.rows[-1] = [a + b for a, b in zip(self.rows[-1], row, strict=True)]
            return
        if len(self.rows) == _MOST_ROWS:
            self.rows = np.reshape(self.rows, (_MOST_ROWS // 2, 2, -1)).sum(axis=1).tolist()
            self.stride *= 2
        self.rows.append(row)
