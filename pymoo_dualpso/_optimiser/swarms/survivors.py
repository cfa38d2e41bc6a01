"""The population that pymoo sees: R_F, followed by the next best points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base.geometry.dominance import repeats
from ..._base.geometry.points import Points
from ..._base.geometry.truncation import crowding
from ..operators import RepositoryUpdate
from ..paper.step6_repositories import feasible_ranks


@dataclass(frozen=True)
class Survivors:
    """The surviving points, best first.

    The first `n_front` points are R_F. The other feasible points follow by rank, and then the infeasible points by
    violation. `rank` and `crowding` have an entry for each feasible point.
    """

    points: Points
    n_front: int
    rank: np.ndarray
    crowding: np.ndarray

    @cached_property
    def front(self) -> Points:
        return self.points[: self.n_front]


def refill(
    candidates: Points, old: Points, update: RepositoryUpdate, capacity: int, size: int, rng: np.random.Generator
) -> Survivors:
    """Choose the new survivors from the `candidates`.

    `update` chooses at most `capacity` members for R_F, and is shown the `old` R_F. The next best candidates then fill
    the survivors up to `size`. A point that repeats the objectives of another stays only if room is left. A problem
    that rounds its variables would otherwise fill the survivors with copies of a few decoded designs.
    """
    feasible = candidates.feasible.nonzero()[0]
    F = candidates.F.take(feasible, axis=0)
    rank = feasible_ranks(F)
    front = np.flatnonzero(rank == 0)
    sparseness = np.zeros(0)
    if len(front):
        members = candidates[feasible[front]]
        kept = chosen(update, members, capacity, old, rng)
        sparseness = update.crowding(members[kept])
        order = np.argsort(-sparseness, kind="stable")
        front, sparseness = front[kept[order]], sparseness[order]
    room = size - len(front)
    if room <= 0:
        return Survivors(candidates[feasible[front]], len(front), rank[front], sparseness)

    rest = np.delete(np.arange(len(F)), front)
    rank[rest] = np.maximum(rank[rest], 1)
    spacing = crowding(F[rest], skip_placeholders=True)
    order = np.lexsort((-spacing, rank[rest]))
    stays = np.sort(repeats(F)[rest[order]].argsort(kind="stable")[:room])
    order = order[stays]
    kept = np.concatenate([front, rest[order]])
    infeasible = _least_violating(candidates)[: room - len(order)]
    points = candidates[np.concatenate([feasible[kept], infeasible])]
    return Survivors(points, len(front), rank[kept], np.concatenate([sparseness, spacing[order]]))


def chosen(
    update: RepositoryUpdate, candidates: Points, capacity: int, front: Points, rng: np.random.Generator
) -> np.ndarray:
    """Return the indices of the `candidates` that `update.do` keeps, given the `capacity` and the `front`.

    A user may have written `update`, so the indices are checked, and invalid indices raise a ValueError.
    """
    if len(candidates) == 0:
        return np.zeros(0, dtype=int)
    kept = np.asarray(update.do(candidates, capacity, front=front, random_state=rng))
    indices = set(kept.tolist()) if kept.ndim == 1 and kept.dtype.kind in "iu" else {-1}
    inside = 0 <= min(indices) <= max(indices) < len(candidates) if indices else len(front) > 0
    if not (inside and len(indices) == len(kept) <= capacity):
        raise ValueError(
            f"{type(update).__name__}.do must return 1 to {capacity} distinct indices below {len(candidates)}, "
            f"got {kept!r}"
        )
    return kept


def _least_violating(points: Points) -> np.ndarray:
    """Return the indices of the infeasible points, ordered by `violation`. The point of least CV is put first."""
    infeasible = np.flatnonzero(~points.feasible)
    violation = points.violation[infeasible]
    if len(infeasible):
        violation[np.lexsort((violation, points.CV[infeasible]))[0]] = -1
    return infeasible[violation.argsort(kind="stable")]
