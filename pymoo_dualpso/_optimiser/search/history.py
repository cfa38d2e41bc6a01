"""The records that a search keeps for the plots and the report. None of them grows without bound."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from ..._base.geometry.scaling import finite_median
from ..swarms.batch import Batch
from ..swarms.survivors import Survivors
from ..swarms.swarms import Swarms
from .origins import N_MOVE_NUMBERS, Assignments

T = TypeVar("T")

COUNTS = ("generations", "feasible", "infeasible", "migrations", "scouts")
_MOST_TOTALS = 2048
_MOST_FRONTS = 64
_MOST_POINTS = 1000  # The most points that are kept of each front.

Front = tuple[int, float, np.ndarray]  # The evaluations so far, the least violation, and the front's objectives.
_EXAMPLES = 5
_MOST_SUSPECTS = 128


@dataclass
class EvenSample(Generic[T]):
    """An evenly spaced part of a growing sequence: every `stride`th of the `n_seen` items, from the first on."""

    members: list[T] = field(default_factory=list)
    stride: int = 1
    n_seen: int = 0

    def extend(self, items: Sequence[T], most: int) -> None:
        """Take the next items. Whenever there would be more than `most` members, every second one is dropped."""
        self.members += items[-self.n_seen % self.stride :: self.stride]
        self.n_seen += len(items)
        while len(self.members) > most:
            self.members, self.stride = self.members[::2], 2 * self.stride


@dataclass
class History:
    """`totals` are sums over all generations: the `COUNTS`, and then the evaluations of each move by its number.

    The counts "feasible" and "infeasible" are the sizes of the two swarms after a generation, and not evaluations.
    `past_totals` and `past_fronts` hold the totals and the front as they were after evenly spaced generations.
    """

    totals: np.ndarray = field(default_factory=lambda: np.zeros(len(COUNTS) + N_MOVE_NUMBERS, dtype=int))
    past_totals: EvenSample[np.ndarray] = field(default_factory=EvenSample)
    past_fronts: EvenSample[Front] = field(default_factory=EvenSample)

    def add(self, swarms: Swarms, made: Assignments, n_eval: int) -> None:
        """Record a generation. `made` holds its assignments, and `n_eval` is the count of evaluations so far."""
        n_feasible = np.count_nonzero(swarms.particles.position.feasible)
        counts = 1, n_feasible, len(swarms.particles) - n_feasible, swarms.migrations, np.count_nonzero(made.scout)
        self.totals = self.totals + np.concatenate([counts, np.bincount(made.move, minlength=N_MOVE_NUMBERS)])
        self.past_totals.extend([self.totals], _MOST_TOTALS)
        self.past_fronts.extend([_front(n_eval, swarms.survivors)], _MOST_FRONTS)

    def counts(self) -> np.ndarray:
        """Return a row like `totals` for each stretch of generations between two records, summed over that stretch."""
        rows = np.diff([*self.past_totals.members, self.totals], axis=0, prepend=0)
        return rows[rows[:, 0] > 0]

    def fronts(self, n_eval: int, survivors: Survivors) -> list[Front]:
        """Return the past fronts, followed by the present one."""
        return [*(front for front in self.past_fronts.members if front[0] < n_eval), _front(n_eval, survivors)]


def _front(n_eval: int, survivors: Survivors) -> Front:
    F = survivors.front.F[:: survivors.n_front // (_MOST_POINTS + 1) + 1].copy()
    return n_eval, float(survivors.points.CV.min(initial=np.inf)), F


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
