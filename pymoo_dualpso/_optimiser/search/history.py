"""The course of a search, for the plots and the report. It does not grow without bound."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from ..swarms.survivors import Survivors
from ..swarms.swarms import Swarms
from .origins import N_MOVE_NUMBERS, Assignments

T = TypeVar("T")

COUNTS = ("generations", "feasible", "infeasible", "migrations", "scouts")
_MOST_TOTALS = 2048
_MOST_FRONTS = 64
_MOST_POINTS = 1000  # The most points that are kept of each front.

Front = tuple[int, float, np.ndarray]  # The evaluations so far, the least violation, and the front's objectives.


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
