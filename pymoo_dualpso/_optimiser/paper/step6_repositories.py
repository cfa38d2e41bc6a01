"""Updating R_F (section 6.2) and R_I (section 7), once all particles have moved."""

import numpy as np

from ..._base.geometry.dominance import non_dominated, ranks, repeats
from ..._base.geometry.points import Points, distinct, join
from ..._base.geometry.scaling import capped
from ..._base.geometry.truncation import crowding


def offered(members: Points, *positions: Points) -> Points:
    """The candidates for a repository: its old `members` and the particles' `positions`, each point once."""
    return distinct(join(members, *positions))


def feasible_ranks(F: np.ndarray) -> np.ndarray:
    """Return each feasible candidate's rank by dominance in the objectives. Only candidates of rank 0 may be in R_F.

    Our reading: of candidates with equal objectives, only the first has rank 0.
    """
    return ranks(F) + repeats(F)


def infeasible_members(V: np.ndarray, capacity: int) -> np.ndarray:
    """Return the indices of the candidates that form R_I: the candidates whose violation vectors `V` are non-dominated.

    If there are more than `capacity`, they are cut down by the crowding distance of their violation vectors.
    """
    V = capped(V)
    best = non_dominated(V)
    return best[least_crowded(V[best], capacity)]


def least_crowded(F: np.ndarray, size: int) -> np.ndarray:
    """Cut a repository down to `size`, and return the indices that stay. The least crowding distance leaves first.

    Our reading: members leave one after another, and the distances are renewed each time.
    """
    # A removal only raises its neighbours' distances. So a point among the `excess` most crowded that is more crowded
    # than all of its neighbours is certain to leave, and all such points can leave together.
    kept = np.arange(len(F))
    while (excess := len(kept) - size) > 0:
        distance = crowding(F[kept])
        place = distance.argsort(kind="stable").argsort()
        order = F[kept].argsort(axis=0, kind="stable")
        left, right = order[:-1], order[1:]
        leaves = (place < excess) & ((distance < np.inf) | (place == 0))
        leaves[np.where(place[left] > place[right], left, right)] = False
        kept = kept[~leaves]
    return kept
